//! What every verb has in common: help, exit statuses, pipes, and leaving files alone.

use std::process::Stdio;

use fingertip_cli::open;

use crate::harness::{Folder, Ran};

const READING: [&str; 4] = ["get DB k", "scan DB", "dump DB", "backup DB copy"];

#[test]
fn every_verb_has_help_with_an_example_and_is_completed() {
    let folder = Folder::new();
    let help = folder.run("--help").ok();
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let verbs: Vec<_> = (listed.take_while(|line| !line.is_empty()))
        .filter_map(|line| line.strip_prefix("  ")?.split(' ').next())
        .filter(|verb| !["", "help"].contains(verb))
        .collect();
    assert!(verbs.contains(&"load"), "{help}");
    let scripts =
        ["bash", "zsh", "fish"].map(|shell| folder.run(&format!("completions {shell}")).ok());
    for verb in verbs {
        let help = folder.run(&format!("{verb} --help")).ok();
        let (_, examples) = help.split_once("\nExample").expect("has examples");
        assert!(examples.contains(&format!("fingertip {verb} ")), "{help}");
        assert!(scripts.iter().all(|script| script.contains(verb)));
    }
    folder.run("frobnicate").fails(2, "--help");
}

#[test]
fn only_load_and_put_create_a_missing_file() {
    let folder = Folder::new();
    for line in READING.iter().chain(&["delete DB k", "compact DB"]) {
        folder.run(line).fails(4, "check the path");
    }
    folder
        .run("put DB x 1 --key-type u8")
        .fails(2, "not a valid u8");
    assert_eq!(folder.files(), [""; 0]);
}

#[test]
fn a_foreign_file_is_reported_and_left_alone() {
    let folder = Folder::new();
    let text = "not a database\n".repeat(1000);
    folder.write("DB", &text);
    for line in READING
        .iter()
        .chain(&["put DB k v", "load DB", "compact DB"])
    {
        folder.run(line).fails(3, "DB");
    }
    assert_eq!(folder.files(), ["DB"]);
    assert_eq!(folder.read("DB"), text.as_bytes());
}

#[test]
fn reading_changes_nothing_and_works_beside_a_writer() {
    let folder = Folder::new();
    folder.run("put DB k v").ok();
    let before = folder.read("DB");
    for line in READING {
        folder.run(line).ok();
    }
    assert!(folder.read("DB") == before);
    assert_eq!(folder.files(), ["DB", "copy"]);

    let _writer = open::writable(&folder.path("DB")).expect("opens");
    assert_eq!(folder.run("get DB k").ok(), "v\n");
    folder
        .run("put DB k w")
        .fails(4, "already open for writing");
}

#[test]
fn backup_and_compact_keep_the_data() {
    let folder = Folder::new();
    let large = "x".repeat(4 << 20);
    folder
        .pipe(format!("k,v\na,{large}\nb,small\n"), "load a.ftp -f csv")
        .ok();
    folder.run("backup a.ftp b.ftp").says("b.ftp");
    folder.run("delete a.ftp a").ok();
    folder.run("backup a.ftp b.ftp").fails(2, "already exists");
    assert!(folder.run("get b.ftp a --raw").ok() == large);
    folder.run("compact a.ftp").says("compacted");
    assert!(folder.read("a.ftp").len() < 1 << 20);
    assert_eq!(folder.run("scan a.ftp").ok(), "b\tsmall\n");
}

#[test]
fn a_closed_pipe_is_no_failure_but_a_full_disk_is() {
    let folder = Folder::new();
    folder.run("put a.ftp k v").ok();
    for line in [
        "scan a.ftp",
        "get a.ftp k",
        "dump a.ftp",
        "dump a.ftp -f csv",
        "completions bash",
    ] {
        let run_into = |output: Stdio| {
            let mut command = folder.command(line);
            command.stdout(output);
            Ran::with_input(command, "")
        };
        let (_, closed) = std::io::pipe().expect("a pipe");
        let ran = run_into(closed.into());
        assert_eq!(ran.messages(), "");
        ran.ok();
        if cfg!(target_os = "linux") {
            let full = std::fs::File::options().write(true).open("/dev/full");
            run_into(full.expect("opens").into()).fails(4, "cannot write the output");
        }
    }
}

#[test]
fn messages_carry_no_control_characters() {
    let folder = Folder::new();
    let ran = folder.pipe("\x1b[2J\n", "load a.ftp --key-type u64");
    assert!(!ran.messages().contains('\x1b'));
    ran.fails(2, r#"error: line 1: key: "\x1b[2J" is not a valid u64"#);
}
