//! The next version while a transaction builds it. Dropping an edit undoes it.
#![allow(unsafe_code)]

use std::ptr::NonNull;
use std::sync::Arc;

use super::spill_state::Spill;
use crate::error::Fallible;
use crate::pager::memory::arena::Garbage;
use crate::pager::memory::block::{Block, ExtentFrame, Frame};
use crate::pager::memory::page_table::{Content, PageRef};
use crate::pager::page::{Object, PAGE_SIZE, Page, PageId};
use crate::pager::pages::Pages;
use crate::pager::policy::EXTENT_WEIGHT;
use crate::pager::version::Version;
use crate::sync::lock;

/// What an extent of `len` bytes in memory counts for against the budget.
pub fn extent_charge(len: usize) -> usize {
    len.max(PAGE_SIZE / EXTENT_WEIGHT)
        .saturating_mul(EXTENT_WEIGHT)
}

pub(super) fn charge(object: Object<'_>) -> usize {
    match object {
        Object::Page(_) => size_of::<Frame>(),
        Object::Extent(bytes) => extent_charge(bytes.len()),
    }
}

/// Changes to the newest version. Only the holder of the write lock, or of a follower's progress,
/// makes one, so a lineage has one at a time. The exception only evicts: it may commit beside an open
/// edit, which is then [rebased](Self::rebase) onto it.
pub struct Edit {
    pub(super) pages: Pages,
    pub(super) parent: Arc<Version>,
    /// The chunks of the page table that this edit has copied.
    pub(super) claimed: Vec<usize>,
    /// What the parent uses and this edit does not.
    garbage: Vec<Garbage>,
    /// What this edit's frames count for against the budget.
    pub(super) charge: usize,
    /// Boxed, because an edit is moved several times in each commit.
    pub(super) spill: Option<Box<Spill>>,
    /// The ids that this edit has freed, for reuse.
    pub(super) freed: Vec<PageId>,
    writes: u64,
}

// SAFETY: the garbage only names memory of the arena, which any thread may free under its lock.
unsafe impl Send for Edit {}
// SAFETY: through a shared reference an edit is only read, as a version is.
unsafe impl Sync for Edit {}

impl Edit {
    /// Starts from the newest version.
    pub fn new(parent: Arc<Version>) -> Self {
        let old = parent.pages();
        let pages = Pages {
            // SAFETY: the edit holds its parent until it commits or drops.
            table: unsafe { old.table.successor() },
            base: old.base.clone(),
            id_limit: old.id_limit,
        };
        Self {
            pages,
            parent,
            claimed: Vec::new(),
            garbage: Vec::new(),
            charge: 0,
            spill: None,
            freed: Vec::new(),
            writes: 0,
        }
    }

    /// The pages with the changes so far.
    #[inline]
    pub fn pages(&self) -> &Pages {
        &self.pages
    }

    /// What the changes so far count for against the memory budget.
    #[inline]
    pub fn charge(&self) -> usize {
        self.charge
    }

    /// How many times a page or an extent was changed, made or freed.
    #[inline]
    pub fn writes(&self) -> u64 {
        self.writes
    }

    /// Whether it has begun to spill, and its checkpoint has not yet taken over.
    pub fn is_spilling(&self) -> bool {
        self.spill.is_some()
    }

    /// The page, for changing. The first call for an id copies it to a frame.
    #[inline(always)]
    pub fn page_mut(&mut self, id: PageId) -> Fallible<&mut Page> {
        self.writes += 1;
        let mut page = match self.pages.table.own_page(id) {
            Some(page) => page,
            None => self.copy_to_frame(id)?,
        };
        // SAFETY: only this edit can see the frame, and the edit is borrowed exclusively.
        Ok(unsafe { page.as_mut() })
    }

    /// Replaces the content of a page that exists.
    pub fn overwrite(&mut self, id: PageId, content: &Page) -> Fallible<()> {
        if self.pages.table.own_page(id).is_some() {
            return self.page_mut(id).map(|page| page.copy_from_slice(content));
        }
        self.pages.page(id)?;
        self.writes += 1;
        self.put_frame(id, content).map(drop)
    }

