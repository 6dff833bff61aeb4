//! Telling the kernel how the map is read, from the places that are touched for the first time.
//!
//! Left alone it reads far around every fault, which makes scattered reads of a cold file many
//! times slower. Told not to, it makes a scan as much slower. So the map starts as random, a run of
//! nearby places is read ahead of, and the kernel gets its way once enough has been touched that
//! reading the whole file would have cost no more.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::page::{PAGE_SIZE, Place, Run};
use crate::disk::{Advice, Mapping};

/// A scattered read takes about as long as this many pages of a long one.
const SCATTER_COST: u32 = 64;
/// Touches in a row, each this near the last, that make a run.
const RUN_LENGTH: u32 = 3;
const NEAR: u32 = 64;
/// A run is read ahead in aligned windows of this many pages.
const WINDOW: u32 = 512;

/// All of it is hints, so threads may race on it, and relaxed order is enough.
#[derive(Default)]
pub(super) struct ReadAhead {
    touches: AtomicU32,
    last: AtomicU32,
    run_length: AtomicU32,
    /// The window that was last read ahead from, counted from 1.
    window: AtomicU32,
}

impl ReadAhead {
    pub fn start(&self, mapping: &Mapping) {
        self.touches.store(0, Relaxed);
        mapping.advise(Advice::Random, 0..mapping.size());
    }

    /// Notes that `run` is about to be read for the first time, in a file that ends at `end`.
    pub fn touch(&self, mapping: &Mapping, run: Run, end: Place) {
        let will_need = |first: u32, pages: u32| {
            let bytes = |place: u32| place.min(end.0) as usize * PAGE_SIZE;
            mapping.advise(
                Advice::WillNeed,
                bytes(first)..bytes(first.saturating_add(pages)),
            );
        };
        if run.pages > 1 {
            will_need(run.start.0, run.pages);
        }
        let touches = self.touches.load(Relaxed);
        if touches == u32::MAX {
            return;
        }
        // One long extent is a scan by itself.
        if touches.saturating_add(run.pages) >= end.0 / SCATTER_COST {
            self.touches.store(u32::MAX, Relaxed);
            return mapping.advise(Advice::Normal, 0..mapping.size());
        }
        self.touches.store(touches + 1, Relaxed);
        let last = self.last.swap(run.start.0, Relaxed);
        let length = if last.abs_diff(run.start.0) <= NEAR {
            self.run_length.load(Relaxed) + 1
        } else {
            0
        };
        self.run_length.store(length, Relaxed);
        let window = run.start.0 / WINDOW;
        if length >= RUN_LENGTH && self.window.swap(window + 1, Relaxed) != window + 1 {
            will_need(
                window.saturating_sub(u32::from(last > run.start.0)) * WINDOW,
                2 * WINDOW,
            );
        }
    }
}
