//! Writing an edit's pages to the file ahead of its checkpoint, when they do not fit in memory.

use std::collections::BTreeMap;

use super::Edit;
use crate::error::Fallible;
use crate::pager::flush::NO_ENTRIES;
use crate::pager::manifest::{StoredChunk, StoredEntry};
use crate::pager::page::{Object, PageId};
use crate::pager::placer::Placer;
use crate::pager::stored;
use crate::pager::table::Slot;

/// The pages that an edit has written to the file ahead of its checkpoint.
#[derive(Default)]
pub(in crate::pager) struct Spill {
    chunks: BTreeMap<usize, Box<StoredChunk>>,
    /// Spilled, and changed or freed since.
    outdated: Vec<StoredEntry>,
}

impl Spill {
    pub fn entry(&self, id: PageId) -> Option<StoredEntry> {
        self.chunks.get(&id.chunk())?[id.within_chunk()].some()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.chunks.is_empty()
    }

    pub(super) fn forget(&mut self, id: PageId) {
        if let Some(chunk) = self.chunks.get_mut(&id.chunk()) {
            self.outdated
                .extend(std::mem::take(&mut chunk[id.within_chunk()]).some());
        }
    }

    fn give_back_outdated(&mut self, placer: &mut Placer) -> Fallible<()> {
        self.outdated
            .drain(..)
            .try_for_each(|entry| placer.retire(entry))
    }
}

impl Edit {
    /// Makes an extent under an unused id straight in the file. The edit must then commit by a
    /// checkpoint that uses the same placer.
    pub fn create_extent_in_file(
        &mut self,
        id: PageId,
        bytes: &[u8],
        placer: &mut Placer,
    ) -> Fallible<()> {
        self.admit(id)?;
        self.claim(id)?;
        self.spill.give_back_outdated(placer)?;
        let entry = placer.put(Object::Extent(bytes))?;
        self.point_to_file(&[(id, entry)], placer)
    }

    /// Moves frames to the file until the edit counts for at most `keep`. It must then commit by
    /// a checkpoint that uses the same placer.
    pub fn spill(&mut self, keep: usize, placer: &mut Placer) -> Fallible<()> {
        for _ in 0..self.claimed.len() {
            if self.charge <= keep {
                break;
            }
            self.spill.give_back_outdated(placer)?;
            self.spill_hand = (self.spill_hand + 1) % self.claimed.len();
            let mut written = Vec::new();
            for id in PageId::all_in(self.claimed[self.spill_hand])
                .filter(|&id| self.pages.table.has_frame(id, true))
            {
                if let Some(object) = self.pages.object(id)? {
                    written.push((id, placer.put(object)?));
                }
            }
            self.point_to_file(&written, placer)?;
        }
        Ok(())
    }

    fn point_to_file(
        &mut self,
        written: &[(PageId, StoredEntry)],
        placer: &mut Placer,
    ) -> Fallible<()> {
        placer.drain()?;
        let region = self.pages.base.file().region(placer.end())?;
        for &(id, entry) in written {
            // SAFETY: the run has just been written. The placer gets it back only after the slot
            // is replaced, which takes `&mut self` and so ends every borrow of the bytes.
            let object =
                unsafe { region.bytes(entry.run()) }.and_then(|bytes| stored::object(entry, bytes));
            let object = object.ok_or_else(|| {
                self.pages
                    .corrupt(id, "it does not read back as it was written")
            })?;
            self.replace(id, Slot::mapped(object), 0);
            self.spill
                .chunks
                .entry(id.chunk())
                .or_insert_with(|| Box::new(NO_ENTRIES))[id.within_chunk()] = entry;
        }
        Ok(())
    }

    pub(in crate::pager) fn take_spill(&mut self, placer: &mut Placer) -> Fallible<Spill> {
        self.spill.give_back_outdated(placer)?;
        Ok(std::mem::take(&mut self.spill))
    }
}
