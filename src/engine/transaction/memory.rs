//! Keeping frames within the memory budget: by eviction, by a checkpoint, and last by spilling.

use std::sync::Arc;

use super::Txn;
use super::desk::Seat;
use crate::engine::state::State;
use crate::error::Fallible;
use crate::index::page::{Cell, MAX_INLINE};
use crate::pager::{PAGE_SIZE, Placement, extent_charge};
use crate::sync::lock;

/// The least that one transaction evicts when it evicts at all.
const EVICTION_BATCH: usize = 1 << 20;

/// The state that a transaction starts from, and the memory that is left for it.
///
/// Frames that a checkpoint has written stay as a cache, in up to half the budget.
pub(super) fn prepare(seat: &mut Seat) -> Fallible<(Arc<State>, usize)> {
    let (store, desk) = seat.parts();
    let (budget, mut newest) = (store.settings.memory_budget, store.published.newest());
    let mut memory = newest.version.memory_within(budget);
    let is_behind = !Arc::ptr_eq(newest.version.pages().base(), &lock(&store.latest));
    let evict = match memory.flushing.is_none() && memory.resident > (budget / 2).max(memory.dirty)
    {
        _ if is_behind && memory.is_scattered => usize::MAX,
        true => memory
            .resident
            .saturating_sub(budget / 8 * 5)
            .max(EVICTION_BATCH),
        false => 0,
    };
    if evict > 0 || is_behind {
        newest = store.settle(&newest, evict, &mut desk.eviction_hand)?;
        memory = newest.version.memory();
    }
    Ok((newest, budget.saturating_sub(memory.charged())))
}

impl Txn {
    /// Sees that frames worth `more` can be added within the budget.
    #[inline(always)]
    pub(super) fn reserve(&mut self, more: usize) -> Fallible<()> {
        if self.edit.charge() + more > self.allowance {
            self.make_room(more)
        } else {
            Ok(())
        }
    }

    #[cold]
    fn make_room(&mut self, more: usize) -> Fallible<()> {
        let budget = self.seat.store.settings.memory_budget;
        if !self.edit.is_spilling() {
            self.seat
                .store
                .finish_running(&mut lock(&self.seat.store.checkpointer))?;
            self.allowance = budget.saturating_sub(self.parent.version.memory().charged());
            if self.edit.charge() + more > self.allowance {
                self.take_whole_budget()?;
            }
            if self.edit.charge() + more <= self.allowance {
                return Ok(());
            }
        }
        self.start_spilling()?;
        let keep = (budget / 32 * 31).saturating_sub(more);
        let searched = self.edit.spill(keep, budget / 16)?;
        let counters = &mut self.seat.desk_mut().workshop.counters;
        counters.chunks_searched_to_spill += searched;
        Ok(())
    }

    /// Checkpoints all earlier commits, and evicts their frames.
    fn take_whole_budget(&mut self) -> Fallible<()> {
        let (store, desk) = self.seat.parts();
        if std::mem::replace(&mut self.has_whole_budget, true) {
            return Ok(());
        }
        store.checkpoint()?;
        self.parent = store.settle(&self.parent, usize::MAX, &mut desk.eviction_hand)?;
        self.allowance = store.settings.memory_budget;
        self.edit.rebase(self.parent.version.clone())
    }

    /// No checkpoint can begin from here on, because the last one holds every commit and this
    /// transaction has the turn.
    fn start_spilling(&mut self) -> Fallible<()> {
        if self.edit.is_spilling() {
            return Ok(());
        }
        self.take_whole_budget()?;
        self.seat.spilled = true;
        let (store, desk) = self.seat.parts();
        desk.workshop.journal.give_up();
        let half_budget = store.settings.memory_budget / 2 / PAGE_SIZE;
        let placement = Placement::Patient(u32::try_from(half_budget).unwrap_or(u32::MAX));
        let placer = lock(&store.checkpointer).placer(placement)?;
        self.edit.start_spilling(placer, store.settings.background);
        Ok(())
    }

    /// A value as the index takes it. One that would crowd the budget goes straight to the file.
    #[inline(always)]
    pub fn admit_value<'v>(&mut self, key: &[u8], value: &'v [u8]) -> Fallible<Cell<'v>> {
        if key.len() + value.len() <= MAX_INLINE {
            Ok(Cell::Inline(value))
        } else {
            self.admit_large(value)
        }
    }

    fn admit_large<'v>(&mut self, value: &'v [u8]) -> Fallible<Cell<'v>> {
        self.guarded(|txn| {
            let charge = extent_charge(value.len());
            if charge <= txn.seat.store.settings.memory_budget / 2 {
                return txn.reserve(charge).map(|()| Cell::Inline(value));
            }
            txn.start_spilling()?;
            let id = txn.seat.desk_mut().workshop.new_id(&mut txn.edit)?;
            txn.edit.create_extent_in_file(id, value)?;
            Ok(Cell::Extent(id))
        })
    }
}
