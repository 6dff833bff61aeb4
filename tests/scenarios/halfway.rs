//! Calls that stop halfway. What they have done so far is never committed.

use std::borrow::Cow;
use std::panic::{AssertUnwindSafe, catch_unwind};

use fingertip::unstable::disk::SyncPurpose;
use fingertip::unstable::disk::sim::CallKind;
use fingertip::{Error, Key, Result, Table, TailTable, Transaction, Value};

use crate::common::TestResult;
use crate::rig::*;

/// A `u64` that cannot be decoded as 50, and panics when it is encoded as 51.
#[derive(Clone)]
struct Touchy(u64);

impl Value for Touchy {
    type Ref<'a> = Self;
    const WIDTH: Option<usize> = Some(8);

    fn type_name() -> Cow<'static, str> {
        u64::type_name()
    }

    fn encode(value: Self::Ref<'_>) -> Result<impl AsRef<[u8]>> {
        assert_ne!(value.0, 51, "a panic of the program's own");
        Ok(value.0.to_be_bytes())
    }

    fn decode(bytes: &[u8]) -> Result<Self> {
        match u64::decode(bytes)? {
            50 => Err(Error::encoding("Touchy", "it is 50")),
            number => Ok(Self(number)),
        }
    }
}

impl Key for Touchy {}

const TOUCHY: Table<Touchy, u64> = Table::new("numbers");
const QUEUE: TailTable<Touchy, u64> = TailTable::new("queue");

#[test]
fn a_write_that_panics_fails_its_transaction() -> TestResult {
    let calls: [fn(&mut Transaction) -> Result<()>; 6] = [
        |tx| {
            (tx.table(NUMBERS)?
                .retain(|key, _| key == 50 && panic!("halfway")))
            .map(drop)
        },
        |tx| tx.table(TOUCHY)?.insert(Touchy(51), 0).map(drop),
        |tx| tx.table(TOUCHY)?.remove(Touchy(51)).map(drop),
        |tx| tx.table(TOUCHY)?.remove_range(Touchy(51)..).map(drop),
        |tx| tx.tail(QUEUE)?.push(Touchy(51), 0),
        |tx| tx.tail(QUEUE)?.trim_before(Touchy(51)).map(drop),
    ];
    let (_disk, db) = with_commits(0)?;
    commit_keys(&db, 100)?;
    for call in calls {
        let mut tx = db.write()?;
        tx.table(NUMBERS)?.remove(7)?;
        assert!(catch_unwind(AssertUnwindSafe(|| call(&mut tx))).is_err());
        assert!(matches!(
            tx.table(NUMBERS),
            Err(Error::TransactionFailed { .. })
        ));
        let refusal = tx.commit().expect_err("the transaction has failed");
        assert!(refusal.to_string().contains("panicked"), "{refusal}");
        assert_eq!(keys(&db)?, 100);
    }
    Ok(())
}

#[test]
fn a_retain_that_meets_an_error_fails_its_transaction_if_it_has_removed_something() -> TestResult {
    let (_disk, db) = with_commits(0)?;
    commit_keys(&db, 100)?;
    for keeps in [true, false] {
        let mut tx = db.write()?;
        let stopped = tx.table(TOUCHY)?.retain(|_, _| keeps);
        assert!(matches!(stopped, Err(Error::Encoding { .. })));
        assert_eq!(tx.commit().is_ok(), keeps);
        assert_eq!(keys(&db)?, 100);
    }
    Ok(())
}

#[test]
fn a_commit_or_a_checkpoint_that_panics_stops_all_writes() -> TestResult {
    for purpose in [
        SyncPurpose::Commit,
        SyncPurpose::LogStamp,
        SyncPurpose::FirstHeader,
    ] {
        let (disk, db) = with_commits(3)?;
        disk.before_each_call(move |call| {
            assert_ne!(call.kind, CallKind::Sync(purpose), "a planted panic");
            None
        });
        let work = || commit_next(&db).and_then(|()| db.checkpoint());
        assert!(catch_unwind(AssertUnwindSafe(work)).is_err());
        disk.clear_hook();
        assert!(matches!(db.write(), Err(Error::NeedsReopen { .. })));
        drop(db);
        assert_eq!(keys(&open(&disk)?)?, 4);
    }
    Ok(())
}
