//! The memory that changed pages and extents live in.
#![allow(unsafe_code)]

use std::mem::MaybeUninit;
use std::ptr::NonNull;
use std::sync::Arc;

use super::page::{Epoch, Page};
use crate::disk::Slab;

const FIRST_SLAB: usize = 64 << 10;
/// One huge page.
const LARGEST_SLAB: usize = 2 << 20;

/// A page in memory. The birth fills a cache line, which also keeps the first lines of
/// successive pages out of each other's cache sets.
#[repr(C, align(64))]
pub(super) struct Frame {
    pub page: Page,
    pub birth: Epoch,
}

/// Hands out blocks for values of type `T`, and owns them all until it drops.
pub(super) struct Pool<T> {
    slabs: Vec<Slab>,
    /// The most recently freed comes last, as it is the most likely to be in the cache.
    idle: Vec<NonNull<T>>,
}

// SAFETY: the idle blocks are plain memory inside slabs that the pool owns.
unsafe impl<T> Send for Pool<T> {}

impl<T> Default for Pool<T> {
    fn default() -> Self {
        Self {
            slabs: Vec::new(),
            idle: Vec::new(),
        }
    }
}

impl<T> Pool<T> {
    /// An aligned block of initialised bytes: zeros, unless it was given back before.
    pub fn take(&mut self) -> Option<NonNull<T>> {
        if self.idle.is_empty() {
            let len = (FIRST_SLAB << self.slabs.len().min(8)).min(LARGEST_SLAB);
            let slab = Slab::new(len).ok()?;
            let first = NonNull::new(slab.address().cast::<T>())?;
            // SAFETY: each of these blocks lies wholly within the slab.
            self.idle.extend(
                (0..len / size_of::<T>())
                    .rev()
                    .map(|index| unsafe { first.add(index) }),
            );
            self.slabs.push(slab);
        }
        self.idle.pop()
    }

    pub fn give_back(&mut self, block: NonNull<T>) {
        self.idle.push(block);
    }
}

/// Heap memory whose start is read while its end is still being written.
struct Buffer(NonNull<[MaybeUninit<u8>]>);

// SAFETY: it is plain heap memory, and `ExtentFrame` keeps writes apart from reads.
unsafe impl Send for Buffer {}
// SAFETY: as above.
unsafe impl Sync for Buffer {}

impl Drop for Buffer {
    fn drop(&mut self) {
        // SAFETY: the pointer came from `Box::leak`, and this is its only owner.
        drop(unsafe { Box::from_raw(self.0.as_ptr()) });
    }
}

/// An extent in memory: the first `len` bytes of a buffer. Longer versions of the same extent
/// share the buffer, so an extent grows without being copied.
#[repr(align(16))]
pub(super) struct ExtentFrame {
    pub birth: Epoch,
    buffer: Arc<Buffer>,
    len: usize,
}

impl ExtentFrame {
    /// Joins `pieces` in a buffer of at least `capacity` bytes. `None` if memory is short.
    pub fn new(birth: Epoch, pieces: [&[u8]; 2], capacity: usize) -> Option<Self> {
        let capacity = capacity.max(pieces[0].len() + pieces[1].len());
        let mut memory = Vec::<MaybeUninit<u8>>::new();
        memory.try_reserve_exact(capacity).ok()?;
        memory.resize_with(capacity, MaybeUninit::uninit);
        let buffer = Arc::new(Buffer(NonNull::from(Box::leak(memory.into_boxed_slice()))));
        // SAFETY: nothing else has the buffer, and each step leaves only its own result.
        unsafe {
            Self {
                birth,
                buffer,
                len: 0,
            }
            .extended(birth, pieces[0])?
            .extended(birth, pieces[1])
        }
    }

    /// This extent with `more` at its end, or `None` if the buffer is too short.
    ///
    /// # Safety
    /// No longer frame of the same buffer may be read again.
    pub unsafe fn extended(&self, birth: Epoch, more: &[u8]) -> Option<Self> {
        if more.len() > self.buffer.0.len() - self.len {
            return None;
        }
        // SAFETY: the bytes lie within the buffer, after every part that may still be read.
        unsafe {
            self.buffer
                .0
                .cast::<u8>()
                .add(self.len)
                .as_ptr()
                .copy_from_nonoverlapping(more.as_ptr(), more.len())
        };
        Some(Self {
            birth,
            buffer: self.buffer.clone(),
            len: self.len + more.len(),
        })
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        // SAFETY: the first `len` bytes were written before this frame was made, and stay as they are.
        unsafe { std::slice::from_raw_parts(self.buffer.0.cast::<u8>().as_ptr(), self.len) }
    }
}