    fn copy_to_frame(&mut self, id: PageId) -> Fallible<NonNull<Page>> {
        let original = NonNull::from(self.pages.page(id)?);
        // SAFETY: the original is the parent's or lent, and replacing it frees neither yet.
        self.put_frame(id, unsafe { original.as_ref() })
    }

    fn put_frame(&mut self, id: PageId, content: &Page) -> Fallible<NonNull<Page>> {
        self.claim(id)?;
        let frame = lock(&self.parent.arena).frames.take();
        let mut frame = frame.ok_or_else(|| self.pages.base.file().out_of_memory())?;
        // SAFETY: the pool has just handed the block over, and any bytes are a valid frame.
        let fresh = unsafe { frame.as_mut() };
        fresh.birth = self.pages.table.epoch();
        fresh.page.copy_from_slice(content);
        // SAFETY: the chunk was claimed above, and the frame is new.
        unsafe { self.replace(id, PageRef::own(Block::Frame(frame)), size_of::<Frame>()) };
        Ok(frame.cast())
    }

    fn put_extent_frame(&mut self, id: PageId, frame: Option<ExtentFrame>) -> Fallible<()> {
        let frame = frame.ok_or_else(|| self.pages.base.file().out_of_memory())?;
        self.claim(id)?;
        let charge = extent_charge(frame.bytes().len());
        let frame = lock(&self.parent.arena).own(frame);
        // SAFETY: the chunk was claimed above, and the frame is new.
        unsafe { self.replace(id, PageRef::own(Block::Extent(frame)), charge) };
        Ok(())
    }

    pub(super) fn claim(&mut self, id: PageId) -> Fallible<()> {
        let table = &mut self.pages.table;
        if table.chunk_birth(id.chunk()) != table.epoch() {
            let mut arena = lock(&self.parent.arena);
            // SAFETY: the table is the edit's, and the arena that of its lineage.
            let copied = unsafe { table.claim(id.chunk(), &mut arena, &mut self.garbage) };
            if copied.ok_or_else(|| self.pages.base.file().out_of_memory())? {
                self.claimed.push(id.chunk());
            }
        }
        Ok(())
    }

    /// Points a claimed id at `page_ref`, which counts for `added`, and lets go of what it named.
    ///
    /// # Safety
    /// The id's chunk is claimed. `page_ref` names nothing, a frame of this edit that no other id names,
    /// or places in the map that this edit has written.
    pub(super) unsafe fn replace(&mut self, id: PageId, page_ref: PageRef, added: usize) {
        match self.pages.table.content(id) {
            Content::Frame {
                object,
                block,
                own: true,
                ..
            } => {
                self.charge -= charge(object);
                // SAFETY: only this edit could see the frame, and its reference is overwritten below.
                unsafe { lock(&self.parent.arena).free(block) };
            }
            Content::Frame {
                object,
                block,
                birth,
                ..
            } => self.garbage.push(Garbage {
                block,
                birth,
                charge: charge(object),
            }),
            Content::Lent(_) => self.spill.iter_mut().for_each(|spill| spill.forget(id)),
            Content::Unresolved | Content::Free => {}
        }
        self.charge += added;
        if let Some(spill) = self.spill.as_mut().filter(|_| added > 0) {
            spill.note_frame(id);
        }
        // SAFETY: the caller vouches for the chunk and for what the reference names.
        unsafe { self.pages.table.set(id, page_ref) };
    }

    /// Takes an unused id into use. Ids are dense, so it is below the limit or the limit itself.
    pub(super) fn admit(&mut self, id: PageId) -> Fallible<()> {
        if id.0 == u32::MAX {
            return Err(self.pages.base.file().at_size_limit().into());
        }
        if id == PageId::NONE || id.0 > self.pages.id_limit || self.pages.is_live(id)? {
            return Err(self.pages.corrupt(
                id,
                "a new page is given an id that is in use or out of turn",
            ));
        }
        self.pages.id_limit = self.pages.id_limit.max(id.0 + 1);
        self.writes += 1;
        Ok(())
    }

