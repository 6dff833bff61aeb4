//! What passes from one transaction to the next, and the seat that holds it meanwhile.

use std::collections::HashMap;
use std::sync::Arc;

use crate::engine::handle::Engine;
use crate::engine::settings::Settings;
use crate::engine::store::Store;
use crate::error::Fallible;
use crate::index::{TableId, TableMemory, Workshop};
use crate::sync::lock;

/// The map of memories shrinks once it has this many times the room that it needs, which takes
/// enough removals to pay for the copy.
const MOST_SLACK: usize = 4;

/// The writer's own state. All of it is hints, so an abort leaves it usable.
pub(in crate::engine) struct Desk {
    pub workshop: Workshop,
    /// The memory of the table that was written last.
    pub memory: TableMemory,
    remembered: TableId,
    other_memories: HashMap<TableId, TableMemory>,
    /// The tables that the open transaction has created.
    pub created: Vec<TableId>,
    /// The chunk of the page table that eviction has reached.
    pub eviction_hand: usize,
}

impl Desk {
    pub fn new(settings: &Settings) -> Self {
        // A record of half the limit always fits a log that a checkpoint has emptied.
        let journal_limit = usize::try_from(settings.log_limit / 2).unwrap_or(usize::MAX);
        let seed = settings.seed.unwrap_or_else(|| settings.fs.entropy());
        let mut workshop =
            Workshop::new(journal_limit, seed, settings.node_search, settings.player);
        let memory = TableMemory::new(&mut workshop);
        Self {
            workshop,
            memory,
            remembered: TableId::default(),
            other_memories: HashMap::new(),
            created: Vec::new(),
            eviction_hand: 0,
        }
    }

    /// Brings out a table's memory, and gives whether this handle has written the table before.
    pub fn recall(&mut self, table: TableId) -> bool {
        if table == self.remembered {
            return true;
        }
        let recalled = self.other_memories.remove(&table);
        let known = recalled.is_some();
        let memory = recalled.unwrap_or_else(|| TableMemory::new(&mut self.workshop));
        self.other_memories.insert(
            std::mem::replace(&mut self.remembered, table),
            std::mem::replace(&mut self.memory, memory),
        );
        known
    }

    /// Drops the memory of a table that is gone, so that the next to get its id starts afresh.
    pub fn forget(&mut self, table: TableId) {
        if table == self.remembered {
            self.recall(TableId::default());
        }
        let memories = &mut self.other_memories;
        memories.remove(&table);
        if memories.capacity() > MOST_SLACK * (memories.len() + 1) {
            memories.shrink_to_fit();
        }
    }
}

/// The writer's turn. It is given back on drop.
pub(super) struct Seat {
    desk: Option<Box<Desk>>,
    pub store: Arc<Store>,
    /// The file may have grown for pages that no checkpoint will reach.
    pub spilled: bool,
    _keeps_open: Arc<Engine>,
}

impl Seat {
    pub fn take(engine: &Arc<Engine>, wait: bool) -> Fallible<Option<Self>> {
        let store = engine.store()?;
        let seat = |desk| Self {
            desk: Some(desk),
            store: store.clone(),
            spilled: false,
            _keeps_open: engine.clone(),
        };
        let seat = store.turn.take(wait).map(seat);
        store.require_healthy()?;
        Ok(seat)
    }

    pub fn desk(&self) -> &Desk {
        self.desk
            .as_ref()
            .expect("the desk is held until the seat drops")
    }

    #[inline(always)]
    pub fn desk_mut(&mut self) -> &mut Desk {
        self.parts().1
    }

    #[inline(always)]
    pub fn parts(&mut self) -> (&Store, &mut Desk) {
        (
            &self.store,
            self.desk
                .as_mut()
                .expect("the desk is held until the seat drops"),
        )
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        if self.spilled && self.store.require_healthy().is_ok() {
            lock(&self.store.checkpointer).trim();
        }
        if let Some(mut desk) = self.desk.take() {
            desk.workshop.abort();
            for table in std::mem::take(&mut desk.created) {
                if self.store.published.newest().catalog.tree(table).table != table {
                    desk.forget(table);
                }
            }
            self.store.turn.give_back(desk);
        }
    }
}
