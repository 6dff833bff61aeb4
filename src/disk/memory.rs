//! Mapped memory: the read-only map of a file, and anonymous memory for frames.
//!
//! Both give out addresses and never slices, since parts of them change while others are read.

use std::fmt::Debug;
use std::io;
use std::ops::Range;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use memmap2::{MmapOptions, MmapRaw};

use super::{capped, os};

const HUGE_PAGE: usize = 2 << 20;

/// How a range of a [`Mapping`] will be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Advice {
    /// In no known order.
    Normal,
    /// At scattered places, so reading ahead is waste.
    Random,
    /// Soon.
    WillNeed,
}

/// A read-only view of a file. It outlives the file's handle and never moves.
///
/// Touching a page past the file's end raises a signal.
#[derive(Clone, Debug)]
pub struct Mapping {
    /// Its provenance is exposed.
    address: usize,
    size: usize,
    /// Unmaps the memory when it drops.
    _holder: Arc<dyn Debug + Send + Sync + RefUnwindSafe>,
}

impl Mapping {
    /// The first `size` bytes of `memory`, which the simulated disk shares with its cache.
    pub(super) fn new(memory: Arc<MmapRaw>, size: usize) -> Self {
        assert!(size <= memory.len());
        let address = memory.as_ptr().expose_provenance();
        Self::held_by(memory, address, size)
    }

    /// The `size` bytes at `address`, which stay mapped while `holder` lives.
    pub(super) fn held_by(
        holder: Arc<dyn Debug + Send + Sync + RefUnwindSafe>,
        address: usize,
        size: usize,
    ) -> Self {
        Self {
            address,
            size,
            _holder: holder,
        }
    }

    /// The address of the file's first byte, a multiple of 4096.
    pub fn address(&self) -> *const u8 {
        std::ptr::with_exposed_provenance(self.address)
    }

    /// The number of bytes mapped.
    pub fn size(&self) -> usize {
        self.size
    }

    /// Tells the system how a range will be read. Any part outside the mapping is ignored.
    pub fn advise(&self, advice: Advice, range: Range<usize>) {
        let range = range.start..range.end.min(self.size);
        if !range.is_empty() {
            os::advise(self.address + range.start..self.address + range.end, advice);
        }
    }
}

/// Zeroed memory that takes up room only once it is touched, and goes back to the system on drop.
#[derive(Debug)]
pub struct Slab {
    memory: MmapRaw,
    padding: usize,
}

impl Slab {
    /// Maps `len` bytes. From 2 MiB up, they are aligned to 2 MiB and ask for huge pages, unless
    /// address space is capped: aligning takes up to twice as much of it.
    pub fn new(len: usize) -> io::Result<Self> {
        let is_capped = capped::address_space().is_some();
        if is_capped {
            capped::require_room(len)?;
        }
        let is_huge = len >= HUGE_PAGE && !is_capped;
        let slack = if is_huge { HUGE_PAGE } else { 0 };
        let mapped = len.checked_add(slack).ok_or(io::ErrorKind::OutOfMemory)?;
        let memory = MmapRaw::from(MmapOptions::new().len(mapped).map_anon()?);
        let mut padding = 0;
        if is_huge {
            let address = memory.as_ptr().addr();
            padding = address.next_multiple_of(HUGE_PAGE) - address;
            os::prefer_huge_pages(&memory, padding..padding + len);
        }
        Ok(Self { memory, padding })
    }

    /// The same, once the system has found memory for all of it.
    #[allow(unsafe_code)]
    pub fn touched(len: usize) -> io::Result<Self> {
        let slab = Self::new(len)?;
        for offset in (0..len).step_by(4096) {
            // SAFETY: the byte lies within the slab, which nothing else has yet.
            unsafe { slab.address().add(offset).write_volatile(0) };
        }
        Ok(slab)
    }

    /// The address of the first byte, a multiple of 4096.
    pub fn address(&self) -> *mut u8 {
        self.memory.as_mut_ptr().wrapping_add(self.padding)
    }
}
