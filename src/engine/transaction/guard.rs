//! Holding the write lock, and tidying up when it is released.

use std::sync::Arc;

use crate::engine::handle::Engine;
use crate::engine::store::Store;
use crate::engine::writer_state::WriterState;
use crate::error::Fallible;
use crate::sync::lock;

const HELD: &str = "the writer's state is held until the guard drops";

/// The write lock, and the writer's state that it guards.
pub(super) struct WriteGuard {
    writer: Option<Box<WriterState>>,
    pub store: Arc<Store>,
    /// The file may have grown for pages that no checkpoint will reach.
    pub has_spilled: bool,
    _keeps_open: Arc<Engine>,
}

impl WriteGuard {
    /// `None` if another holds the lock and the caller will not wait.
    pub fn acquire(engine: &Arc<Engine>, wait: bool) -> Fallible<Option<Self>> {
        let store = engine.store()?;
        let guard = store.write_lock.acquire(wait).map(|writer| Self {
            writer: Some(writer),
            store: store.clone(),
            has_spilled: false,
            _keeps_open: engine.clone(),
        });
        store.health.require()?;
        Ok(guard)
    }

    #[cfg(feature = "unstable")]
    pub fn writer(&self) -> &WriterState {
        self.writer.as_ref().expect(HELD)
    }

    #[inline]
    pub fn writer_mut(&mut self) -> &mut WriterState {
        self.parts().1
    }

    #[inline]
    pub fn parts(&mut self) -> (&Store, &mut WriterState) {
        (&self.store, self.writer.as_mut().expect(HELD))
    }
}

impl Drop for WriteGuard {
    fn drop(&mut self) {
        let store = &self.store;
        // No checkpoint is running: see `Txn::start_spilling`. After a failure, a header may name
        // what lies past the end that the checkpointer knows.
        if self.has_spilled && store.health.require().is_ok() {
            lock(&store.checkpointer).trim();
        }
        let mut writer = self.writer.take().expect(HELD);
        writer.end_transaction(|table| store.published.newest().catalog.tree(table).table == table);
        store.write_lock.release(writer);
    }
}
