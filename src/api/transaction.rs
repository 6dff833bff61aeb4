//! Changing any number of tables at once.

use std::fmt;

use super::definition::{list, resolve, with_schema};
use super::encoding::{Key, Value};
use super::{Table, TableInfo, TableReader, TableWriter, TailTable, TailWriter};
use crate::disk::ProcessLocal;
use crate::engine::{Durability, Txn};
use crate::error::Result;
use crate::index::TableKind;

/// Changes that happen together or not at all, from [`Database::write`](crate::Database::write).
///
/// It sees its own changes, may be of any size, may move between threads, and is undone when it
/// is dropped. A refused call, such as a key that is too long, changes nothing. After a write that
/// stopped halfway, on a failing disk, a damaged page or a panic, every call and the commit give
/// [`TransactionFailed`](crate::Error::TransactionFailed).
///
/// ```
/// # use fingertip::{Database, Table};
/// # let db = Database::temporary()?;
/// const BALANCES: Table<&str, i64> = Table::new("balances");
///
/// let mut tx = db.write()?;
/// let mut balances = tx.table(BALANCES)?;
/// for (account, change) in [("rent", -700), ("savings", 700)] {
///     let balance = balances.get(account)?.unwrap_or(0);
///     balances.insert(account, balance + change)?;
/// }
/// tx.commit()?;
/// # Ok::<(), fingertip::Error>(())
/// ```
///
/// A borrowed value cannot be kept across a write:
///
/// ```compile_fail,E0502
/// # use fingertip::{Database, Table};
/// # const NAMES: Table<u64, &str> = Table::new("names");
/// # let db = Database::temporary()?;
/// let mut tx = db.write()?;
/// let mut names = tx.table(NAMES)?;
/// let old = names.get(1)?;
/// names.insert(1, "new")?;
/// println!("{old:?}");
/// # Ok::<(), fingertip::Error>(())
/// ```
///
/// Nor across the commit:
///
/// ```compile_fail,E0505
/// # use fingertip::{Database, Table};
/// # const NAMES: Table<u64, &str> = Table::new("names");
/// # let db = Database::temporary()?;
/// let tx = db.write()?;
/// let old = tx.read_table(NAMES)?.get(1)?;
/// tx.commit()?;
/// println!("{old:?}");
/// # Ok::<(), fingertip::Error>(())
/// ```
#[must_use = "a transaction is undone unless it is committed"]
pub struct Transaction(pub(super) ProcessLocal<Box<Txn>>);

impl Transaction {
    #[inline]
    pub(super) fn new(txn: Box<Txn>) -> Self {
        Self(ProcessLocal::new(txn))
    }

    /// An ordinary table, for reading and writing. It is created if it does not exist.
    #[inline]
    pub fn table<K: Key, V: Value>(
        &mut self,
        table: Table<'_, K, V>,
    ) -> Result<TableWriter<'_, K, V>> {
        with_schema::<K, V, _>(TableKind::Ordinary, |schema| {
            self.0.open_table(table.name(), schema)
        })?;
        Ok(TableWriter::new(&mut self.0))
    }

    /// A tail table, for reading and writing. It is created if it does not exist.
    #[inline]
    pub fn tail<K: Key, V: Value>(
        &mut self,
        table: TailTable<'_, K, V>,
    ) -> Result<TailWriter<'_, K, V>> {
        with_schema::<K, V, _>(TableKind::Tail, |schema| {
            self.0.open_table(table.name(), schema)
        })?;
        Ok(TailWriter::new(&mut self.0))
    }

    #[inline]
    fn reader<K: Key, V: Value>(
        &self,
        name: &str,
        kind: TableKind,
    ) -> Result<TableReader<'_, K, V>> {
        self.0.require_sound()?;
        Ok(TableReader::new(self.0.tree(resolve::<K, V>(
            self.0.catalog(),
            name,
            kind,
        )?)))
    }

    /// An ordinary table with the changes so far, for reading beside others. It creates nothing.
    #[inline]
    pub fn read_table<K: Key, V: Value>(
        &self,
        table: Table<'_, K, V>,
    ) -> Result<TableReader<'_, K, V>> {
        self.reader(table.name(), TableKind::Ordinary)
    }

    /// A tail table with the changes so far, for reading beside others. It creates nothing.
    #[inline]
    pub fn read_tail<K: Key, V: Value>(
        &self,
        table: TailTable<'_, K, V>,
    ) -> Result<TableReader<'_, K, V>> {
        self.reader(table.name(), TableKind::Tail)
    }

    /// Every table with the changes so far, in order of name.
    pub fn tables(&self) -> Vec<TableInfo> {
        list(self.0.catalog(), |table| self.0.tree(table).state.len)
    }

    /// Removes a table of either kind with all its entries. Gives whether it existed.
    pub fn drop_table(&mut self, name: &str) -> Result<bool> {
        Ok(self.0.drop_table(name)?)
    }

    /// Renames a table of either kind. It is an error if `from` does not exist, or if `to` does.
    pub fn rename_table(&mut self, from: &str, to: &str) -> Result<()> {
        Ok(self.0.rename_table(from, to)?)
    }

    /// Makes the changes visible and durable, along with every earlier commit.
    ///
    /// # Errors
    /// After [`OutcomeUnknown`](crate::Error::OutcomeUnknown) the changes may or may not be there
    /// when the database is reopened. After any other error they are undone.
    pub fn commit(self) -> Result<()> {
        Ok(self.0.into_owned()?.commit(Durability::Synced)?)
    }

    /// Makes the changes visible, without waiting for the disk.
    ///
    /// They survive the death of the process. They survive a power cut after the next
    /// [`sync`](crate::Database::sync) or [`commit`](Self::commit); an earlier one may undo whole
    /// commits, the newest first. The errors are those of [`commit`](Self::commit).
    pub fn commit_unsynced(self) -> Result<()> {
        Ok(self.0.into_owned()?.commit(Durability::Written)?)
    }

    /// Undoes the changes, as dropping the transaction does.
    pub fn abort(self) {}
}

impl fmt::Debug for Transaction {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Transaction").finish_non_exhaustive()
    }
}
