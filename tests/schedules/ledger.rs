//! Numbered commits that are planned beforehand, and what a snapshot of each must hold.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use fingertip::{Database, Result, Snapshot, Table};

const ROWS: Table<u64, &[u8]> = Table::new("rows");
const NUMBER: Table<u8, u64> = Table::new("number");

/// Two rows of this length fill a page.
pub const HALF_PAGE: usize = 1800;

/// Keys with the lengths of their new values. A length of 0 removes the key.
pub type Changes = Vec<(u64, usize)>;

/// The counters are the standard atomics, so that keeping them adds no point to switch at.
pub struct Ledger {
    commits: Vec<Changes>,
    /// After 0, 1, 2 ... commits: each key's length, and the byte that fills its value.
    states: Vec<BTreeMap<u64, (usize, u8)>>,
    begun: AtomicUsize,
    acknowledged: AtomicUsize,
}

fn filling(key: u64, number: usize) -> u8 {
    (key as usize * 31 + number) as u8
}

impl Ledger {
    pub fn new(commits: impl IntoIterator<Item = Changes>) -> Self {
        let (commits, mut states) = (Vec::from_iter(commits), vec![BTreeMap::new()]);
        for (number, changes) in (1..).zip(&commits) {
            let mut rows = states[number - 1].clone();
            for &(key, len) in changes {
                match len {
                    0 => rows.remove(&key),
                    _ => rows.insert(key, (len, filling(key, number))),
                };
            }
            states.push(rows);
        }
        Self {
            commits,
            states,
            begun: 0.into(),
            acknowledged: 0.into(),
        }
    }

    /// `count` commits that each overwrite one short row.
    pub fn of_one_row(count: usize) -> Self {
        Self::new(vec![vec![(0, 8)]; count])
    }

    pub fn acknowledged(&self) -> usize {
        self.acknowledged.load(SeqCst)
    }

    /// Makes the commit that follows the database's last, and gives its number.
    pub fn try_commit(&self, db: &Database, is_durable: bool) -> Result<usize> {
        let mut tx = db.write()?;
        let number = tx.table(NUMBER)?.get(0)?.unwrap_or(0) as usize + 1;
        tx.table(NUMBER)?.insert(0, number as u64)?;
        let mut rows = tx.table(ROWS)?;
        for &(key, len) in &self.commits[number - 1] {
            match len {
                0 => rows.remove(key)?,
                _ => rows.insert(key, &vec![filling(key, number); len])?,
            };
        }
        self.begun.fetch_max(number, SeqCst);
        match is_durable {
            true => tx.commit()?,
            false => tx.commit_unsynced()?,
        }
        self.acknowledged.fetch_max(number, SeqCst);
        Ok(number)
    }

    /// The same without a sync, where nothing may fail.
    pub fn commit(&self, db: &Database) -> usize {
        self.try_commit(db, false).expect("a commit")
    }

    /// A snapshot, which must hold every commit that was acknowledged before, and its number.
    pub fn try_read(&self, db: &Database) -> Result<(Snapshot, usize)> {
        let least = self.acknowledged();
        let snapshot = db.read()?;
        let number = self.verify(&snapshot)?;
        assert!(number >= least, "read commit {number} after {least}");
        Ok((snapshot, number))
    }

    pub fn read(&self, db: &Database) -> (Snapshot, usize) {
        self.try_read(db).expect("a snapshot")
    }

    pub fn assert_unchanged(&self, (snapshot, number): &(Snapshot, usize)) {
        assert_eq!(self.verify(snapshot).expect("a held snapshot"), *number);
    }

    /// The number of the commit whose rows the snapshot holds, all of them and no other.
    pub fn verify(&self, snapshot: &Snapshot) -> Result<usize> {
        let number = snapshot.table(NUMBER)?.get(0)?.unwrap_or(0) as usize;
        assert!(number <= self.begun.load(SeqCst), "{number} is to come");
        let mut expected = self.states[number].iter();
        for row in snapshot.table(ROWS)?.iter() {
            let (key, value) = row?;
            let found = (&key, &(value.len(), value[0]));
            assert_eq!(Some(found), expected.next(), "in commit {number}");
            assert!(value[1..] == value[..value.len() - 1], "{key} is mixed");
        }
        assert_eq!(expected.next(), None, "commit {number} lacks a row");
        Ok(number)
    }
}
