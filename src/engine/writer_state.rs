//! What each transaction leaves to the next.

use super::settings::Settings;
use crate::index::{TableHints, TableId, WriteContext};

/// The writer's own state, which the write lock guards. All of it is hints or buffers, so an abort
/// leaves it usable.
pub(super) struct WriterState {
    pub context: WriteContext,
    /// The hints for the table that was written last.
    pub hints: Box<TableHints>,
    hinted: TableId,
    /// By id, as ids are dense.
    other_hints: Vec<Option<Box<TableHints>>>,
    /// The tables that the open transaction has created.
    pub created: Vec<TableId>,
    /// The chunk of the page table that eviction has reached, as the hand of a clock.
    pub eviction_hand: usize,
    /// Whether the next checkpoint starts late, as the last commit beside one has decided.
    pub starts_late: bool,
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
            hints: Box::new(TableHints::new(&mut context)),
            context,
            hinted: TableId::default(),
            other_hints: vec![None],
            created: Vec::new(),
            eviction_hand: 0,
            starts_late: false,
        }
    }

    /// Brings out a table's hints, and gives whether this handle has written the table before.
    #[inline]
    pub fn recall(&mut self, table: TableId) -> bool {
        if table == self.hinted {
            return true;
        }
        let place = table.0 as usize;
        if place >= self.other_hints.len() {
            self.other_hints.resize_with(place + 1, || None);
        }
        let recalled = self.other_hints[place].take();
        let known = recalled.is_some();
        let hints = recalled.unwrap_or_else(|| Box::new(TableHints::new(&mut self.context)));
        let before = std::mem::replace(&mut self.hinted, table);
        self.other_hints[before.0 as usize] = Some(std::mem::replace(&mut self.hints, hints));
        known
    }

    /// Drops the hints of a table that is gone, so that the next to get its id starts afresh.
    pub fn forget(&mut self, table: TableId) {
        if table == self.hinted {
            self.recall(TableId::default());
        }
        if let Some(hints) = self.other_hints.get_mut(table.0 as usize) {
            *hints = None;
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
