//! Work whose every state can be verified from the number of its last commit.

use fingertip::{Database, Options, Result, Snapshot, Table};

use crate::common::real;

const ROWS: Table<u64, &[u8]> = Table::new("rows");
const COUNT: Table<u8, u64> = Table::new("count");

/// Each commit replaces the row of the one this many before it.
const WINDOW: u64 = 400;

pub const LOG_LIMIT: u64 = 32 << 10;

/// Limits that bring a checkpoint every few dozen commits.
pub fn cramped() -> Options {
    real().memory_budget(256 << 10).log_limit(LOG_LIMIT)
}

/// Some values are large, and some too large for the log.
fn row(commit: u64) -> (u64, Vec<u8>) {
    let words = match commit % 101 {
        0 => 5000,
        30 | 60 => 700,
        rest => rest as usize % 40,
    };
    (commit * 7919 % WINDOW, commit.to_le_bytes().repeat(words))
}

/// Makes the next commit, and gives its number.
pub fn advance(db: &Database) -> Result<u64> {
    let mut tx = db.write()?;
    let commit = tx.read_table(COUNT)?.get(0)?.unwrap_or(0) + 1;
    let (key, value) = row(commit);
    tx.table(ROWS)?.insert(key, &value)?;
    tx.table(COUNT)?.insert(0, commit)?;
    tx.commit_unsynced().map(|()| commit)
}

pub fn advance_by(db: &Database, commits: u64) -> Result<u64> {
    (0..commits).try_fold(0, |_, _| advance(db))
}

/// Asserts that the snapshot is exactly the state after some commit, and gives its number.
pub fn verify(snapshot: &Snapshot) -> Result<u64> {
    let last = snapshot.table(COUNT)?.get(0)?.unwrap_or(0);
    let rows = snapshot.table(ROWS)?;
    assert_eq!(rows.len(), last.min(WINDOW));
    for commit in last.saturating_sub(WINDOW) + 1..=last {
        let (key, value) = row(commit);
        assert!(rows.get(key)? == Some(&value), "commit {commit} of {last}");
    }
    Ok(last)
}