    /// Makes a page under an unused id.
    pub fn create_page(&mut self, id: PageId, content: &Page) -> Fallible<()> {
        self.admit(id)?;
        self.put_frame(id, content).map(drop)
    }

    /// Makes an extent under an unused id, with room to grow to `capacity` bytes without a copy.
    pub fn create_extent(&mut self, id: PageId, bytes: &[u8], capacity: usize) -> Fallible<()> {
        self.admit(id)?;
        self.put_extent_frame(
            id,
            ExtentFrame::new(self.pages.table.epoch(), [bytes, &[]], capacity),
        )
    }

    /// Appends to an extent. Older versions go on seeing its old length. It is copied only if it
    /// is out of room or no longer in memory.
    pub fn extend_extent(&mut self, id: PageId, more: &[u8], capacity: usize) -> Fallible<()> {
        let epoch = self.pages.table.epoch();
        let in_place = match self.pages.table.content(id) {
            Content::Frame {
                block: Block::Extent(frame),
                ..
            } => Some(frame),
            _ => None,
        };
        // SAFETY: the frame is alive. An extent only grows from one version to the next, so a
        // longer frame of its buffer could only have been in an edit that was dropped: the one other
        // edit that can be open only evicts.
        let in_place = in_place.and_then(|frame| unsafe { frame.as_ref().extended(epoch, more) });
        self.writes += 1;
        let so_far = self.pages.extent(id)?;
        self.put_extent_frame(
            id,
            in_place.or_else(|| ExtentFrame::new(epoch, [so_far, more], capacity)),
        )
    }

    /// Frees a page or an extent, without reading it.
    pub fn free(&mut self, id: PageId) -> Fallible<()> {
        if !self.pages.is_live(id)? {
            return Err(self.pages.missing(id));
        }
        self.claim(id)?;
        // SAFETY: the chunk is claimed.
        unsafe { self.replace(id, PageRef::FREE, 0) };
        self.freed.push(id);
        self.writes += 1;
        Ok(())
    }

    /// Validates every page that the edit has changed, for changes that come from a file.
    pub fn validate(&self) -> Fallible<()> {
        let ids = self.claimed.iter().flat_map(|&chunk| PageId::all_in(chunk));
        ids.filter(|&id| self.pages.table.has_frame(id, true))
            .try_for_each(|id| {
                self.pages
                    .ready(id)
                    .map_or(Ok(()), |page| self.pages.base.file().validate(id, page))
            })
    }

    /// Makes the changes the newest version. Spilled pages must be in the base by now.
    pub fn commit(mut self) -> Arc<Version> {
        assert!(!self.is_spilling());
        let arena = self.parent.arena.clone();
        {
            let mut arena = lock(&arena);
            assert_eq!(
                arena.newest(),
                Some(self.parent.pages.table.epoch()),
                "two edits of one version"
            );
            arena.publish(
                self.pages.table.epoch(),
                self.charge,
                std::mem::take(&mut self.garbage),
            );
        }
        self.claimed.clear();
        let pages = Pages {
            table: self.pages.table.take(),
            base: self.pages.base.clone(),
            id_limit: self.pages.id_limit,
        };
        Arc::new(Version { pages, arena })
    }
}

impl Drop for Edit {
    fn drop(&mut self) {
        for frame in self
            .spill
            .take()
            .into_iter()
            .flat_map(|spill| spill.abandon())
        {
            // SAFETY: only this edit and its batch could see the frame.
            unsafe { lock(&self.parent.arena).free(frame) };
        }
        if !self.pages.table.is_taken() {
            // SAFETY: the table was not published, and `claim` listed each leaf when it copied it.
            unsafe {
                self.pages
                    .table
                    .discard(&self.claimed, &mut lock(&self.parent.arena))
            };
        }
    }
}
