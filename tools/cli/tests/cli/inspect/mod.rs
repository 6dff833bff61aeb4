//! Tests of the inspecting verbs, and the databases that they share.

mod damage;
mod habits;
mod report;
mod space;
mod tour;
mod views;

use std::fs;

use fingertip::unstable::{Geometry, OptionsExt};
use fingertip::{Database, Options, Table, TailTable};
use serde_json::Value;

use crate::harness::Folder;

const NUMBERS: Table<u64, u64> = Table::new("numbers");
const WORDS: Table<&str, &[u8]> = Table::new("words");
const EVENTS: TailTable<u64, &str> = TailTable::new("events");

/// Every inspecting verb, on the database `DB`.
const VERBS: [&str; 9] = [
    "info DB",
    "stats DB",
    "check DB",
    "tree DB --all",
    "page DB 1 --hex",
    "page DB 2 --place",
    "log DB",
    "explain DB 20 --from 10 -t numbers",
    "report DB -o report.html",
];

/// Opens `DB` with capacities so small that a few keys make a tall tree.
#[allow(unsafe_code)]
fn open_tiny(folder: &Folder) -> Database {
    let options = Options::new()
        .geometry(Geometry::TINY)
        .seed(1)
        .manual_checkpoints();
    // SAFETY: the folder is the test's own.
    unsafe { options.open(folder.path("DB")) }.expect("opens")
}

/// Commits `count` more entries to each table, and gives the bytes of their keys and values.
fn add(db: &Database, count: u64) -> u64 {
    let write = || -> fingertip::Result<u64> {
        let mut tx = db.write()?;
        let (first, mut payload) = (tx.table(NUMBERS)?.len(), 0);
        for n in first..first + count {
            let (word, value) = (
                format!("word{}", n * 7919 % 10_007),
                vec![7; if n % 100 == 0 { 9000 } else { 2 }],
            );
            tx.table(NUMBERS)?.insert(10 * n, n)?;
            tx.table(WORDS)?.insert(&word, &value)?;
            tx.tail(EVENTS)?.push(n, "event")?;
            payload += 16 + word.len() + value.len() + 8 + 5;
        }
        tx.commit().map(|()| payload as u64)
    };
    write().expect("commits")
}

/// `DB`, closed cleanly, with 1,000 entries in each table.
fn closed() -> Folder {
    let folder = Folder::new();
    add(&open_tiny(&folder), 1000);
    folder
}

/// `DB` as a crash leaves it: 300 entries a table in its checkpoint, and 3 commits of 20 in its log.
fn crashed() -> Folder {
    let (live, folder) = (Folder::new(), Folder::new());
    let db = open_tiny(&live);
    add(&db, 300);
    db.checkpoint().expect("checkpoints");
    for _ in 0..3 {
        add(&db, 20);
    }
    for name in ["DB", "DB-wal"] {
        fs::copy(live.path(name), folder.path(name)).expect("copies");
    }
    folder
}

/// What `line` prints with `--json`. It must end with `status`.
#[track_caller]
fn json(folder: &Folder, line: &str, status: i32) -> Value {
    let ran = folder.run(&format!("{line} --json"));
    assert_eq!(
        ran.0.status.code(),
        Some(status),
        "{line}: {}",
        ran.messages()
    );
    serde_json::from_slice(&ran.0.stdout).expect("one JSON value")
}

#[track_caller]
fn list(value: &Value) -> &[Value] {
    value.as_array().expect("a list")
}

#[track_caller]
fn number(value: &Value) -> u64 {
    value.as_u64().expect("a number")
}

/// The sum of an object's members.
#[track_caller]
fn sum(parts: &Value) -> u64 {
    parts
        .as_object()
        .expect("an object")
        .values()
        .map(number)
        .sum()
}

/// Asserts that the parts in `stats` add up to the lengths of the files.
#[track_caller]
fn assert_adds_up(folder: &Folder, stats: &Value) {
    let [data, log] =
        ["DB", "DB-wal"].map(|name| fingertip_cli::open::file_len(&folder.path(name)));
    assert_eq!(sum(&stats["data_file"]["parts"]), data, "{stats}");
    assert_eq!(sum(&stats["data_file"]["by_page_kind"]), data);
    assert_eq!(sum(&stats["log"]["parts"]), log);
    assert_eq!(stats["total_bytes"], data + log);
}
