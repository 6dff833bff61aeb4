//! Dropping the frames that a checkpoint has written, and the checkpoint before it.
//!
//! No state changes for that. The holder of the write lock publishes a new one with the same content,
//! and the old one lets go of both when its last reader does.

use std::sync::Arc;

use super::state::State;
use super::store::Store;
use super::writer_state::WriterState;
use crate::error::Fallible;
use crate::pager::Edit;

impl Store {
    /// Evicts what is due. Gives the newest state, and how much of the budget that leaves.
    pub(super) fn evict_if_due(&self, writer: &mut WriterState) -> Fallible<(Arc<State>, usize)> {
        let mut newest = self.published.newest();
        let mut memory = newest.version.memory();
        let is_behind = !self.last_checkpoint.is(newest.version.pages().base());
        // Just after a checkpoint most frames are clean, and dropping them all frees whole slabs.
        let due = match is_behind && memory.is_scattered {
            true => usize::MAX,
            false => self.settings.eviction_due(memory),
        };
        if due > 0 || is_behind {
            newest = self.evict(writer, &newest, due)?;
            memory = newest.version.memory();
        }
        Ok((
            newest,
            self.settings.memory_budget.saturating_sub(memory.charged()),
        ))
    }

    /// Publishes `newest` again, resting on the last checkpoint, and without `bytes` of the frames
    /// which that holds too.
    pub(super) fn evict(
        &self,
        writer: &mut WriterState,
        newest: &State,
        bytes: usize,
    ) -> Fallible<Arc<State>> {
        let mut edit = Edit::new(newest.version.clone());
        edit.advance_base(self.last_checkpoint());
        edit.evict(bytes, &mut writer.eviction_hand)?;
        Ok(self.published.publish(|| State {
            version: edit.commit(),
            ..newest.clone()
        }))
    }
}
