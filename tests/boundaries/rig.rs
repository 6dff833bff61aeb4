//! A table of bytes on the simulated disk.

use fingertip::unstable::{OptionsExt, SimDisk};
use fingertip::{Database, Options, Result, Table};
use rand::prelude::*;

use crate::common::{assert_sound, open};

pub const PATH: &str = "/test.ftp";
pub const LOG_PATH: &str = "/test.ftp-wal";
pub const ROWS: Table<&[u8], &[u8]> = Table::new("rows");

pub type Row = (Vec<u8>, Vec<u8>);

pub fn open_on(disk: &SimDisk, options: Options) -> Result<Database> {
    open(
        options.manual_checkpoints().file_system(disk.file_system()),
        PATH.as_ref(),
    )
}

/// Bytes that no other length shares.
pub fn noise(len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    SmallRng::seed_from_u64(len as u64).fill(&mut bytes[..]);
    bytes
}

pub fn commit(db: &Database, rows: &[Row]) -> Result<()> {
    let mut tx = db.write()?;
    for (key, value) in rows {
        tx.table(ROWS)?.insert(key, value)?;
    }
    tx.commit()
}

/// Asserts that the table has just these rows: now, replayed from the log, and in the data file.
pub fn assert_lasts(disk: &SimDisk, db: &Database, rows: &[Row]) -> Result<()> {
    let assert_holds = |db: &Database| -> Result<()> {
        assert_sound(db);
        let snapshot = db.read()?;
        let found: Vec<_> = snapshot.table(ROWS)?.iter().collect::<Result<_>>()?;
        assert!(
            found
                .into_iter()
                .eq(rows.iter().map(|(key, value)| (&key[..], &value[..])))
        );
        Ok(())
    };
    assert_holds(db)?;
    let crashed = disk.fork(0);
    crashed.cut_power();
    crashed.restart();
    // The first opening replays and takes a checkpoint, which is all that the second finds.
    (0..2).try_for_each(|_| assert_holds(&open_on(&crashed, Options::new())?))
}
