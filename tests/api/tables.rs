//! Creating, listing, renaming and dropping tables, and the files that they live in.

use fingertip::unstable::OptionsExt;
use fingertip::{Database, Error, Finger, Table, TableKind, TailTable};

use crate::common::{TestDb, TestResult, real, tiny};

fn named(name: &str) -> Table<'_, u64, &'static [u8]> {
    Table::new(name)
}

fn names(db: &Database) -> TestResult<Vec<(String, u64)>> {
    Ok(db
        .read()?
        .tables()
        .into_iter()
        .map(|table| (table.name, table.len))
        .collect())
}

#[test]
fn a_table_that_does_not_exist_reads_as_empty_and_is_not_created() -> TestResult {
    let db = TestDb::new(real());
    let (snapshot, tx) = (db.read()?, db.write()?);
    for table in [
        snapshot.table(named("none"))?,
        tx.read_table(named("none"))?,
        snapshot.tail(TailTable::new("none"))?,
    ] {
        assert!(table.is_empty() && !table.contains_key(1)?);
        assert_eq!(
            [
                table.first()?,
                table.last()?,
                table.floor(1)?,
                table.ceiling_near(&mut Finger::new(), 1)?
            ],
            [None; 4]
        );
        assert_eq!(
            (table.iter().count(), table.range(1..9).rev().count()),
            (0, 0)
        );
        assert_eq!(
            (
                table.cursor().next()?,
                table.cursor().prev()?,
                table.cursor().seek(1)?
            ),
            (None, None, None)
        );
    }
    tx.commit()?;
    assert_eq!(names(&db)?, []);
    Ok(())
}

#[test]
fn renames_and_drops_survive_recovery_and_free_every_page() -> TestResult {
    let mut db = TestDb::new(tiny().manual_checkpoints());
    let mut tx = db.write()?;
    for name in ["a", "b", "c"] {
        (0..2000).try_for_each(|key| {
            tx.table(named(name))?
                .insert(key, &[1; 3000][..key as usize % 7 * 400])
                .map(drop)
        })?;
    }
    tx.commit()?;

    let mut tx = db.write()?;
    tx.table(named("a"))?.remove(0)?;
    assert!(matches!(
        tx.rename_table("a", "b"),
        Err(Error::TableExists { .. })
    ));
    assert!(matches!(
        tx.rename_table("z", "y"),
        Err(Error::NoSuchTable { .. })
    ));
    assert_eq!((tx.drop_table("b")?, tx.drop_table("b")?), (true, false));
    tx.rename_table("a", "b")?;
    tx.table(named("b"))?.remove(1)?;
    tx.tail(TailTable::<&str, ()>::new("a"))?.push("new", ())?;
    assert_eq!(
        tx.tables()
            .iter()
            .map(|table| (table.kind, table.len))
            .collect::<Vec<_>>()[..2],
        [(TableKind::Tail, 1), (TableKind::Ordinary, 1998)]
    );
    tx.commit()?;

    let expected = [("a", 1), ("b", 1998), ("c", 2000)].map(|(name, len)| (name.to_owned(), len));
    assert_eq!(names(&db.crashed_copy())?, expected);
    db.reopen();
    assert_eq!(names(&db)?, expected);

    let mut tx = db.write()?;
    ["a", "b", "c"]
        .into_iter()
        .try_for_each(|name| tx.drop_table(name).map(drop))?;
    tx.commit()?;
    assert_eq!(db.check()?.pages, 0);
    Ok(())
}

#[test]
fn a_thousand_tables_keep_their_own_rows() -> TestResult {
    let mut db = TestDb::new(real());
    for round in 0..2 {
        let mut tx = db.write()?;
        (0..1000).try_for_each(|number: u64| {
            tx.table(named(&number.to_string()))?
                .insert(2 * number + round, b"")
                .map(drop)
        })?;
        tx.commit()?;
        db.reopen();
    }
    let snapshot = db.read()?;
    for number in 0..1000u64 {
        let rows: Vec<_> = snapshot
            .table(named(&number.to_string()))?
            .iter()
            .collect::<Result<_, _>>()?;
        assert_eq!(rows, [(2 * number, &b""[..]), (2 * number + 1, b"")]);
    }
    Ok(())
}

#[test]
fn a_temporary_database_lasts_as_long_as_its_last_snapshot() -> TestResult {
    let db = real().memory_budget(0).temporary()?;
    let mut tx = db.write()?;
    (0..1000).try_for_each(|key| tx.table(named("t"))?.insert(key, &[1; 500]).map(drop))?;
    tx.commit()?;
    let (path, snapshot) = (db.path().to_owned(), db.read()?);
    db.close()?;
    assert!(path.exists() && snapshot.table(named("t"))?.iter().count() == 1000);
    drop(snapshot);
    assert!(path.parent().is_some_and(|directory| !directory.exists()));
    Ok(())
}

#[test]
fn a_new_database_is_small_and_a_clean_close_leaves_one_file() -> TestResult {
    let sizes = |directory: &std::path::Path| -> Vec<u64> {
        directory
            .read_dir()
            .into_iter()
            .flatten()
            .flatten()
            .flat_map(|entry| entry.metadata())
            .map(|file| file.len())
            .collect()
    };
    let mut db = TestDb::new(real());
    let open = sizes(db.directory.path());
    assert!(
        open.len() == 2 && open.iter().sum::<u64>() < 1 << 20,
        "{open:?}"
    );
    db.reopen_after(|path| {
        assert_eq!(
            path.parent().map(|directory| sizes(directory).len()),
            Some(1)
        )
    });
    Ok(())
}
