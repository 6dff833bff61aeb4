//! Owns the memory of a line of versions, and frees each block as soon as no version can see it.
//!
//! A replaced block waits with the newest live version that sees it. When that version goes, the
//! block passes to the next older one if that one sees it too, and is freed otherwise. So an old
//! reader holds only what was there when it began.
//!
//! A line ends when its handle opens another from a later checkpoint. Nothing replaces its last
//! version's frames then, so they are freed when that version goes, unless an older one sees them.
#![allow(unsafe_code)]

use std::cmp::Ordering;
use std::collections::{BTreeMap, BinaryHeap, HashSet};
use std::ptr::NonNull;

use super::frames::{ExtentFrame, Frame};
use super::page::{CHUNK_LEN, Epoch, PageId};
use super::pool::Pool;
use super::table::{Chunk, Content, Table};

/// A piece of memory that an arena owns.
#[derive(Clone, Copy)]
pub(super) enum Block {
    Chunk(NonNull<Chunk>),
    Frame(NonNull<Frame>),
    Extent(NonNull<ExtentFrame>),
}

/// A block that the newest version no longer uses.
#[derive(Clone, Copy)]
pub(super) struct Garbage {
    pub block: Block,
    pub birth: Epoch,
    /// What it counted for against the memory budget.
    pub charge: usize,
}

/// By birth, so that a heap gives the youngest first.
impl Ord for Garbage {
    fn cmp(&self, other: &Self) -> Ordering {
        self.birth.cmp(&other.birth)
    }
}

impl PartialOrd for Garbage {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Garbage {
    fn eq(&self, other: &Self) -> bool {
        self.birth == other.birth
    }
}

impl Eq for Garbage {}

/// How much of the memory budget is in use, in bytes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Memory {
    /// The frames of the newest version.
    pub resident: usize,
    /// Those of them that no checkpoint, finished or running, covers.
    pub dirty: usize,
    /// The frames of the version that a running checkpoint writes.
    pub flushing: Option<usize>,
    /// Frames are scattered over memory that would go back to the system if they were evicted.
    pub is_scattered: bool,
}

impl Memory {
    /// The frames that the newest version and a running checkpoint hold between them, at most.
    pub fn charged(&self) -> usize {
        self.flushing
            .map_or(self.resident, |flushing| flushing + self.dirty)
    }
}

#[derive(Default)]
pub(super) struct Arena {
    pub chunks: Pool<Chunk>,
    pub frames: Pool<Frame>,
    extents: HashSet<NonNull<ExtentFrame>>,
    /// The versions that someone holds, each with the replaced blocks that no newer one sees.
    live: BTreeMap<Epoch, BinaryHeap<Garbage>>,
    pub memory: Memory,
    /// Frames born after this are dirty.
    pub covered: Epoch,
    /// The memory budget, beyond which idle memory is given back.
    pub budget: Option<usize>,
    /// No version will be added.
    has_ended: bool,
}

// SAFETY: the pointers name memory that the arena owns, and that is not tied to a thread.
unsafe impl Send for Arena {}

impl Arena {
    pub fn own(&mut self, extent: ExtentFrame) -> NonNull<ExtentFrame> {
        let extent = NonNull::from(Box::leak(Box::new(extent)));
        self.extents.insert(extent);
        extent
    }

    /// # Safety
    /// The block is this arena's, is not yet free, and will not be used again.
    pub unsafe fn free(&mut self, block: Block) {
        match block {
            Block::Chunk(chunk) => self.chunks.give_back(chunk),
            Block::Frame(frame) => self.frames.give_back(frame),
            Block::Extent(extent) => {
                self.extents.remove(&extent);
                // SAFETY: `own` leaked this box, and the caller gives up the last use of it.
                drop(unsafe { Box::from_raw(extent.as_ptr()) });
            }
        }
    }

    /// The newest live version.
    pub fn newest(&self) -> Option<Epoch> {
        self.live.last_key_value().map(|(&epoch, _)| epoch)
    }

