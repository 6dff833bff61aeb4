//! Owns the memory of a line of versions, and frees each block as soon as no version can see it.
//!
//! A replaced block waits with the newest live version that sees it. When that version goes, the
//! block passes to the next older one if that one sees it too, and is freed otherwise. So an old
//! reader holds only what was there when it began.
#![allow(unsafe_code)]

use std::collections::HashSet;
use std::ptr::NonNull;

use super::frames::{ExtentFrame, Frame};
use super::page::Epoch;
use super::pool::Pool;
use super::table::Chunk;
use super::version::Version;
use crate::sync::lock;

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

struct LiveVersion {
    epoch: Epoch,
    garbage: Vec<Garbage>,
}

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
    /// Oldest first.
    live: Vec<LiveVersion>,
    pub memory: Memory,
    /// Frames born after this are dirty.
    pub covered: Epoch,
    /// The writer's memory budget, beyond which idle memory is given back.
    budget: Option<usize>,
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
        self.live.last().map(|version| version.epoch)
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
        if let Some(parent) = self.live.last_mut() {
            parent.garbage = garbage;
        }
        self.live.push(LiveVersion {
            epoch,
            garbage: Vec::new(),
        });
    }

    /// # Safety
    /// Nothing will be read through the version again.
    pub unsafe fn release(&mut self, epoch: Epoch) {
        let Ok(index) = self
            .live
            .binary_search_by_key(&epoch, |version| version.epoch)
        else {
            return;
        };
        for garbage in self.live.remove(index).garbage {
            match self.live[..index].last_mut() {
                Some(older) if older.epoch >= garbage.birth => older.garbage.push(garbage),
                // SAFETY: newer versions replaced the block, and older ones were born before it.
                _ => unsafe { self.free(garbage.block) },
            }
        }
        if let Some(budget) = self.budget {
            let unused = budget.saturating_sub(self.memory.resident);
            self.frames.shed(unused, budget / 8);
            self.chunks.shed(0, budget / 8);
            self.memory.is_scattered = self.frames.is_shedding();
        }
    }

    /// The bytes of frames that only old versions hold.
    pub fn held_by_old_versions(&self) -> usize {
        let size = |garbage: &Garbage| match garbage.block {
            Block::Extent(_) => garbage.charge / super::edit::EXTENT_WEIGHT,
            _ => garbage.charge,
        };
        self.live
            .iter()
            .flat_map(|version| &version.garbage)
            .map(size)
            .sum()
    }
}

impl Version {
    /// As [`Self::memory`], and has this line of versions keep little idle memory beyond `budget`.
    pub fn memory_within(&self, budget: usize) -> Memory {
        let mut arena = lock(&self.arena);
        arena.budget = Some(budget);
        arena.memory
    }
}

impl Drop for Arena {
    fn drop(&mut self) {
        for extent in std::mem::take(&mut self.extents) {
            // SAFETY: every version holds the arena, so none is left to read the extent.
            unsafe { self.free(Block::Extent(extent)) };
        }
    }
}
