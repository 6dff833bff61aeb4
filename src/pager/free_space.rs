//! The places that the next checkpoint may write to, indexed by position and by size.

use std::collections::{BTreeMap, BTreeSet};

use super::page::{Place, Run};

/// Free runs, with adjacent ones merged, and the end of the file.
pub(super) struct FreeSpace {
    by_start: BTreeMap<Place, u32>,
    by_size: BTreeSet<(u32, Place)>,
    free_pages: u32,
    end: Place,
}

impl FreeSpace {
    pub fn new(end: Place) -> Self {
        Self {
            by_start: BTreeMap::new(),
            by_size: BTreeSet::new(),
            free_pages: 0,
            end,
        }
    }

    pub fn end(&self) -> Place {
        self.end
    }

    pub fn free_pages(&self) -> u32 {
        self.free_pages
    }

    pub fn runs(&self) -> impl DoubleEndedIterator<Item = Run> + ExactSizeIterator {
        self.by_start
            .iter()
            .map(|(&start, &pages)| Run { start, pages })
    }

    fn unlist(&mut self, run: Run) {
        self.by_start.remove(&run.start);
        self.by_size.remove(&(run.pages, run.start));
        self.free_pages = self.free_pages.saturating_sub(run.pages);
    }

    pub fn release(&mut self, mut run: Run) {
        if run.pages == 0 {
            return;
        }
        if let Some((&start, &pages)) = self.by_start.range(..run.start).next_back()
            && (Run { start, pages }).end() == run.start
        {
            self.unlist(Run { start, pages });
            run = Run {
                start,
                pages: pages + run.pages,
            };
        }
        if let Some(&pages) = self.by_start.get(&run.end()) {
            self.unlist(Run {
                start: run.end(),
                pages,
            });
            run.pages += pages;
        }
        self.by_start.insert(run.start, run.pages);
        self.by_size.insert((run.pages, run.start));
        self.free_pages = self.free_pages.saturating_add(run.pages);
    }

    /// Takes up to `most` places from the start of a free run.
    fn carve(&mut self, free: Run, most: u32) -> Run {
        self.unlist(free);
        let taken = Run {
            start: free.start,
            pages: free.pages.min(most),
        };
        self.release(Run {
            start: taken.end(),
            pages: free.pages - taken.pages,
        });
        taken
    }

    /// From `least` to `most` places: the tightest run that holds `most`, or else the longest.
    pub fn take_best(&mut self, least: u32, most: u32) -> Option<Run> {
        let tightest = self.by_size.range((most, Place(0))..).next();
        let &(pages, start) = tightest
            .or(self.by_size.last())
            .filter(|(pages, _)| *pages >= least)?;
        Some(self.carve(Run { start, pages }, most))
    }

    /// From `least` to `most` places, as near the start of the file as the size index can tell.
    pub fn take_low(&mut self, least: u32, most: u32) -> Option<Run> {
        Some(self.carve(self.lowest(least)?, most))
    }

    /// The lowest run of `least` places or more. It looks at one run of each size that fits.
    pub fn lowest(&self, least: u32) -> Option<Run> {
        if least == 1 {
            return self.runs().next();
        }
        let first_of_size = |pages: u32| self.by_size.range((pages, Place(0))..).next();
        std::iter::successors(first_of_size(least), |(pages, _)| {
            first_of_size(pages.checked_add(1)?)
        })
        .map(|&(pages, start)| Run { start, pages })
        .min_by_key(|run| run.start)
    }

    /// Takes places at the end of the file, or `None` at the format's limit.
    pub fn grow(&mut self, pages: u32) -> Option<Run> {
        let start = self.end;
        self.end = Place(start.0.checked_add(pages)?);
        Some(Run { start, pages })
    }

    /// Moves the end of the file down over free places, but not below `floor`.
    pub fn shrink(&mut self, floor: Place) {
        let last = self.runs().next_back();
        if let Some(last) = last.filter(|last| last.end() == self.end && floor < self.end) {
            self.end = last.start.max(floor);
            self.unlist(last);
            self.release(Run {
                start: last.start,
                pages: self.end.0 - last.start.0,
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run(start: u32, pages: u32) -> Run {
        Run {
            start: Place(start),
            pages,
        }
    }

    fn space(runs: &[Run]) -> FreeSpace {
        let mut space = FreeSpace::new(Place(100));
        runs.iter().for_each(|&run| space.release(run));
        space
    }

    #[test]
    fn adjacent_runs_merge() {
        let space = space(&[run(10, 2), run(14, 2), run(12, 2), run(20, 1)]);
        assert_eq!(space.runs().collect::<Vec<_>>(), [run(10, 6), run(20, 1)]);
    }

    #[test]
    fn the_tightest_run_is_taken_and_then_the_longest() {
        let mut space = space(&[run(10, 8), run(20, 3), run(30, 5)]);
        assert_eq!(space.take_best(4, 4), Some(run(30, 4)));
        assert_eq!(space.take_best(1, 20), Some(run(10, 8)));
        assert_eq!(space.take_best(4, 4), None);
    }

    #[test]
    fn the_lowest_run_that_fits_is_found() {
        let mut space = space(&[run(5, 1), run(10, 8), run(20, 3)]);
        assert_eq!(space.take_low(2, 2), Some(run(10, 2)));
        assert_eq!(space.take_low(1, 9), Some(run(5, 1)));
    }

    #[test]
    fn shrinking_stops_at_the_floor() {
        let mut space = space(&[run(90, 10)]);
        space.shrink(Place(95));
        assert_eq!(
            (space.end(), space.runs().next()),
            (Place(95), Some(run(90, 5)))
        );
    }
}
