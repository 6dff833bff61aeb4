//! The page table in memory: a radix tree from ids to addresses, copied on write chunk by chunk.
//!
//! It overlays a stored checkpoint. A slot starts as "see the checkpoint", and the first reader to
//! verify the page fills in its address in the map. That is the only change made to a shared chunk.
//!
//! So only that store releases, and only loads that can meet it acquire. Everything else is written
//! while one table has the chunk to itself, and reaches other threads by the lock that publishes it.
#![allow(unsafe_code)]

use std::ptr::{NonNull, null_mut, without_provenance_mut};
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::arena::{Arena, Block, Garbage};
use super::frames::{ExtentFrame, Frame};
use super::page::{CHUNK_LEN, EXTENT_PREFIX, Epoch, Object, Page, PageId};
use crate::sync::switch_point;

/// A leaf of slots, or a branch of pointers to leaves. All zeros is a valid, empty chunk.
#[repr(C, align(64))]
pub(super) struct Chunk {
    birth: Epoch,
    pointers: [AtomicPtr<u8>; CHUNK_LEN],
}

/// An address with these flags in its low bits.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Slot(*mut u8);

const PAGE: usize = 1;
const EXTENT: usize = 2;
/// The address is of a [`Frame`] or an [`ExtentFrame`], not of a place in the map.
const FRAME: usize = 4;
/// The version that made the slot's chunk also made its frame.
const OWN: usize = 8;
const FLAGS: usize = 15;

impl Slot {
    pub const UNRESOLVED: Self = Self(null_mut());
    pub const FREE: Self = Self(without_provenance_mut(FLAGS + 1));

    /// `object` must lie in the map, where an extent follows its length.
    pub fn mapped(object: Object<'_>) -> Self {
        match object {
            Object::Page(page) => Self::flagged(page.as_ptr().cast_mut(), PAGE),
            Object::Extent(bytes) => {
                // The prefix lies outside the slice, so only the whole mapping's provenance reaches it.
                let start =
                    std::ptr::with_exposed_provenance_mut(bytes.as_ptr().addr() - EXTENT_PREFIX);
                Self::flagged(start, EXTENT)
            }
        }
    }

    pub fn own(block: Block) -> Self {
        match block {
            Block::Frame(frame) => Self::flagged(frame.as_ptr().cast(), PAGE | FRAME | OWN),
            Block::Extent(extent) => Self::flagged(extent.as_ptr().cast(), EXTENT | FRAME | OWN),
            Block::Chunk(_) => unreachable!("a chunk is never named by a slot"),
        }
    }

    fn flagged(address: *mut u8, flags: usize) -> Self {
        Self(address.map_addr(|address| address | flags))
    }

    #[inline(always)]
    fn has(self, flags: usize) -> bool {
        self.0.addr() & flags == flags
    }

    #[inline(always)]
    fn address<T>(self) -> *mut T {
        self.0.map_addr(|address| address & !FLAGS).cast()
    }

    /// # Safety
    /// The slot names an extent that lives for `'a`.
    #[inline(always)]
    unsafe fn extent<'a>(self) -> &'a [u8] {
        // SAFETY: the flag says what the address points to. The length of a mapped extent was
        // checked before its slot was filled.
        unsafe {
            if self.has(FRAME) {
                return (*self.address::<ExtentFrame>()).bytes();
            }
            let len = u64::from_le(self.address::<u64>().read()) as usize;
            std::slice::from_raw_parts(self.address::<u8>().add(EXTENT_PREFIX), len)
        }
    }
}

/// What a slot says of its id.
pub(super) enum Content<'a> {
    /// The checkpoint knows.
    Unresolved,
    Free,
    /// Verified, in the map.
    Mapped(Object<'a>),
    /// In memory. `own` if this table made it.
    Frame {
        object: Object<'a>,
        block: Block,
        birth: Epoch,
        own: bool,
    },
}

/// One version's view. Its chunks and frames belong to an [`Arena`], and its holder keeps them alive.
pub(super) struct Table {
    branches: Vec<NonNull<Chunk>>,
    epoch: Epoch,
}

// SAFETY: shared chunks change only through atomics, and shared frames never change.
unsafe impl Send for Table {}
// SAFETY: as above.
unsafe impl Sync for Table {}

impl Table {
    /// A table in which the ids of the first `chunks` chunks are unresolved. The arena must be new,
    /// so that its chunks are zeros, which are not touched until they are used.
    pub fn unresolved(arena: &mut Arena, chunks: usize, epoch: Epoch) -> Option<Self> {
        let mut table = Self {
            branches: Vec::new(),
            epoch,
        };
        for index in 0..chunks {
            if index % CHUNK_LEN == 0 {
                table.branches.push(arena.chunks.take()?);
            }
            let leaf = arena.chunks.take()?;
            // Relaxed: no other thread has the table yet.
            table.branch(index)?.pointers[index % CHUNK_LEN].store(leaf.as_ptr().cast(), Relaxed);
        }
        Some(table)
    }

