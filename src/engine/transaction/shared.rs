//! A transaction behind a lock, and references to its tables that stay safe whatever it does.
//!
//! The lock is held for one call of ours, never for the user's code.

use std::collections::HashMap;

use super::txn::Txn;
use crate::disk::ProcessLocal;
use crate::engine::catalog::Serial;
use crate::engine::schema::Schema;
use crate::error::{Error, Fallible};
use crate::index::{Fields, TableId, Tree};
use crate::sync::PolledLock;

struct Guarded {
    txn: ProcessLocal<Box<Txn>>,
    /// The tables that were asked for when they did not exist. They may be created later.
    awaited: Vec<(String, Schema)>,
    /// Where each name was last put in `awaited`, so that asking again adds nothing.
    places: HashMap<String, usize>,
}

/// A transaction that several callers use in turn.
pub struct SharedTxn(ProcessLocal<PolledLock<Guarded>>);

#[derive(Clone, Copy)]
enum Reference {
    Table {
        table: TableId,
        /// Tells the table from a later one with the same id.
        serial: Serial,
        /// [`Txn::removals`] when the reference was made. Until that moves, the table is there.
        removals: u64,
    },
    /// A place in [`Guarded::awaited`].
    Awaited(usize),
}

/// One table of a [`SharedTxn`].
#[derive(Clone, Copy)]
pub struct SharedTree<'a> {
    shared: &'a SharedTxn,
    reference: Reference,
}

impl Guarded {
    fn refer_to(&self, table: TableId) -> Reference {
        Reference::Table {
            table,
            serial: (self.txn.catalog.serial(table)).expect("the table exists"),
            removals: self.txn.removals,
        }
    }

    fn wait_for(&mut self, name: &str, schema: &Schema<&str>) -> Reference {
        let schema = schema.with_names(str::to_owned);
        let known = self.places.get(name).copied();
        let place = known.filter(|&place| self.awaited[place].1 == schema);
        Reference::Awaited(place.unwrap_or_else(|| {
            self.places.insert(name.to_owned(), self.awaited.len());
            self.awaited.push((name.to_owned(), schema));
            self.awaited.len() - 1
        }))
    }

    #[inline(always)]
    fn resolve(&self, reference: &Reference) -> Fallible<TableId> {
        self.txn.require_sound()?;
        match *reference {
            Reference::Table {
                table, removals, ..
            } if removals == self.txn.removals => Ok(table),
            _ => self.resolve_afresh(reference),
        }
    }

    fn resolve_afresh(&self, reference: &Reference) -> Fallible<TableId> {
        let catalog = &self.txn.catalog;
        match *reference {
            Reference::Table { table, serial, .. } => match catalog.serial(table) == Some(serial) {
                true => Ok(table),
                false => Err(Error::TableDropped.into()),
            },
            Reference::Awaited(place) => {
                let (name, schema) = &self.awaited[place];
                Ok(catalog.find(name, schema)?.unwrap_or_default())
            }
        }
    }
}

impl SharedTxn {
    /// Puts `txn` behind a lock.
    pub fn new(txn: ProcessLocal<Box<Txn>>) -> Self {
        Self(ProcessLocal::new(PolledLock::new(Guarded {
            txn,
            awaited: Vec::new(),
            places: HashMap::new(),
        })))
    }

    /// Takes the lock away again.
    pub fn into_txn(self) -> Fallible<ProcessLocal<Box<Txn>>> {
        Ok(self.0.into_owned()?.into_inner().txn)
    }

    /// A forked child is refused first, since its copy of the lock may be held for good.
    #[inline(always)]
    fn locked<T>(&self, work: impl FnOnce(&mut Guarded) -> Fallible<T>) -> Fallible<T> {
        self.0.owned()?.with(work)
    }

    /// Runs `work` under the lock.
    pub fn with<T>(&self, work: impl FnOnce(&mut Txn) -> Fallible<T>) -> Fallible<T> {
        self.locked(|guarded| work(&mut guarded.txn))
    }

    fn tree(
        &self,
        refer: impl FnOnce(&mut Guarded) -> Fallible<Reference>,
    ) -> Fallible<SharedTree<'_>> {
        let (shared, reference) = (self, self.locked(refer)?);
        Ok(SharedTree { shared, reference })
    }

    /// The table `name`, which is created if it does not exist. `fields` are for [`Txn::pack_only`].
    pub fn open_table(
        &self,
        name: &str,
        schema: &Schema<&str>,
        fields: Option<[Fields; 2]>,
    ) -> Fallible<SharedTree<'_>> {
        self.tree(|guarded| {
            guarded.txn.open_table(name, schema)?;
            if let Some(fields) = fields {
                guarded.txn.pack_only(fields);
            }
            Ok(guarded.refer_to(guarded.txn.selected.table))
        })
    }

    /// The table `name`, only for reading. It reads as empty while there is none.
    pub fn find_table(&self, name: &str, schema: &Schema<&str>) -> Fallible<SharedTree<'_>> {
        self.tree(|guarded| {
            guarded.txn.require_sound()?;
            Ok(match guarded.txn.catalog.find(name, schema)? {
                Some(table) => guarded.refer_to(table),
                None => guarded.wait_for(name, schema),
            })
        })
    }
}

impl SharedTree<'_> {
    /// Shows `work` the tree as it is now.
    #[inline(always)]
    pub fn read<T>(&self, work: impl FnOnce(Tree<'_>) -> Fallible<T>) -> Fallible<T> {
        self.shared.locked(
            #[inline(always)]
            |guarded| work(guarded.txn.tree(guarded.resolve(&self.reference)?)),
        )
    }

    /// Runs `work` with the table selected. The reference must be from [`SharedTxn::open_table`].
    #[inline(always)]
    pub fn write<T>(&self, work: impl FnOnce(&mut Txn) -> Fallible<T>) -> Fallible<T> {
        debug_assert!(matches!(self.reference, Reference::Table { .. }));
        self.shared.locked(
            #[inline(always)]
            |guarded| {
                let table = guarded.resolve(&self.reference)?;
                guarded.txn.select(table)?;
                work(&mut guarded.txn)
            },
        )
    }

    /// As [`Txn::note_failure`]. A forked child can commit nothing in any case.
    pub fn note_failure(&self, cause: &dyn std::fmt::Display) {
        if let Ok(guarded) = self.shared.0.owned() {
            guarded.with(|guarded| guarded.txn.note_failure(cause));
        }
    }
}
