//! What the verbs show of a database that is damaged, or will not open.

use rand::prelude::*;

use super::*;

fn change(folder: &Folder, name: &str, edit: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes = folder.read(name);
    edit(&mut bytes);
    folder.write(name, bytes);
}

/// Runs every verb in both forms. None may crash, and the bytes must still add up.
#[track_caller]
fn assert_survives(folder: &Folder, statuses: &[i32]) {
    for line in VERBS {
        let (text, ran) = (folder.run(line), folder.run(&format!("{line} --json")));
        let status = ran.0.status.code().expect("no signal");
        assert!(
            statuses.contains(&status),
            "{line}: {status}, {}",
            ran.messages()
        );
        assert_eq!(text.0.status, ran.0.status, "{line}: {}", text.messages());
        let printed: Value = serde_json::from_slice(&ran.0.stdout).expect(line);
        if line == "stats DB" {
            assert_adds_up(folder, &printed);
        }
    }
}

/// Asserts that every verb reports damage, that `check` names `cause`, and gives `info`.
#[track_caller]
fn assert_damaged(folder: &Folder, cause: &str) -> Value {
    assert_survives(folder, &[3]);
    let faults = json(folder, "check DB", 3)["faults"].to_string();
    assert!(faults.contains(cause), "{faults}");
    json(folder, "info DB", 3)
}

#[test]
fn one_ruined_header_loses_nothing_and_two_leave_the_log_and_the_places() {
    let folder = crashed();
    let page = json(&folder, "page DB 2 --place", 0);
    change(&folder, "DB", |bytes| bytes[40] ^= 1);
    let info = json(&folder, "info DB", 0);
    assert_eq!(info["headers"][0]["cause"], "its checksum fails");
    assert_eq!(info["tables"][0]["entries"], 360);
    assert!(
        json(&folder, "check DB", 3)["faults"]
            .to_string()
            .contains("header 0")
    );

    change(&folder, "DB", |bytes| bytes[4096..8192].fill(0));
    assert!(assert_damaged(&folder, "both headers")["last_commit"].is_null());
    let records = &json(&folder, "log DB", 3)["records"];
    assert!(list(records).len() >= 3 && records[0]["replayed"] == false);
    assert_eq!(
        json(&folder, "page DB 2 --place", 3)["degree"],
        page["degree"]
    );
}

#[test]
fn without_its_log_the_checkpoint_is_shown() {
    let folder = crashed();
    folder.write("DB-wal", crashed().read("DB-wal"));
    assert_eq!(
        assert_damaged(&folder, "belongs to database")["tables"][0]["entries"],
        300
    );
    fs::remove_file(folder.path("DB-wal")).expect("removes");
    let info = assert_damaged(&folder, "log is missing");
    assert_eq!(info["log"]["status"], "unusable");
    assert_eq!(info["tables"][0]["entries"], 300);
}

#[test]
fn a_torn_end_is_normal_but_a_lost_record_is_damage() {
    let folder = crashed();
    let log = json(&folder, "log DB", 0);
    let ruin = |record: usize| {
        let offset = number(&log["records"][record]["offset"]) as usize;
        change(&folder, "DB-wal", |bytes| bytes[offset + 50] ^= 1);
    };
    ruin(2);
    let torn = json(&folder, "log DB", 0);
    assert_eq!(torn["stop"]["offset"], log["records"][2]["offset"]);
    assert_eq!(
        torn["stop"]["reason"],
        "the record's payload fails its checksum"
    );
    ruin(1);
    let info = assert_damaged(&folder, "shows that it was synced");
    assert_eq!(info["log"]["status"], "damaged");
    assert_eq!(info["tables"][0]["entries"], 320);
}

#[test]
fn a_damaged_page_is_named_and_hides_only_itself() {
    let folder = closed();
    let id = json(&folder, "explain DB 20 -t numbers", 0)["page"].clone();
    let line = format!("page DB {id}");
    let page = json(&folder, &line, 0);
    change(&folder, "DB", |bytes| {
        bytes[number(&page["place"]) as usize * 4096 + 4000] ^= 1
    });

    let fault = &json(&folder, "check DB", 3)["faults"][0];
    assert_eq!(fault["page"], id);
    assert_eq!(fault["table"], "numbers");
    assert!(fault["cause"].to_string().contains("expected checksum"));
    assert_eq!(json(&folder, &line, 3)["entries"], page["entries"]);
    assert_eq!(
        json(&folder, "stats DB", 3)["data_file"]["parts"]["unreadable"],
        4096
    );
    assert_eq!(
        json(&folder, "tree DB --all", 3)
            .to_string()
            .matches("unreadable")
            .count(),
        1
    );
    json(&folder, "explain DB 20 -t numbers", 3);
    json(&folder, "explain DB 9000 -t numbers", 0);
}

#[test]
fn a_damaged_manifest_or_a_cut_file_leaves_the_headers() {
    let folder = crashed();
    let whole = folder.read("DB");
    let manifest = u32::from_le_bytes(*whole[80..].first_chunk().expect("a header"));
    change(&folder, "DB", |bytes| {
        bytes[manifest as usize * 4096 + 20] ^= 1
    });
    assert_eq!(
        assert_damaged(&folder, "the manifest")["headers"][1]["ok"],
        true
    );
    for len in [whole.len() - 1, whole.len() / 2, 5000] {
        folder.write("DB", &whole[..len]);
        assert_eq!(
            assert_damaged(&folder, "cut short")["headers"][0]["ok"],
            true
        );
    }
    folder.write("DB", "");
    let ran = folder.run("info DB");
    assert!(ran.0.status.code() == Some(3) && ran.messages().contains("not a Fingertip database"));
}

#[test]
fn random_damage_never_crashes_a_verb() {
    let (folder, mut rng) = (crashed(), SmallRng::seed_from_u64(1));
    let whole = folder.read("DB");
    for _ in 0..8 {
        let mut bytes = whole.clone();
        // The fields at a page's start say how to read the rest. The pages in `VERBS` are hit too.
        for _ in 0..30 {
            let place = if rng.random() {
                2
            } else {
                rng.random_range(2..whole.len() / 4096)
            };
            bytes[place * 4096 + rng.random_range(1..64)] = rng.random();
        }
        folder.write("DB", bytes);
        assert_survives(&folder, &[0, 3]);
        json(&folder, "check DB", 3);
    }
}

#[test]
fn replay_stops_before_a_whole_record_that_makes_no_sense() {
    let folder = Folder::new();
    let db = open_tiny(&folder);
    add(&db, 20);
    let mut record = fingertip::unstable::wal::Record::default();
    // The code of a commit, without its number.
    record.payload_mut().push(2);
    let store = fingertip::unstable::engine_of(&db)
        .store()
        .expect("writable");
    store.log().append(&mut record).expect("appends");

    assert_eq!(
        assert_damaged(&folder, "in record 2")["tables"][0]["entries"],
        20
    );
    let log = json(&folder, "log DB", 3);
    assert_eq!([&log["waiting_commits"], &log["stop"]["sequence"]], [1, 2]);
    assert!(log["records"][1]["undecodable"].is_string());
}
