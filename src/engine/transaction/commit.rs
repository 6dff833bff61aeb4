//! Committing: by one record in the log or, for a transaction too large for that, by a checkpoint.

use std::time::Duration;

use super::Txn;
use super::desk::Desk;
use crate::engine::entry::Entry;
use crate::engine::state::State;
use crate::engine::store::Store;
use crate::error::Fallible;
use crate::pager::{Edit, Placement, Scope};
use crate::sync::{lock, thread};

/// What a commit has survived by the time it returns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Durability {
    /// A power cut.
    Synced,
    /// The death of the process.
    Written,
}

impl Txn {
    /// Makes the changes the newest state.
    pub fn commit(mut self, durability: Durability) -> Fallible<()> {
        self.require_sound()?;
        self.seat.store.require_healthy()?;
        if !self.seat.desk().workshop.journal.has_changes() {
            return if durability == Durability::Synced {
                self.seat.store.sync()
            } else {
                Ok(())
            };
        }
        self.catalog.set_tree(&self.selected);
        let Self {
            edit,
            catalog,
            parent,
            mut seat,
            ..
        } = self;
        let (commit, log_position, cpu) = (parent.commit + 1, parent.log_position, parent.cpu);
        let next = State {
            version: parent.version.clone(),
            catalog,
            commit,
            log_position,
            cpu,
        };
        drop(parent);
        let (store, desk) = seat.parts();
        let pause = store.fail_on_panic(|| store.commit(desk, edit, next, durability))?;
        drop(seat);
        if !pause.is_zero() {
            thread::sleep(pause);
        }
        Ok(())
    }
}

impl Store {
    /// Publishes `next` with the pages of `edit`. Gives the pause that the checkpointer needs.
    fn commit(
        &self,
        desk: &mut Desk,
        mut edit: Edit,
        mut next: State,
        durability: Durability,
    ) -> Fallible<Duration> {
        let (store, workshop) = (self, &mut desk.workshop);
        workshop
            .journal
            .write(|out| Entry::Commit(next.commit).encode(out));
        if let Some(record) = workshop.journal.finished() {
            if !store.log.has_room(record.payload_len()) {
                store.checkpoint()?;
            }
            next.log_position = store.watch(store.log.append(record))?;
            if durability == Durability::Synced {
                store.watch(store.log.sync())?;
            }
            workshop.commit(&mut edit);
            let state = store.published.publish(|| State {
                version: edit.commit(),
                ..next
            });
            return Ok(store.pace(state.version.memory()));
        }
        let checkpointer = &mut lock(&store.checkpointer);
        store.finish_running(checkpointer)?;
        let (placer, spilled) = match edit.finish_spilling()? {
            Some(begun) => begun,
            None => (checkpointer.placer(Placement::Fast)?, Default::default()),
        };
        let mut flush = checkpointer.plan(placer, Scope::Changes, &next, Some(store.generation));
        flush.adopt(spilled);
        store.flush_now(checkpointer, flush, edit.pages())?;
        edit.advance_base(checkpointer.latest.clone());
        workshop.commit(&mut edit);
        let state = store.published.publish(|| State {
            version: edit.commit(),
            ..next
        });
        state.version.flush_began();
        state.version.flush_ended(true);
        Ok(Duration::ZERO)
    }
}
