//! Plans the checkpoints that close holes which nothing at the end of the file fits.
//!
//! One gap travels from the front of the file to its end. Each round fills it with what follows
//! it, and the places that this frees join the holes among them as the next, longer gap. What does
//! not fit the gap goes to the end of the file while there is headroom, which lengthens the gap too.

use super::free_space::FreeSpace;
use crate::error::Fallible;
use crate::pager::file::checkpoint::Checkpoint;
use crate::pager::page::{PageId, Place, Run};
use crate::pager::policy::BOOKKEEPING_COPIES;

/// What one round comes to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Round {
    /// It moves something, and the next gap starts at this place.
    Moves(Place),
    /// This extent follows the gap, and fits neither that nor any other room.
    Blocked(Run),
    /// Nothing follows the gap.
    Finished,
}

/// The moves of one round.
#[derive(Default)]
pub(in crate::pager) struct Slide {
    /// From where to where, in order of the first.
    moves: Vec<(Place, Place)>,
    /// Free places that belong to the next gap, which anything written there would split.
    pub spared: Vec<Run>,
}

impl Slide {
    /// Where the page or the extent that starts at `place` goes.
    pub fn destination(&self, place: Place) -> Option<Place> {
        let index = self.moves.binary_search_by_key(&place, |&(from, _)| from);
        Some(self.moves[index.ok()?].1)
    }

    /// Plans the round for the first gap at or after `from`, and takes its places out of `space`.
    /// The file grows to `ceiling` at most.
    pub fn plan(
        &mut self,
        checkpoint: &Checkpoint,
        space: &mut FreeSpace,
        from: Place,
        ceiling: Place,
    ) -> Fallible<Round> {
        let bookkeeping =
            checkpoint.directory().len() as u32 + checkpoint.header().manifest.run().pages;
        let ceiling = Place(ceiling.0.saturating_sub(BOOKKEEPING_COPIES * bookkeeping));
        space.shrink(Place::FIRST);
        let Some(mut gap) = space.take_first_within(from..space.end()) else {
            return Ok(Round::Finished);
        };
        // The next gap cannot reach past anything that this round writes.
        let (first, mut barrier, mut blocked) = (gap.start, space.end(), None);
        for object in occupied(checkpoint)?
            .into_iter()
            .filter(|run| run.start > first)
        {
            if object.start >= barrier {
                break;
            }
            while let Some(hole) = space.take_first_within(first..object.start) {
                self.spared.push(hole);
            }
            let destination = if object.pages <= gap.pages {
                let start = gap.start;
                (gap.start, gap.pages) = (Place(start.0 + object.pages), gap.pages - object.pages);
                start
            } else if let Some(run) = evacuate(space, object.pages, ceiling) {
                barrier = barrier.min(if run.start > first {
                    run.start
                } else {
                    barrier
                });
                run.start
            } else {
                blocked = Some(object);
                break;
            };
            self.moves.push((object.start, destination));
        }
        self.spared.extend(Some(gap).filter(|gap| gap.pages > 0));
        Ok(match self.moves.is_empty() {
            true => blocked.map_or(Round::Finished, Round::Blocked),
            false => Round::Moves(gap.start),
        })
    }
}

/// Room outside the gap. The end of the file comes first, as a hole may be close ahead.
fn evacuate(space: &mut FreeSpace, pages: u32, ceiling: Place) -> Option<Run> {
    match pages <= ceiling.0.saturating_sub(space.end().0) {
        true => space.grow(pages),
        false => space.take_tightest(pages, pages),
    }
}

/// The places of every page, extent and chunk of the page table, in order.
fn occupied(checkpoint: &Checkpoint) -> Fallible<Vec<Run>> {
    let mut runs = Vec::new();
    for (index, location) in checkpoint.directory().iter().enumerate() {
        let locations = checkpoint
            .chunk(index)?
            .into_iter()
            .flatten()
            .chain([location]);
        runs.extend(locations.filter_map(|location| Some(location.some()?.run())));
    }
    runs.sort_unstable_by_key(|run| run.start);
    // A move is known by where it starts, so two that overlap could be given the same places.
    match runs.windows(2).find(|pair| pair[0].end() > pair[1].start) {
        Some(pair) => {
            let cause = format!("the page table names place {} twice", pair[1].start.0);
            Err(checkpoint.file().corrupt(PageId::NONE, cause))
        }
        None => Ok(runs),
    }
}
