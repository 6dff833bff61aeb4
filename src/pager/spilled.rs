//! Where a transaction has written pages ahead of its checkpoint.

use super::manifest::{NO_ENTRIES, StoredChunk, StoredEntry};
use super::page::PageId;

/// The entries that the checkpoint's page table will have for those pages, by chunk.
#[derive(Default)]
pub struct Spilled(Vec<Option<Box<StoredChunk>>>);

impl Spilled {
    pub(super) fn entry(&self, id: PageId) -> Option<StoredEntry> {
        self.0.get(id.chunk())?.as_ref()?[id.within_chunk()].some()
    }

    pub(super) fn set(&mut self, id: PageId, entry: StoredEntry) {
        self.0.resize(self.0.len().max(id.chunk() + 1), None);
        self.0[id.chunk()].get_or_insert_with(|| Box::new(NO_ENTRIES))[id.within_chunk()] = entry;
    }

    pub(super) fn take(&mut self, id: PageId) -> Option<StoredEntry> {
        std::mem::take(&mut self.0.get_mut(id.chunk())?.as_mut()?[id.within_chunk()]).some()
    }
}
