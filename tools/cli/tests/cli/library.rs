//! The command and a program that uses the library understand each other's tables.

use fingertip::{Table, TailTable};
use fingertip_cli::open;

use crate::harness::Folder;

#[test]
fn a_program_reads_what_was_loaded() -> fingertip::Result<()> {
    const WORDS: Table<&str, u64> = Table::new("main");
    const EVENTS: TailTable<i64, &str> = TailTable::new("events");
    let folder = Folder::new();
    folder.pipe("pear\napple\n", "load a.ftp").ok();
    let events = "at,what\n1970-01-01T00:00:01Z,start\n";
    folder
        .pipe(events, "load a.ftp -f csv -t events --key-type time --tail")
        .ok();

    let snapshot = open::read_only(&folder.path("a.ftp"))
        .expect("opens")
        .read()?;
    assert_eq!(snapshot.table(WORDS)?.first()?, Some(("apple", 2)));
    assert_eq!(snapshot.tail(EVENTS)?.get(1_000_000_000)?, Some("start"));
    Ok(())
}

#[test]
fn the_command_reads_and_changes_what_a_program_wrote() -> fingertip::Result<()> {
    const SCORES: Table<(&str, i16), (f64, bool)> = Table::new("scores");
    let folder = Folder::new();
    let path = folder.path("a.ftp");
    open::create_and_commit(&path, |tx| {
        let mut scores = tx.table(SCORES)?;
        scores.insert(("ann", -1), (0.5, true))?;
        Ok(scores.insert(("anna", 1), (2.0, false))?)
    })
    .expect("commits");

    folder.run("put a.ftp ann,7 1e3,false").ok();
    assert_eq!(
        folder.run("scan a.ftp --prefix ann").ok(),
        "(\"ann\", -1)\t(0.5, true)\n(\"ann\", 7)\t(1000.0, false)\n"
    );
    let snapshot = open::read_only(&path).expect("opens").read()?;
    assert_eq!(snapshot.table(SCORES)?.get(("ann", 7))?, Some((1e3, false)));
    Ok(())
}
