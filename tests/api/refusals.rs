//! A refused call names its cause, changes nothing, and leaves the transaction usable.

use std::borrow::Cow;

use fingertip::{Error, MAX_KEY_LEN, MAX_VALUE_LEN, Table, TailTable, Value};

use crate::common::{TestDb, TestResult, open, real};

const BYTES: Table<&[u8], &[u8]> = Table::new("bytes");

/// A type that promises four bytes and gives three.
struct Liar;

impl Value for Liar {
    type Ref<'a> = ();
    const WIDTH: Option<usize> = Some(4);

    fn type_name() -> Cow<'static, str> {
        "Liar".into()
    }

    fn encode((): Self::Ref<'_>) -> fingertip::Result<impl AsRef<[u8]>> {
        Ok([0; 3])
    }

    fn decode(_: &[u8]) -> fingertip::Result<()> {
        Ok(())
    }
}

#[test]
fn entries_past_a_limit_or_against_their_type_are_refused() -> TestResult {
    let db = TestDb::new(real());
    let mut tx = db.write()?;
    let (long, huge) = ([0; MAX_KEY_LEN + 1], vec![0; MAX_VALUE_LEN + 1]);
    let mut table = tx.table(BYTES)?;
    assert!(matches!(
        table.insert(&long, b""),
        Err(Error::KeyTooLarge {
            len: 1001,
            max: 1000,
            ..
        })
    ));
    assert!(matches!(
        table.insert(b"", &huge),
        Err(Error::ValueTooLarge { .. })
    ));
    assert!(!table.remove(&long)? && table.get(&long)?.is_none());
    assert!(matches!(
        tx.table(Table::<u8, Liar>::new("liar"))?.insert(1, ()),
        Err(Error::Encoding { .. })
    ));
    assert!(matches!(
        tx.table(Table::<(&str, u8), ()>::new("pair"))?
            .insert(("a\0", 1), ()),
        Err(Error::Encoding { .. })
    ));
    assert!(matches!(
        tx.table(Table::<u8, u8>::new(&"n".repeat(1001))),
        Err(Error::KeyTooLarge { .. })
    ));

    let mut log = tx.tail(TailTable::<u64, &[u8]>::new("log"))?;
    log.push(5, b"")?;
    assert!(matches!(log.push(5, &[0; 9000]), Err(Error::OutOfOrder)));
    assert!(matches!(log.push(4, b""), Err(Error::OutOfOrder)));
    tx.commit()?;
    assert_eq!(
        db.read()?
            .tables()
            .iter()
            .map(|table| table.len)
            .collect::<Vec<_>>(),
        [0, 0, 1, 0]
    );
    Ok(())
}

#[test]
fn a_mismatch_names_both_kinds_and_types() -> TestResult {
    let db = TestDb::new(real());
    let mut tx = db.write()?;
    tx.table(BYTES)?;
    let error = tx
        .tail(TailTable::<u64, &str>::new("bytes"))
        .expect_err("another kind");
    assert_eq!(
        error.to_string(),
        "table \"bytes\" is a Table<bytes, bytes>, but was opened as a TailTable<u64, str>"
    );
    assert!(matches!(
        tx.read_table(Table::<&str, &[u8]>::new("bytes")),
        Err(Error::TypeMismatch { .. })
    ));
    tx.commit()?;
    assert!(matches!(
        db.read()?.table(Table::<&[u8], u8>::new("bytes")),
        Err(Error::TypeMismatch { .. })
    ));
    Ok(())
}

#[test]
fn a_read_only_handle_refuses_every_change() -> TestResult {
    let db = TestDb::new(real());
    let reader = open(real().read_only(true), &db.path)?;
    for refusal in [
        reader.write().map(drop),
        reader.try_write().map(drop),
        reader.sync(),
        reader.checkpoint(),
        reader.compact(),
    ] {
        assert!(matches!(refusal, Err(Error::ReadOnly)));
    }
    Ok(())
}

#[test]
fn an_absent_file_is_created_only_on_request() -> TestResult {
    let directory = tempfile::tempdir()?;
    for options in [real().create(false), real().read_only(true)] {
        let error = open(options, &directory.path().join("absent.ftp")).expect_err("no file");
        assert!(matches!(error, Error::Io { .. }));
        assert_eq!(
            std::io::Error::from(error).kind(),
            std::io::ErrorKind::NotFound
        );
    }
    assert_eq!(directory.path().read_dir()?.count(), 0);
    Ok(())
}

#[test]
fn a_second_transaction_waits_or_is_declined() -> TestResult {
    let db = TestDb::new(real());
    let mut first = db.write()?;
    assert!(db.try_write()?.is_none());
    std::thread::scope(|scope| {
        let second = scope.spawn(|| db.write()?.read_table(BYTES).map(|table| table.len()));
        first.table(BYTES)?.insert(b"key", b"value")?;
        first.commit()?;
        assert_eq!(second.join().expect("no panic")?, 1);
        TestResult::Ok(())
    })?;
    assert!(db.try_write()?.is_some());
    Ok(())
}
