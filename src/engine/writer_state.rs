//! What each transaction leaves to the next.

use std::collections::HashMap;

use super::policy::MOST_SPARE_HINTS;
use super::settings::Settings;
use crate::index::{TableHints, TableId, WriteContext};

/// The writer's own state, which the write lock guards. All of it is hints or buffers, so an abort
/// leaves it usable.
pub(super) struct WriterState {
    pub context: WriteContext,
    /// The hints for the table that was written last.
    pub hints: TableHints,
    hinted: TableId,
    other_hints: HashMap<TableId, TableHints>,
    /// The tables that the open transaction has created.
    pub created: Vec<TableId>,
    /// The chunk of the page table that eviction has reached, as the hand of a clock.
    pub eviction_hand: usize,
}

impl WriterState {
    pub fn new(settings: &Settings) -> Self {
        let seed = settings.seed.unwrap_or_else(|| settings.fs.entropy());
        let mut context = WriteContext::new(
            settings.journal_limit(),
            seed,
            settings.node_search,
            settings.player,
        );
        Self {
            hints: TableHints::new(&mut context),
            context,
            hinted: TableId::default(),
            other_hints: HashMap::new(),
            created: Vec::new(),
            eviction_hand: 0,
        }
    }

    /// Brings out a table's hints, and gives whether this handle has written the table before.
    pub fn recall(&mut self, table: TableId) -> bool {
        if table == self.hinted {
            return true;
        }
        let recalled = self.other_hints.remove(&table);
        let known = recalled.is_some();
        let hints = recalled.unwrap_or_else(|| TableHints::new(&mut self.context));
        self.other_hints.insert(
            std::mem::replace(&mut self.hinted, table),
            std::mem::replace(&mut self.hints, hints),
        );
        known
    }

    /// Drops the hints of a table that is gone, so that the next to get its id starts afresh.
    pub fn forget(&mut self, table: TableId) {
        if table == self.hinted {
            self.recall(TableId::default());
        }
        let hints = &mut self.other_hints;
        hints.remove(&table);
        if hints.capacity() > MOST_SPARE_HINTS * (hints.len() + 1) {
            hints.shrink_to_fit();
        }
    }

    /// Drops whatever the transaction did not commit. `exists` says which tables there are now.
    pub fn end_transaction(&mut self, exists: impl Fn(TableId) -> bool) {
        self.context.abort();
        for table in std::mem::take(&mut self.created) {
            if !exists(table) {
                self.forget(table);
            }
        }
    }
}
