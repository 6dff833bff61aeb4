//! The commit protocol: putting a transaction's changes in order, making them last, and making them seen.
//!
//! Nearly every commit goes **through the log**. It holds the write lock for the first three steps:
//!
//! 1. **Append** the journal as one record, which ends with the commit's number. If the log is full,
//!    finish a checkpoint first. This fixes the commit's place in the order. The record of an unsynced
//!    commit is written now, and a short one of a durable commit by its sync.
//! 2. **Publish** the new state, for the next transaction. It *awaits* a sync if the commit is durable,
//!    or if the state before it does. One that awaits nothing is revealed at once.
//! 3. **Pace:** ask for a checkpoint if one is due, or plan a pause for one that is falling behind.
//! 4. **Sync** the log as far as the state awaits. Later transactions go on meanwhile, and the next
//!    sync covers all of them (`wal/syncer.rs`). That is the whole of group commit.
//! 5. **Reveal** to snapshots every state that the sync has covered, and make the pause.
//!
//! A record counts only if its checksums hold, so recovery sees all of a commit or none. Records are
//! replayed in order up to the first that is missing, so none survives without those before it. No
//! snapshot of this handle sees a durable commit before it is durable, because 5 follows 4.
//!
//! A transaction may read a commit that is not durable yet. Whatever it commits, even nothing and even
//! unsynced, then awaits that commit's sync. So if a sync fails, all that built on it fail too.
//!
//! A transaction that has spilled, or outgrown its journal, has no record. It commits **by a
//! checkpoint** of its own state (`checkpoint.rs`), which is durable once a header names it. That
//! syncs the log too, so it awaits nothing more.
//!
//! Until step 1 places the record, a failure changes nothing, and the edit is just dropped. After that
//! its outcome is unknown, and the handle refuses writes (`health.rs`). Steps 2 and 5 cannot fail.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::catalog::Catalog;
use super::entry::Entry;
use super::published::{Awaited, OwnRecord};
use super::state::State;
use super::store::Store;
use super::writer_state::WriterState;
use crate::error::Fallible;
use crate::pager::{Edit, Placement, Scope};
use crate::sync::{lock, thread};
use crate::wal::{LogPosition, Record};

/// What a commit has survived by the time it returns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Durability {
    /// A power cut.
    Synced,
    /// The death of the process.
    Written,
}

/// What a transaction has made of the newest state.
pub(super) struct Changes {
    edit: Edit,
    /// The state that results, though still with the old pages and the old place in the log.
    next: State,
}

impl Changes {
    pub fn new(parent: Arc<State>, edit: Edit, catalog: Catalog) -> Self {
        let next = State {
            version: parent.version.clone(),
            catalog,
            commit: parent.commit + 1,
            log_watch: None,
            ..*parent
        };
        Self { edit, next }
    }
}

/// A commit that is in order, and needs the write lock no more. It must be [finished](Store::finish).
#[must_use]
#[derive(Default)]
pub(super) struct Ordered {
    awaited: Awaited,
    paused_until: Option<Instant>,
}

impl Store {
    /// Steps 1 to 3.
    pub(super) fn order(
        &self,
        writer: &mut WriterState,
        mut changes: Changes,
        durability: Durability,
    ) -> Fallible<Ordered> {
        self.health.watch(|| {
            let journal = &mut writer.context.journal;
            journal.write(|out| Entry::Commit(changes.next.commit).encode(out));
            let Some(record) = journal.finished() else {
                self.commit_by_checkpoint(writer, changes)?;
                return Ok(Ordered::default());
            };
            let after = self.append(record, changes.next.log_position, durability)?;
            changes.next.log_position = after;
            let own = (durability == Durability::Synced).then(|| OwnRecord {
                end: after.sequence,
                covered: self.log.covered(),
            });
            let (state, awaited) = self.publish(writer, changes, own);
            let pause = self.pace(writer, &state);
            Ok(Ordered {
                awaited,
                paused_until: (!pause.is_zero()).then(|| Instant::now() + pause),
            })
        })
    }

    /// What stands for steps 1 to 3 in a transaction that has changed nothing.
    pub(super) fn order_nothing(&self, durability: Durability) -> Fallible<Ordered> {
        self.health.require()?;
        let awaited = match durability {
            Durability::Synced => Some(self.log.next_sequence()),
            Durability::Written => self.published.awaited(),
        };
        Ok(Ordered {
            awaited,
            paused_until: None,
        })
    }

    /// Whether a durable commit of the open transaction would get through steps 1 to 3 with no I/O.
    pub(super) fn orders_at_once(&self, writer: &mut WriterState) -> bool {
        let record = writer.context.journal.finished();
        let len = record.map(|record| record.payload_len() + Entry::COMMIT_LEN);
        len.is_some_and(|len| len <= self.settings.journal_limit() && self.log.can_defer(len))
    }

    /// Steps 4 and 5.
    #[inline]
    pub(super) fn finish(&self, ordered: Ordered) -> Fallible<()> {
        if let Some(awaited) = ordered.awaited {
            self.sync_and_reveal(|log| log.sync_below(awaited))?;
        }
        if let Some(until) = ordered.paused_until {
            thread::sleep(until.saturating_duration_since(Instant::now()));
        }
        Ok(())
    }

    /// Places `record`, which replay will expect at `expected`, and gives the position after it.
    fn append(
        &self,
        record: &mut Record,
        expected: LogPosition,
        durability: Durability,
    ) -> Fallible<LogPosition> {
        assert_eq!(
            expected.sequence,
            self.log.next_sequence(),
            "the log has a record that the state lacks"
        );
        if !self.log.has_room(record.payload_len()) {
            self.checkpoint()?;
        }
        Ok(match durability {
            Durability::Synced => self.log.append_for_sync(record),
            Durability::Written => self.log.append(record),
        }?)
    }

    fn commit_by_checkpoint(&self, writer: &mut WriterState, mut changes: Changes) -> Fallible<()> {
        // Held until the state is published, so that no checkpoint of the one before can start.
        let mut checkpointer = lock(&self.checkpointer);
        checkpointer.finish_running()?;
        let (allocator, spilled) = match changes.edit.finish_spilling()? {
            Some(begun) => begun,
            None => (checkpointer.allocator(Placement::Fast)?, Default::default()),
        };
        let mut pending = checkpointer.plan(allocator, Scope::Changes, &changes.next);
        pending.writer.adopt(spilled);
        checkpointer.complete(pending, changes.edit.pages())?;
        changes.edit.advance_base(self.last_checkpoint());
        self.published.reveal(self.log.synced());
        let (state, awaited) = self.publish(writer, changes, None);
        assert_eq!(awaited, None, "the checkpoint has synced the whole log");
        state.version.checkpointed();
        Ok(())
    }

    fn publish(
        &self,
        writer: &mut WriterState,
        changes: Changes,
        own: Option<OwnRecord>,
    ) -> (Arc<State>, Awaited) {
        let Changes { mut edit, next } = changes;
        writer.context.commit(&mut edit);
        self.published.publish_awaiting(own, || State {
            version: edit.commit(),
            ..next
        })
    }

    fn pace(&self, writer: &mut WriterState, state: &State) -> Duration {
        let (memory, log_used) = (state.version.memory(), self.log.used());
        if memory.checkpointing.is_some() {
            let pages = state.version.pages().id_limit();
            writer.starts_late = self.settings.should_start_late(memory, pages);
            return self.settings.pause_beside_checkpoint(memory, log_used);
        }
        if self
            .settings
            .is_checkpoint_due(memory, log_used, writer.starts_late)
        {
            self.alarm.ring();
        }
        Duration::ZERO
    }
}
