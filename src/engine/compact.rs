//! Shrinking the file in place, by ordinary checkpoints.
//!
//! *Packing* moves the file's last pages into its holes. Extents that fit no hole can pin the end,
//! and then *sliding* joins the holes (`pager/slide.rs`).
//!
//! A reader may take hold of any of these checkpoints, and any may be the last before a failure.
//! So none of them ends more than a tenth past where the file ended at the start.

use std::sync::Arc;

use super::checkpointer::Checkpointer;
use super::state::State;
use super::store::Store;
use crate::error::Fallible;
use crate::pager::{Phase, Place, Placement, Placer, Round, Scope, Version};
use crate::sync::lock;

/// The file may grow by one part in this many.
const HEADROOM_SHARE: u32 = 10;
/// Packing stops at holes of one part in this many, which is what rewriting the page table leaves.
const PACKED_SHARE: u32 = 256;
/// Sliding rewrites most of the file, so it waits for holes of one part in this many.
const SLIDING_SHARE: u32 = 16;
/// Sliding passes over the first holes, up to one part in this many, and so over a packed front.
const SKIPPED_SHARE: u32 = 64;
/// Holes of this many pages in all are never worth a checkpoint.
const NEGLIGIBLE_PAGES: u32 = 16;

/// A round's moves free places that only the next can use, and each leaves less to move.
const PACKING_ROUNDS: usize = 8;
/// One round moves pages, the next the page table that it wrote, and the third cuts both off.
const ROUNDS_FOR_GAIN: usize = 3;
/// A gap as long as the headroom crosses the file in about ten rounds. The rest are for extents
/// that block it.
const SLIDING_ROUNDS: usize = 64;
/// A pass that shortens the file leaves more headroom, which may move what blocked it.
const SLIDING_PASSES: usize = 3;

fn with_headroom(end: Place) -> Place {
    Place(end.0.saturating_add(end.0 / HEADROOM_SHARE))
}

impl Store {
    /// Makes the file as short as its readers allow. The caller has the writer's turn.
    pub(super) fn compact(&self) -> Fallible<()> {
        let ceiling = with_headroom(self.latest().header().end);
        self.checkpoint()?;
        let checkpointer = &mut *lock(&self.checkpointer);
        // Commits that were only in the log may need more than the headroom for themselves.
        let ceiling = match checkpointer.header.end {
            end if end > ceiling => with_headroom(end),
            _ => ceiling,
        };
        Compaction {
            store: self,
            checkpointer,
            ceiling,
        }
        .run()
    }
}

struct Compaction<'a> {
    store: &'a Store,
    checkpointer: &'a mut Checkpointer,
    /// No checkpoint may end after this place.
    ceiling: Place,
}

impl Compaction<'_> {
    fn run(&mut self) -> Fallible<()> {
        self.reopen_latest()?;
        self.pack()?;
        for _ in 0..SLIDING_PASSES {
            let before = self.end();
            if self.is_tight(SLIDING_SHARE) || self.has_readers()? {
                break;
            }
            self.slide()?;
            self.pack()?;
            if self.end() >= before {
                break;
            }
        }
        Ok(())
    }

    fn end(&self) -> Place {
        self.checkpointer.header.end
    }

    /// Where the file would end with no holes.
    fn packed_end(&self) -> Place {
        let holes = self.checkpointer.latest.free_runs().iter();
        let free = holes.fold(0, |sum, free| free.run().pages.saturating_add(sum));
        Place(self.end().0.saturating_sub(free))
    }

    /// Whether the holes are within a `1 / share` part of the rest.
    fn is_tight(&self, share: u32) -> bool {
        let packed = self.packed_end().0;
        self.end().0 - packed <= packed / share + NEGLIGIBLE_PAGES
    }

    /// Whether someone reads an old checkpoint, so that the places which a round frees stay taken.
    fn has_readers(&self) -> Fallible<bool> {
        Ok(!self.checkpointer.held(None)?.is_empty())
    }

    fn pack(&mut self) -> Fallible<()> {
        let mut rounds_without_gain = 0;
        for _ in 0..PACKING_ROUNDS {
            if self.is_tight(PACKED_SHARE) || rounds_without_gain == ROUNDS_FOR_GAIN {
                break;
            }
            let (before, placer) = (self.end(), self.checkpointer.placer(Placement::Low)?);
            if !self.relocate(placer, Scope::After(self.packed_end()))? {
                break;
            }
            rounds_without_gain = match self.end() < before {
                true => 0,
                false => rounds_without_gain + 1,
            };
        }
        Ok(self.checkpointer.latest.file().trim(self.end())?)
    }

    /// The first hole that is worth sliding from.
    fn first_gap(&self) -> Option<Place> {
        let mut allowed = self.packed_end().0 / SKIPPED_SHARE;
        for free in self.checkpointer.latest.free_runs() {
            match allowed.checked_sub(free.run().pages) {
                Some(left) => allowed = left,
                None => return Some(free.run().start),
            }
        }
        None
    }

    fn slide(&mut self) -> Fallible<()> {
        let Some(mut from) = self.first_gap() else {
            return Ok(());
        };
        // The headroom is counted from the packed file where that is enough, so that calls which
        // are all interrupted do not each add a tenth.
        let mut ceiling = self.ceiling.min(with_headroom(self.end()));
        let mut last_blocked = None;
        for _ in 0..SLIDING_ROUNDS {
            if self.has_readers()? {
                break;
            }
            let mut placer = self.checkpointer.placer(Placement::Low)?;
            match placer.plan_slide(from, ceiling)? {
                Round::Finished => break,
                Round::Moves(next) => match self.relocate(placer, Scope::Planned)? {
                    true => from = next,
                    false => break,
                },
                Round::Blocked(extent) if last_blocked == Some(extent) => from = extent.end(),
                // The room is split between the gap and the headroom. Packing brings it together.
                Round::Blocked(extent) => {
                    drop(placer);
                    self.pack()?;
                    (last_blocked, ceiling) = (Some(extent), self.ceiling);
                }
            }
        }
        Ok(())
    }

    /// Takes a checkpoint that only moves pages. Gives false, and leaves the last checkpoint, if
    /// the new page table and manifest would take the file past the ceiling.
    fn relocate(&mut self, placer: Placer, scope: Scope) -> Fallible<bool> {
        let (store, checkpointer) = (self.store, &mut *self.checkpointer);
        let state = store.published.newest();
        let mut flush = checkpointer.plan(placer, scope, &state, Some(store.generation));
        while flush.phase() != Phase::Sync {
            checkpointer.step(&mut flush, state.version.pages())?;
        }
        if flush.end() > self.ceiling {
            drop(flush);
            checkpointer.trim();
            return Ok(false);
        }
        store.flush_now(checkpointer, flush, state.version.pages())?;
        // The newest state still points to the old places, so nothing may be built on it.
        self.reopen_latest()
            .inspect_err(|error| drop(store.failure.set(error.to_string())))?;
        Ok(true)
    }

    /// Publishes the last checkpoint, which holds the newest commit, with no frame and no address.
    fn reopen_latest(&self) -> Fallible<()> {
        let version = Version::open(self.checkpointer.latest.clone())?;
        let newest = self.store.published.newest();
        self.store.published.publish(|| State {
            version,
            ..Arc::unwrap_or_clone(newest)
        });
        Ok(())
    }
}
