//! `salvage`: its report, its exit status, and the files that it leaves alone.

use serde_json::{Value, json};

use crate::harness::Folder;

/// A folder with the database `old`, which has 5,000 rows, and that file's bytes.
fn loaded() -> (Folder, Vec<u8>) {
    let folder = Folder::new();
    let rows: String = (0..5000).map(|key| format!("{key},v{key}.\n")).collect();
    let load = "load old --format csv --no-header --key-type u64";
    folder.pipe(rows, load).ok();
    let bytes = folder.read("old");
    (folder, bytes)
}

#[test]
fn a_damaged_header_loses_nothing() {
    let (folder, mut bytes) = loaded();
    let rows = folder.run("scan old").ok();
    bytes[20] ^= 1;
    folder.write("old", bytes);
    let report = folder.run("salvage old new.ftp").says("wrote 5,000 rows");
    let expected = "damage: header 0: its checksum fails\ntable main: 5,000 rows\n";
    assert_eq!(report, expected);
    assert_eq!(folder.run("scan new.ftp").ok(), rows);
}

#[test]
fn the_lost_range_is_exactly_what_is_missing() {
    let (folder, mut bytes) = loaded();
    let row = bytes.windows(6).rposition(|text| text == b"v2500.");
    bytes[row.expect("the row is stored")] ^= 1;
    folder.write("old", &bytes);
    let ran = folder.run("salvage old new.ftp --json");
    assert_eq!(ran.0.status.code(), Some(3), "{}", ran.messages());
    let report: Value = serde_json::from_slice(&ran.0.stdout).expect("JSON");
    assert_eq!(report["complete"], json!(false));
    let bound = |end: &str| {
        let text = report["tables"][0]["lost"][0][end].as_str();
        text.and_then(|text| text.parse().ok()).expect("a key")
    };
    let (from, to): (u64, u64) = (bound("low"), bound("high"));
    assert!((from..to).contains(&2500) && to - from < 400);
    let kept = (0..from).chain(to..5000);
    let kept: String = kept.map(|key| format!("{key}\tv{key}.\n")).collect();
    assert_eq!(folder.run("scan new.ftp").ok(), kept);
    let text = folder.run("salvage old again.ftp").0.stdout;
    let line = format!("  lost: from {from} to before {to}\n");
    assert!(text.ends_with(line.as_bytes()));
    assert_eq!(folder.read("old"), bytes);
}

#[test]
fn a_guess_is_announced() {
    let (folder, mut bytes) = loaded();
    let rows = folder.run("scan old").ok();
    bytes[..8192].fill(0);
    folder.write("old", bytes);
    let ran = folder.run("salvage old new.ftp");
    assert_eq!(ran.0.status.code(), Some(3), "{}", ran.messages());
    assert!(String::from_utf8_lossy(&ran.0.stdout).contains("deleted rows may be back"));
    assert_eq!(folder.run("scan new.ftp").ok(), rows);
}

#[test]
fn a_refusal_leaves_every_file_as_it_was() {
    let (folder, bytes) = loaded();
    folder.write("notes", "some text\n".repeat(3000));
    folder.run("salvage old old").fails(2, "already exists");
    folder.run("salvage old old-wal").fails(4, "log");
    folder.run("salvage notes new").fails(3, "not a Fingertip");
    folder.run("salvage absent new").fails(4, "absent");
    let writer = fingertip_cli::open::writable(&folder.path("old")).expect("opens");
    folder.run("salvage old new").fails(4, "open for writing");
    drop(writer);
    assert_eq!(folder.files(), ["notes", "old"]);
    assert_eq!(folder.read("old")[8192..], bytes[8192..]);
}