    /// The next version, which shares every chunk so far.
    pub fn successor(&self) -> Self {
        Self {
            branches: self.branches.clone(),
            epoch: Epoch(self.epoch.0 + 1),
        }
    }

    /// Moves the table out, and leaves one in which every id is free.
    pub fn take(&mut self) -> Self {
        Self {
            branches: std::mem::take(&mut self.branches),
            epoch: self.epoch,
        }
    }

    pub fn is_taken(&self) -> bool {
        self.branches.is_empty()
    }

    pub fn epoch(&self) -> Epoch {
        self.epoch
    }

    #[inline(always)]
    fn branch(&self, chunk: usize) -> Option<&Chunk> {
        // SAFETY: the table's holder keeps its chunks alive.
        Some(unsafe { self.branches.get(chunk / CHUNK_LEN)?.as_ref() })
    }

    #[inline(always)]
    fn leaf(&self, chunk: usize) -> Option<&Chunk> {
        // Relaxed: a branch never changes once it is shared.
        let leaf = self.branch(chunk)?.pointers[chunk % CHUNK_LEN].load(Relaxed);
        // SAFETY: a branch points to live chunks or to nothing.
        unsafe { leaf.cast::<Chunk>().as_ref() }
    }

    /// No id of the chunk has changed since this epoch.
    pub fn chunk_birth(&self, chunk: usize) -> Epoch {
        self.leaf(chunk).map_or(Epoch(0), |leaf| leaf.birth)
    }

    #[inline(always)]
    fn slot(&self, id: PageId) -> Slot {
        self.leaf(id.chunk()).map_or(Slot::FREE, |leaf| {
            // Acquire: pairs with `resolve`.
            Slot(leaf.pointers[id.within_chunk()].load(Acquire))
        })
    }

    /// The fast path: a page that is in memory or was verified before.
    #[inline(always)]
    pub fn page(&self, id: PageId) -> Option<&Page> {
        let slot = self.slot(id);
        // SAFETY: the flag says that the address is a live page's, and changing one takes `&mut self`.
        slot.has(PAGE)
            .then(|| unsafe { NonNull::new_unchecked(slot.address::<Page>()).as_ref() })
    }

    /// The same for an extent.
    #[inline(always)]
    pub fn extent(&self, id: PageId) -> Option<&[u8]> {
        let slot = self.slot(id);
        // SAFETY: the flag says that the slot names a live extent.
        slot.has(EXTENT).then(|| unsafe { slot.extent() })
    }

    /// The page, if this table made its frame, which no other version can then see.
    #[inline(always)]
    pub fn own_page(&self, id: PageId) -> Option<NonNull<Page>> {
        let leaf = self
            .leaf(id.chunk())
            .filter(|leaf| leaf.birth == self.epoch)?;
        // Relaxed: only a slot that `set` wrote is followed, and that took `&mut self`.
        let slot = Slot(leaf.pointers[id.within_chunk()].load(Relaxed));
        NonNull::new(slot.address()).filter(|_| slot.has(PAGE | OWN))
    }

    /// Whether the id is in memory. It touches no frame, so it is cheap to ask of a whole chunk.
    pub fn has_frame(&self, id: PageId, only_own: bool) -> bool {
        self.slot(id)
            .has(if only_own { FRAME | OWN } else { FRAME })
    }

