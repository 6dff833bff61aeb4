//! Ends the program at an allocation that only a forged length can explain.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;

const LIMIT: usize = 128 << 20;

struct Capped;

#[global_allocator]
static ALLOCATOR: Capped = Capped;

/// Returning null would let a fallible allocation pass unnoticed.
fn admit(size: usize) {
    if size > LIMIT {
        let _ = writeln!(std::io::stderr(), "an allocation of {size} bytes");
        std::process::abort();
    }
}

// SAFETY: every call that returns is the system allocator's.
unsafe impl GlobalAlloc for Capped {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        admit(layout.size());
        // SAFETY: the caller keeps the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        admit(size);
        // SAFETY: the caller keeps the same contract.
        unsafe { System.realloc(block, layout, size) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the same contract.
        unsafe { System.dealloc(block, layout) }
    }
}
