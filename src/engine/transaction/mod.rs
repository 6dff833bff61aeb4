//! A write transaction: an edit of the pages, a catalog, and the journal of how they came about.

mod commit;
mod desk;
mod memory;
mod tables;

use std::sync::Arc;

pub use commit::Durability;
pub(super) use desk::Desk;

use self::desk::Seat;
use super::catalog::Catalog;
use super::handle::Engine;
use super::on_panic::on_panic;
use super::state::State;
use crate::disk::Process;
use crate::error::{Error, Fallible};
use crate::index::{TableId, Target, Tree, TreeState, Writer};
use crate::pager::Edit;

/// The one transaction that may write. Dropping it undoes it.
pub struct Txn {
    edit: Edit,
    catalog: Catalog,
    /// The tree that writes go to. The catalog's copy of it may be out of date.
    selected: TreeState,
    parent: Arc<State>,
    /// What the edit may count for before memory is looked at again.
    allowance: usize,
    /// Every earlier commit is checkpointed, and has no frames left.
    has_whole_budget: bool,
    /// Why a call failed part of the way through.
    failure: Option<String>,
    process: Process,
    /// Last, so that the turn passes on only after all else is dropped.
    seat: Seat,
}

impl Txn {
    /// Takes the writer's turn. `None` if another has it and the caller will not wait.
    pub fn begin(engine: &Arc<Engine>, wait: bool) -> Fallible<Option<Self>> {
        let Some(mut seat) = Seat::take(engine, wait)? else {
            return Ok(None);
        };
        let (parent, allowance) = memory::prepare(&mut seat)?;
        let (edit, catalog) = (Edit::new(parent.version.clone()), parent.catalog.clone());
        Ok(Some(Self {
            edit,
            catalog,
            selected: TreeState::default(),
            parent,
            allowance,
            has_whole_budget: false,
            failure: None,
            process: Process::current(),
            seat,
        }))
    }

    /// Waits for the writer's turn, and shrinks the file.
    pub fn compact(engine: &Arc<Engine>) -> Fallible<()> {
        Seat::take(engine, true)?.map_or(Ok(()), |seat| seat.store.compact())
    }

    /// The tables, with the changes so far. Trees are read through [`Self::tree`].
    pub fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    /// The writer's counts.
    #[cfg(feature = "unstable")]
    pub fn counters(&self) -> &crate::index::Counters {
        &self.seat.desk().workshop.counters
    }

    /// Refuses to go on after a call that failed part of the way through, or in a forked child.
    #[inline(always)]
    pub fn require_sound(&self) -> Fallible<()> {
        match &self.failure {
            None => self.process.require_current(),
            Some(cause) => Err(failed(cause)),
        }
    }

    /// A table's tree, with the changes so far.
    #[inline]
    pub fn tree(&self, table: TableId) -> Tree<'_> {
        let selected = self.selected_tree();
        if table == self.selected.table {
            selected
        } else {
            Tree {
                state: self.catalog.tree(table),
                ..selected
            }
        }
    }

    /// The tree that writes go to.
    #[inline(always)]
    pub fn selected_tree(&self) -> Tree<'_> {
        Tree {
            pages: self.edit.pages(),
            state: &self.selected,
            cpu: self.parent.cpu,
        }
    }

    /// Runs `call`. If it panics, the transaction can only abort.
    #[inline(always)]
    pub fn fail_on_panic<T>(&mut self, call: impl FnOnce(&mut Self) -> T) -> T {
        let note = |txn: &mut Self| txn.failure = Some("a call panicked".to_owned());
        on_panic(self, note, call)
    }

    /// Runs `work`. If it fails or panics, the transaction can only abort.
    #[inline(always)]
    fn guarded<T>(&mut self, work: impl FnOnce(&mut Self) -> Fallible<T>) -> Fallible<T> {
        self.require_sound()?;
        self.fail_on_panic(work).map_err(|error| self.fail(error))
    }

    /// Notes that `error` has stopped a call part of the way through.
    #[cold]
    pub fn fail(&mut self, error: Box<Error>) -> Box<Error> {
        self.failure.get_or_insert_with(|| error.to_string());
        error
    }

    #[inline(always)]
    fn writer(&mut self) -> Writer<'_> {
        let Desk {
            workshop, memory, ..
        } = self.seat.desk_mut();
        let target = Target {
            edit: &mut self.edit,
            state: &mut self.selected,
            geometry: &self.catalog.geometry,
            cpu: self.parent.cpu,
        };
        Writer {
            target,
            workshop,
            memory,
        }
    }

    /// Changes the selected tree, once there is memory for it.
    #[inline(always)]
    pub fn write<T>(&mut self, work: impl FnOnce(&mut Writer<'_>) -> Fallible<T>) -> Fallible<T> {
        self.guarded(
            #[inline(always)]
            |txn| {
                txn.reserve(0)?;
                work(&mut txn.writer())
            },
        )
    }
}

#[cold]
fn failed(cause: &str) -> Box<Error> {
    Box::new(Error::TransactionFailed {
        cause: cause.to_owned(),
    })
}
