//! Where a transaction has written pages ahead of its checkpoint.

use super::page::PageId;
use crate::pager::file::manifest::{Location, LocationChunk, NO_LOCATIONS};

/// The locations that the checkpoint's page table will have for those pages, by chunk.
#[derive(Default)]
pub struct Spilled(Vec<Option<Box<LocationChunk>>>);

impl Spilled {
    pub(super) fn location(&self, id: PageId) -> Option<Location> {
        self.0.get(id.chunk())?.as_ref()?[id.within_chunk()].some()
    }

    pub(super) fn set(&mut self, id: PageId, location: Location) {
        self.0.resize(self.0.len().max(id.chunk() + 1), None);
        self.0[id.chunk()].get_or_insert_with(|| Box::new(NO_LOCATIONS))[id.within_chunk()] =
            location;
    }

    pub(super) fn take(&mut self, id: PageId) -> Option<Location> {
        std::mem::take(&mut self.0.get_mut(id.chunk())?.as_mut()?[id.within_chunk()]).some()
    }
}
