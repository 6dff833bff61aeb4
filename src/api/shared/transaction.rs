//! The transaction whose calls take `&self`.

use std::fmt;

use super::tables::{SharedReader, SharedTable, SharedTail};
use crate::api::definition::{list, types, with_schema};
use crate::api::encoding::{Key, Value};
use crate::api::{Savepoint, Table, TableInfo, TailTable, Transaction};
use crate::engine::SharedTree;
use crate::engine::SharedTxn;
use crate::error::Result;
use crate::index::TableKind;

/// A [`Transaction`] with any number of tables open at once, from [`Transaction::share`].
///
/// It is `Send` and `Sync`, and its handles may be held across an `await`. Each call is atomic, under a
/// lock of the transaction's own, which is made for threads that seldom meet. No callback or encoding runs
/// under that lock, so they may use the transaction too.
///
/// ```
/// # use fingertip::{Database, MultiTable, Table};
/// # let db = Database::temporary()?;
/// const USERS: Table<u64, &str> = Table::new("users");
/// const BY_NAME: MultiTable<&str, u64> = MultiTable::new("users by name");
///
/// let tx = db.write()?.share();
/// let (users, by_name) = (tx.table(USERS)?, tx.table(BY_NAME)?);
/// users.insert(1, "Ada")?;
/// for row in users.iter() {
///     let (id, name) = row?;
///     by_name.insert((name.value()?, id.value()?), ())?;
/// }
/// tx.commit()?;
/// # Ok::<(), fingertip::Error>(())
/// ```
///
/// A handle cannot be used after the commit:
///
/// ```compile_fail,E0505
/// # use fingertip::{Database, Table};
/// # const USERS: Table<u64, &str> = Table::new("users");
/// # let db = Database::temporary()?;
/// let tx = db.write()?.share();
/// let users = tx.table(USERS)?;
/// tx.commit()?;
/// users.insert(1, "Ada")?;
/// # Ok::<(), fingertip::Error>(())
/// ```
#[must_use = "a transaction is undone unless it is committed"]
pub struct SharedTransaction(pub(in crate::api) SharedTxn);

impl Transaction {
    /// The same transaction, in a form that lets any number of tables be open for writing at once.
    pub fn share(self) -> SharedTransaction {
        SharedTransaction(SharedTxn::new(self.0))
    }
}

impl SharedTransaction {
    /// An ordinary table, for reading and writing. It is created if it does not exist.
    #[inline]
    pub fn table<K: Key, V: Value>(&self, table: Table<'_, K, V>) -> Result<SharedTable<'_, K, V>> {
        let tree = self.open::<K, V>(table.name(), TableKind::Ordinary)?;
        Ok(SharedTable::new(tree))
    }

    /// A tail table, for reading and writing. It is created if it does not exist.
    #[inline]
    pub fn tail<K: Key, V: Value>(
        &self,
        table: TailTable<'_, K, V>,
    ) -> Result<SharedTail<'_, K, V>> {
        let tree = self.open::<K, V>(table.name(), TableKind::Tail)?;
        Ok(SharedTail::new(tree))
    }

    #[inline]
    fn open<K: Key, V: Value>(&self, name: &str, kind: TableKind) -> Result<SharedTree<'_>> {
        let fields = Some(types::<K, V>().fields);
        Ok(with_schema::<K, V, _>(kind, |schema| {
            self.0.open_table(name, schema, fields)
        })?)
    }

    fn reader<K: Key, V: Value>(
        &self,
        name: &str,
        kind: TableKind,
    ) -> Result<SharedReader<'_, K, V>> {
        let found = with_schema::<K, V, _>(kind, |schema| self.0.find_table(name, schema));
        Ok(SharedReader::new(found?))
    }

    /// An ordinary table, for reading. It creates nothing: a table reads as empty until it exists.
    pub fn read_table<K: Key, V: Value>(
        &self,
        table: Table<'_, K, V>,
    ) -> Result<SharedReader<'_, K, V>> {
        self.reader(table.name(), TableKind::Ordinary)
    }

    /// A tail table, for reading. It creates nothing: a table reads as empty until it exists.
    pub fn read_tail<K: Key, V: Value>(
        &self,
        table: TailTable<'_, K, V>,
    ) -> Result<SharedReader<'_, K, V>> {
        self.reader(table.name(), TableKind::Tail)
    }

    /// Every table with the changes so far, in order of name.
    pub fn tables(&self) -> Vec<TableInfo> {
        let listed =
            (self.0).with(|txn| Ok(list(txn.catalog(), |table| txn.tree(table).state.len)));
        listed.unwrap_or_default()
    }

    /// As [`Transaction::drop_table`]. The table's handles then give errors.
    pub fn drop_table(&self, name: &str) -> Result<bool> {
        Ok(self.0.with(|txn| txn.drop_table(name))?)
    }

    /// As [`Transaction::rename_table`].
    pub fn rename_table(&self, from: &str, to: &str) -> Result<()> {
        Ok(self.0.with(|txn| txn.rename_table(from, to))?)
    }

    /// As [`Transaction::savepoint`].
    pub fn savepoint(&self) -> Result<Savepoint> {
        Ok(Savepoint(self.0.with(|txn| txn.savepoint())?))
    }

    /// As [`Transaction::rollback_to`]. Handles and iterators go on in their tables as they were at the
    /// savepoint. Those of a table that was created since give errors.
    pub fn rollback_to(&self, savepoint: &Savepoint) -> Result<()> {
        Ok(self.0.with(|txn| txn.rollback_to(&savepoint.0))?)
    }

    pub(in crate::api) fn unshare(self) -> Result<Transaction> {
        Ok(Transaction(self.0.into_txn()?))
    }

    /// As [`Transaction::commit`].
    pub fn commit(self) -> Result<()> {
        self.unshare()?.commit()
    }

    /// As [`Transaction::commit_async`].
    pub fn commit_async(self) -> impl Future<Output = Result<()>> + Send + use<> {
        let started = self.unshare().map(Transaction::commit_async);
        async { started?.await }
    }

    /// As [`Transaction::commit_unsynced`].
    pub fn commit_unsynced(self) -> Result<()> {
        self.unshare()?.commit_unsynced()
    }

    /// Undoes the changes, as dropping the transaction does.
    pub fn abort(self) {}
}

impl fmt::Debug for SharedTransaction {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("SharedTransaction")
            .finish_non_exhaustive()
    }
}