    /// Registers a version that adds frames worth `added` to the newest, and replaces `garbage`.
    pub fn publish(&mut self, epoch: Epoch, added: usize, garbage: Vec<Garbage>) {
        self.memory.resident += added;
        self.memory.dirty += added;
        for replaced in &garbage {
            self.memory.resident -= replaced.charge;
            if replaced.birth > self.covered {
                self.memory.dirty -= replaced.charge;
            }
        }
        if let Some(mut parent) = self.live.last_entry() {
            parent.insert(garbage.into());
        }
        self.live.insert(epoch, BinaryHeap::new());
    }

    /// Lets go of the version that has `table`, in which every id is below `id_limit`.
    ///
    /// # Safety
    /// Nothing will be read through the version again.
    pub unsafe fn release(&mut self, table: &Table, id_limit: u32) {
        let (epoch, was_newest) = (table.epoch(), self.newest() == Some(table.epoch()));
        let mut garbage = self
            .live
            .remove(&epoch)
            .expect("a version is released once");
        let older = self
            .live
            .range(..epoch)
            .next_back()
            .map(|(&older, _)| older);
        let Some(older) = older else {
            for garbage in garbage {
                // SAFETY: newer versions replaced the block, and there is no older one.
                unsafe { self.free(garbage.block) };
            }
            return self.shed();
        };
        while let Some(&youngest) = garbage.peek().filter(|youngest| youngest.birth > older) {
            garbage.pop();
            // SAFETY: newer versions replaced the block, and older ones were born before it.
            unsafe { self.free(youngest.block) };
        }
        let passed = self.live.entry(older).or_default();
        // This costs by the smaller heap, so a block that many versions see is not moved by each.
        passed.append(&mut garbage);
        if was_newest {
            // The older one is now the newest, and will give up its frames as this one does.
            passed.retain(|garbage| matches!(garbage.block, Block::Chunk(_)));
            for frame in frames_born_after(older, table, id_limit) {
                // SAFETY: there is no newer version, and older ones were born before the frame.
                unsafe { self.free(frame) };
            }
        }
        self.shed();
    }

    /// Notes that no version will be added, so that no idle memory is needed any more.
    pub fn end(&mut self) {
        if !std::mem::replace(&mut self.has_ended, true) {
            self.shed();
        }
    }

    fn shed(&mut self) {
        if self.has_ended {
            self.frames.shed_all();
            self.chunks.shed_all();
        } else if let Some(budget) = self.budget {
            let unused = budget.saturating_sub(self.memory.resident);
            self.frames.shed(unused, budget / 8);
            self.chunks.shed(0, budget / 8);
            self.memory.is_scattered = self.frames.is_shedding();
        }
    }

    /// The bytes of frames that only old versions hold, which is all of them once the line has ended.
    pub fn held_by_old_versions(&self) -> usize {
        // SAFETY: the arena owns each of these extents.
        let len = |extent: &NonNull<ExtentFrame>| unsafe { extent.as_ref() }.bytes().len();
        if self.has_ended {
            return self.frames.bytes_in_use() + self.extents.iter().map(len).sum::<usize>();
        }
        let size = |garbage: &Garbage| match &garbage.block {
            Block::Extent(extent) => len(extent),
            _ => garbage.charge,
        };
        self.live.values().flatten().map(size).sum()
    }
}

fn frames_born_after(older: Epoch, table: &Table, id_limit: u32) -> impl Iterator<Item = Block> {
    let chunks = 0..(id_limit as usize).div_ceil(CHUNK_LEN);
    let changed = chunks.filter(move |&chunk| table.chunk_birth(chunk) > older);
    changed
        .flat_map(PageId::all_in)
        .filter_map(move |id| match table.content(id) {
            Content::Frame { block, birth, .. } if birth > older => Some(block),
            _ => None,
        })
}

impl Drop for Arena {
    fn drop(&mut self) {
        for extent in std::mem::take(&mut self.extents) {
            // SAFETY: every version holds the arena, so none is left to read the extent.
            unsafe { self.free(Block::Extent(extent)) };
        }
    }
}