    #[inline]
    pub fn content(&self, id: PageId) -> Content<'_> {
        let slot = self.slot(id);
        let own = || slot.has(OWN) && self.chunk_birth(id.chunk()) == self.epoch;
        // SAFETY: the flags say what the address points to, and the table's holder keeps it alive.
        unsafe {
            if slot.has(PAGE | FRAME) {
                let frame = NonNull::new_unchecked(slot.address::<Frame>());
                let Frame { page, birth } = frame.as_ref();
                Content::Frame {
                    object: Object::Page(page),
                    block: Block::Frame(frame),
                    birth: *birth,
                    own: own(),
                }
            } else if slot.has(EXTENT | FRAME) {
                let frame = NonNull::new_unchecked(slot.address::<ExtentFrame>());
                let (object, birth) =
                    (Object::Extent(frame.as_ref().bytes()), frame.as_ref().birth);
                Content::Frame {
                    object,
                    block: Block::Extent(frame),
                    birth,
                    own: own(),
                }
            } else if slot.has(PAGE) {
                Content::Mapped(Object::Page(&*slot.address()))
            } else if slot.has(EXTENT) {
                Content::Mapped(Object::Extent(slot.extent()))
            } else if slot == Slot::FREE {
                Content::Free
            } else {
                Content::Unresolved
            }
        }
    }

    /// Fills in an unresolved slot. Racing readers store the same page, so either may win.
    ///
    /// # Safety
    /// `object` is what the checkpoint under this table holds for `id`.
    pub unsafe fn resolve(&self, id: PageId, object: Object<'_>) {
        if let Some(leaf) = self.leaf(id.chunk()) {
            switch_point();
            // Release: the address may lie in a map that is newer than the version of a thread that
            // loads it, and nothing else orders the making of that map before its read.
            leaf.pointers[id.within_chunk()].store(Slot::mapped(object).0, Release);
            switch_point();
        }
    }

    /// Makes the chunk this table's own, with its branch, and notes the copied ones in `garbage`.
    /// Gives whether the leaf was copied now, or `None` if memory is short.
    pub fn claim(
        &mut self,
        chunk: usize,
        arena: &mut Arena,
        garbage: &mut Vec<Garbage>,
    ) -> Option<bool> {
        let epoch = self.epoch;
        let mut copy = |shared: Option<&Chunk>, original: Option<NonNull<Chunk>>| {
            let mut fresh = arena.chunks.take()?;
            // SAFETY: the pool has just handed the block over, and any bytes are a valid chunk.
            let own = unsafe { fresh.as_mut() };
            own.birth = epoch;
            match shared {
                Some(shared) => {
                    switch_point();
                    // Acquire: pairs with `resolve`, for this table and all that follow it. A slot
                    // that is filled too late for the copy is just resolved again.
                    own.pointers
                        .iter_mut()
                        .zip(&shared.pointers)
                        .for_each(|(own, shared)| {
                            *own.get_mut() =
                                shared.load(Acquire).map_addr(|address| address & !OWN);
                        });
                    switch_point();
                }
                None => own.pointers.fill_with(AtomicPtr::default),
            }
            garbage.extend(shared.zip(original).map(|(shared, original)| Garbage {
                block: Block::Chunk(original),
                birth: shared.birth,
                charge: 0,
            }));
            Some(fresh)
        };
        let top = chunk / CHUNK_LEN;
        while self.branches.len() <= top {
            self.branches.push(copy(None, None)?);
        }
        if self.branch(chunk)?.birth != epoch {
            self.branches[top] = copy(self.branch(chunk), Some(self.branches[top]))?;
        }
        if self.chunk_birth(chunk) == epoch {
            return Some(false);
        }
        // Relaxed: the branch is this table's own by now.
        let link = &self.branch(chunk)?.pointers[chunk % CHUNK_LEN];
        let leaf = copy(self.leaf(chunk), NonNull::new(link.load(Relaxed).cast()))?;
        link.store(leaf.as_ptr().cast(), Relaxed);
        Some(true)
    }

    /// # Safety
    /// The id's chunk is claimed, and what the slot names lives as long as the table uses it.
    pub unsafe fn set(&mut self, id: PageId, slot: Slot) {
        if let Some(leaf) = self.leaf(id.chunk()) {
            // Relaxed: a claimed chunk is not shared.
            leaf.pointers[id.within_chunk()].store(slot.0, Relaxed);
        }
    }

    /// Frees the `claimed` chunks, their branches and their own frames, and empties the table.
    ///
    /// # Safety
    /// The table was never published, and `claimed` lists each of its own leaves once.
    pub unsafe fn discard(&mut self, claimed: &[usize], arena: &mut Arena) {
        let mut blocks = Vec::new();
        for &chunk in claimed {
            for id in PageId::all_in(chunk).filter(|&id| self.has_frame(id, true)) {
                if let Content::Frame { block, .. } = self.content(id) {
                    blocks.push(block);
                }
            }
            // Relaxed: no other thread ever saw the branch.
            let leaf = self
                .branch(chunk)
                .map(|branch| branch.pointers[chunk % CHUNK_LEN].load(Relaxed));
            blocks.extend(
                leaf.and_then(|leaf| NonNull::new(leaf.cast()))
                    .map(Block::Chunk),
            );
        }
        // SAFETY: the branches are alive until they are freed below.
        let own = self
            .branches
            .drain(..)
            .filter(|branch| unsafe { branch.as_ref() }.birth == self.epoch);
        for block in blocks.into_iter().chain(own.map(Block::Chunk)) {
            // SAFETY: only this table could see the block.
            unsafe { arena.free(block) };
        }
    }
}
