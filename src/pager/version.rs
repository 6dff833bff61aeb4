//! Reading pages by id, and the immutable versions that snapshots hold.
#![allow(unsafe_code)]

use std::sync::{Arc, Weak};

use super::arena::{Arena, Memory};
use super::page::{CHUNK_LEN, Epoch, Object, Page, PageId};
use super::stored::Stored;
use super::table::{Content, Table};
use crate::error::{Error, Fallible};
use crate::sync::{Mutex, lock};

/// All pages as one version or one edit sees them. Reading takes no lock.
pub struct Pages {
    pub(super) table: Table,
    /// Holds every page that `table` leaves unresolved or finds in the map.
    pub(super) base: Arc<Stored>,
    pub(super) id_limit: u32,
}

impl Pages {
    /// The page with this id. It is an error if there is none.
    #[inline(always)]
    pub fn page(&self, id: PageId) -> Fallible<&Page> {
        match self.table.page(id) {
            Some(page) => Ok(page),
            None => self.first_touch(id),
        }
    }

    #[cold]
    fn first_touch(&self, id: PageId) -> Fallible<&Page> {
        match self.object(id)? {
            Some(Object::Page(page)) => Ok(page),
            Some(Object::Extent(_)) => Err(self.corrupt(id, "expected a page, found an extent")),
            None => Err(self.missing(id)),
        }
    }

    /// The page with this id, if there is one and it is sound. For ids that are only hints.
    #[inline(always)]
    pub fn hinted(&self, id: PageId) -> Option<&Page> {
        self.table.page(id).or_else(|| self.first_hinted(id))
    }

    #[cold]
    fn first_hinted(&self, id: PageId) -> Option<&Page> {
        // A hint must not cost the checksum of a large value.
        let unresolved = matches!(self.table.content(id), Content::Unresolved);
        if !unresolved || self.base.entry(id).ok()??.is_extent() {
            return None;
        }
        self.first_touch(id).ok()
    }

    /// The page with this id, if reading it needs no verification.
    #[inline(always)]
    pub fn ready(&self, id: PageId) -> Option<&Page> {
        self.table.page(id)
    }

    /// The extent with this id. It is an error if there is none.
    #[inline(always)]
    pub fn extent(&self, id: PageId) -> Fallible<&[u8]> {
        match self.table.extent(id) {
            Some(bytes) => Ok(bytes),
            None => self.first_touch_of_extent(id),
        }
    }

    #[cold]
    fn first_touch_of_extent(&self, id: PageId) -> Fallible<&[u8]> {
        match self.object(id)? {
            Some(Object::Extent(bytes)) => Ok(bytes),
            Some(Object::Page(_)) => Err(self.corrupt(id, "expected an extent, found a page")),
            None => Err(self.missing(id)),
        }
    }

    /// Whatever has this id, verified if this is its first touch.
    #[inline]
    pub fn object(&self, id: PageId) -> Fallible<Option<Object<'_>>> {
        match self.table.content(id) {
            Content::Mapped(object) | Content::Frame { object, .. } => Ok(Some(object)),
            Content::Free => Ok(None),
            Content::Unresolved => self.resolve(id),
        }
    }

    #[cold]
    fn resolve(&self, id: PageId) -> Fallible<Option<Object<'_>>> {
        let object = self.base.load(id)?;
        if let Some(object) = object {
            // SAFETY: it comes from the checkpoint under the table. Other versions that share the
            // chunk have the id unresolved too, so their checkpoints hold it at the same place.
            unsafe { self.table.resolve(id, object) };
        }
        Ok(object)
    }

    /// Whether the id is in use. It reads no page.
    pub fn is_live(&self, id: PageId) -> Fallible<bool> {
        match self.table.content(id) {
            Content::Free => Ok(false),
            Content::Unresolved => Ok(self.base.entry(id)?.is_some()),
            Content::Mapped(_) | Content::Frame { .. } => Ok(true),
        }
    }

    /// Whether the id is read from memory rather than from the file.
    #[cfg(feature = "unstable")]
    pub fn is_in_memory(&self, id: PageId) -> bool {
        self.table.has_frame(id, false)
    }

    /// Every id in use is below this.
    pub fn id_limit(&self) -> u32 {
        self.id_limit
    }

    /// The checkpoint under these pages.
    pub fn base(&self) -> &Arc<Stored> {
        &self.base
    }

    /// An error that names the file and the page.
    #[cold]
    pub fn corrupt(&self, id: PageId, cause: impl Into<String>) -> Box<Error> {
        self.base.file().corrupt(id, cause)
    }

    #[cold]
    pub(super) fn missing(&self, id: PageId) -> Box<Error> {
        self.corrupt(id, format!("id {id} is referred to, but is not in use"))
    }
}

/// One state of all pages. It never changes, and keeps what it sees alive.
pub struct Version {
    pub(super) pages: Pages,
    pub(super) arena: Arc<Mutex<Arena>>,
}

impl Version {
    /// The state of a checkpoint, as the first of a new line of versions. The line before it ends.
    pub fn open(base: Arc<Stored>) -> Fallible<Arc<Self>> {
        let mut arena = Arena::default();
        let (id_limit, epoch) = (base.header().id_limit, base.epoch);
        let table = Table::unresolved(&mut arena, (id_limit as usize).div_ceil(CHUNK_LEN), epoch);
        let table = table.ok_or_else(|| base.file().out_of_memory())?;
        arena.publish(epoch, 0, Vec::new());
        let arena = Arc::new(Mutex::new(arena));
        let mut lines = lock(&base.file().lines);
        lines.retain(|line| line.strong_count() > 0);
        if let Some(line) = lines.last().and_then(Weak::upgrade) {
            lock(&line).end();
        }
        lines.push(Arc::downgrade(&arena));
        drop(lines);
        Ok(Arc::new(Self {
            pages: Pages {
                table,
                base,
                id_limit,
            },
            arena,
        }))
    }

    /// The pages.
    #[inline(always)]
    pub fn pages(&self) -> &Pages {
        &self.pages
    }

    /// The memory that the newest version of this line uses.
    pub fn memory(&self) -> Memory {
        lock(&self.arena).memory
    }

    /// As [`Self::memory`], and has this line of versions keep little idle memory beyond `budget`.
    pub fn memory_within(&self, budget: usize) -> Memory {
        let mut arena = lock(&self.arena);
        arena.budget = Some(budget);
        arena.memory
    }

    /// The bytes of frames that only older versions hold, in all lines of this handle.
    pub fn held_by_old_versions(&self) -> usize {
        let lines = lock(&self.pages.base.file().lines);
        let arenas = lines.iter().filter_map(Weak::upgrade);
        arenas
            .map(|arena| lock(&arena).held_by_old_versions())
            .sum()
    }

    /// Notes that a checkpoint of this version, which must be the newest, has begun.
    pub fn flush_began(&self) {
        let mut arena = lock(&self.arena);
        arena.covered = self.pages.table.epoch();
        arena.memory = Memory {
            dirty: 0,
            flushing: Some(arena.memory.resident),
            ..arena.memory
        };
    }

    /// Notes that the checkpoint has ended. After a failure every frame counts as dirty.
    pub fn flush_ended(&self, durable: bool) {
        let mut arena = lock(&self.arena);
        arena.memory.flushing = None;
        if !durable {
            arena.covered = Epoch(0);
            arena.memory.dirty = arena.memory.resident;
        }
    }
}

impl Drop for Version {
    fn drop(&mut self) {
        // SAFETY: whatever was read through this version borrowed from it.
        unsafe { lock(&self.arena).release(&self.pages.table, self.pages.id_limit) };
    }
}
