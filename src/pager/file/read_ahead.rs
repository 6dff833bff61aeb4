//! Telling the kernel how the map is read, from the places that are touched for the first time.
//!
//! Left alone it reads far around every fault, which makes scattered reads of a cold file many
//! times slower. Told not to, it makes a scan as much slower. So the map starts as random, a streak of
//! nearby places is read ahead of, and the kernel gets its way once enough has been touched that
//! reading the whole file would have cost no more.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use crate::disk::{Advice, Mapping};
use crate::pager::page::{PAGE_SIZE, Place, Run};
use crate::pager::policy::{READ_AHEAD_WINDOW, SCATTER_COST, STREAK_GAP, STREAK_LENGTH};

/// All of it is hints, so threads may race on it, and relaxed order is enough.
#[derive(Default)]
pub(in crate::pager) struct ReadAhead {
    touches: AtomicU32,
    last: AtomicU32,
    streak: AtomicU32,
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
        let length = if last.abs_diff(run.start.0) <= STREAK_GAP {
            self.streak.load(Relaxed) + 1
        } else {
            0
        };
        self.streak.store(length, Relaxed);
        let window = run.start.0 / READ_AHEAD_WINDOW;
        if length >= STREAK_LENGTH && self.window.swap(window + 1, Relaxed) != window + 1 {
            will_need(
                window.saturating_sub(u32::from(last > run.start.0)) * READ_AHEAD_WINDOW,
                2 * READ_AHEAD_WINDOW,
            );
        }
    }
}
