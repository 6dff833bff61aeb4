//! More than 65,536 pages, where the page table in memory grows a second branch.

use std::ops::Range;

use fingertip::unstable::{OptionsExt, state_of};
use fingertip::{Snapshot, Table, Transaction};

use crate::common::{TestDb, TestResult, open, real};

const ROWS: Table<u32, &[u8]> = Table::new("rows");
const BRANCH: u32 = 1 << 16;

/// Just too long for a bucket, so that each row takes a page id.
fn value(key: u32, round: u8) -> Vec<u8> {
    let mut value = vec![round; 2040];
    value[..4].copy_from_slice(&key.to_le_bytes());
    value
}

/// For each key, the round that wrote it last.
#[derive(Clone, Default)]
struct Model(Vec<u8>);

impl Model {
    fn write(&mut self, tx: &mut Transaction, keys: Range<u32>, round: u8) -> TestResult {
        self.0.resize(self.0.len().max(keys.end as usize), 0);
        let mut rows = tx.table(ROWS)?;
        for key in keys {
            rows.insert(key, &value(key, round))?;
            self.0[key as usize] = round;
        }
        Ok(())
    }

    fn compare(&self, snapshot: &Snapshot) -> TestResult {
        let rows = snapshot.table(ROWS)?;
        assert_eq!(rows.len(), self.0.len() as u64);
        for (key, &round) in (0..).zip(&self.0) {
            assert!(rows.get(key)? == Some(&value(key, round)), "key {key}");
        }
        Ok(())
    }
}

fn id_limit(snapshot: &Snapshot) -> u32 {
    state_of(snapshot).version.pages().id_limit()
}

#[test]
fn ids_past_sixteen_bits_are_written_aborted_replayed_and_stored() -> TestResult {
    let options = real().manual_checkpoints().memory_budget(64 << 20);
    let (mut db, mut model) = (TestDb::new(options), Model::default());
    let mut tx = db.write()?;
    model.write(&mut tx, 0..64_000, 1)?;
    tx.commit()?;
    assert!(id_limit(&db.read()?) < BRANCH);

    // The branch is made and dropped, then made again, in the writer and from the log.
    let mut tx = db.write()?;
    model.clone().write(&mut tx, 64_000..67_000, 2)?;
    tx.abort();
    let mut tx = db.write()?;
    model.write(&mut tx, 64_000..67_000, 3)?;
    tx.commit()?;
    assert!(id_limit(&db.read()?) > BRANCH + 1000);
    model.compare(&db.read()?)?;
    model.compare(&open(real().read_only(true), &db.path)?.read()?)?;

    // Both branches are copied on write, in memory and over a table that is only stored.
    for round in [4, 6] {
        let (old_snapshot, old_model) = (db.read()?, model.clone());
        let mut tx = db.write()?;
        model.clone().write(&mut tx, 66_000..68_000, round)?;
        tx.abort();
        let mut tx = db.write()?;
        model.write(&mut tx, 0..300, round + 1)?;
        model.write(&mut tx, 65_000..66_500, round + 1)?;
        tx.commit()?;
        db.checkpoint()?;
        model.compare(&db.read()?)?;
        old_model.compare(&old_snapshot)?;
        drop(old_snapshot);
        db.reopen();
    }
    model.compare(&db.read()?)
}
