//! What a salvage kept, what it lost, and what it cannot vouch for.

use crate::engine::Schema;

/// Encoded keys from `from` up to, but not including, `to`. `None` is the table's end.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct KeyRange {
    /// The first key within it.
    pub from: Option<Vec<u8>>,
    /// The first key after it.
    pub to: Option<Vec<u8>>,
}

impl KeyRange {
    /// Adds a range after the others, or lengthens the last if they meet.
    pub(super) fn append(ranges: &mut Vec<Self>, from: &[u8], to: Option<&[u8]>) {
        let (from, to) = (
            (!from.is_empty()).then(|| from.to_vec()),
            to.map(<[u8]>::to_vec),
        );
        match ranges.last_mut() {
            Some(last) if last.to == from => last.to = to,
            _ => ranges.push(Self { from, to }),
        }
    }
}

/// One table of the new database.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SalvagedTable {
    /// Its name.
    pub name: String,
    /// Its kind and types.
    pub schema: Schema,
    /// Its name and types are lost, so it has a made-up name and holds plain bytes.
    pub is_nameless: bool,
    /// The rows copied.
    pub rows: u64,
    /// Whatever rows these ranges had are missing.
    pub lost: Vec<KeyRange>,
    /// These keys are left out, because their large values are damaged.
    pub lost_values: Vec<Vec<u8>>,
    /// The rows in these ranges are from well-formed buckets whose checksums are lost.
    pub unchecked: Vec<KeyRange>,
}

/// A reason why any row may be out of date, deleted rows may be back, and others may be missing.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Doubt {
    /// Both headers are lost.
    #[error("both headers are lost, so the log is unusable and the latest pages were guessed")]
    Headers,
    /// The root of the page table is lost.
    #[error("the manifest is lost, so the latest pages were guessed")]
    Manifest,
    /// The log is lost from some commit on.
    #[error("any commits after number {commit} are lost: {cause}")]
    Log {
        /// The last commit that was applied.
        commit: u64,
        /// What is wrong with the log.
        cause: String,
    },
}

/// The result of [`salvage`](super::salvage).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SalvageReport {
    /// The last commit that was found, unless both headers are lost.
    pub commit: Option<u64>,
    /// The database was not closed, so its log decided which commit is the last. A log that has
    /// lost its end without a trace looks like one that ends there.
    pub needed_log: bool,
    /// The damage that was got past.
    pub damage: Vec<String>,
    /// If there is none, each row copied is as `commit` left it, apart from the unchecked ranges.
    pub doubts: Vec<Doubt>,
    /// The tables, in order of name.
    pub tables: Vec<SalvagedTable>,
}

impl SalvageReport {
    /// Whether the new database is known to hold exactly the rows of `commit`.
    pub fn is_complete(&self) -> bool {
        let is_whole = |table: &SalvagedTable| {
            table.lost.is_empty() && table.lost_values.is_empty() && table.unchecked.is_empty()
        };
        self.doubts.is_empty() && self.tables.iter().all(is_whole)
    }
}
