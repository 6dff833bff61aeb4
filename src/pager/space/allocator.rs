//! Writes pages and extents to places that neither the last checkpoint nor a pinned one reaches.
//!
//! An allocator starts from the last checkpoint's free list and changes nothing that is stored, so
//! dropping one undoes its work. Only one may exist for a file at a time. `pager/version.rs` has the
//! whole argument.

use std::sync::Arc;

use super::free_space::FreeSpace;
use super::slack::Slack;
use super::slide::{Round, Slide};
use crate::error::Fallible;
use crate::pager::file::checkpoint::Checkpoint;
use crate::pager::file::locks::Pinned;
use crate::pager::file::manifest::{FreeRun, Location, Manifest};
use crate::pager::page::{EXTENT_PREFIX, Object, PAGE_SIZE, PageId, Place, Run, extent_pages};
use crate::pager::policy::{LONGEST_WRITE, SHORT_RUN};

/// Which free places an [`Allocator`] prefers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Placement {
    /// Extents take the shortest run that fits. Single pages prefer long runs, but leave the longest
    /// to extents, which could otherwise only grow the file: see `slack.rs`.
    Fast,
    /// As `Fast`, but single pages pass over short runs until those hold this many places. It is
    /// for spilling, after which the checkpoint fills them.
    Patient(u32),
    /// The lowest, so that the file can shrink.
    Low,
}

/// The places of the next checkpoint, while it is being written.
pub struct Allocator {
    pub(in crate::pager) previous: Arc<Checkpoint>,
    pub(in crate::pager) placement: Placement,
    space: FreeSpace,
    /// Runs that the next checkpoint does not reach, but that a reader or the last one does.
    retired: Vec<FreeRun>,
    slack: Slack,
    slide: Slide,
    /// The place after the last single page.
    after_page: Place,
    /// The bytes that wait to be written, and their places.
    gathered: Run,
    waiting: Vec<u8>,
}

impl Allocator {
    /// Starts after the checkpoint `previous`, and spares what the `pinned` ones reach.
    pub fn new(previous: Arc<Checkpoint>, pinned: &Pinned, placement: Placement) -> Fallible<Self> {
        let end = previous.header().end;
        let (mut usable, mut retired) = (Vec::new(), Vec::new());
        let mut floor = Place::FIRST;
        for &free in previous.free_runs() {
            let run = free.run();
            if run.start < floor || run.end() > end {
                let cause = format!(
                    "the free run at place {} is out of order or past the end",
                    run.start.0
                );
                return Err(previous.file().corrupt(PageId::NONE, cause));
            }
            floor = run.end();
            match pinned.any_in(&free.life()) {
                true => retired.push(free),
                false => usable.push(run),
            }
        }
        Ok(Self {
            slack: Slack::new(&previous, pinned),
            previous,
            placement,
            space: FreeSpace::new(usable, end),
            retired,
            slide: Slide::default(),
            after_page: Place::FIRST,
            gathered: Run::default(),
            waiting: Vec::new(),
        })
    }

    /// The number of the checkpoint being written.
    pub fn checkpoint(&self) -> u64 {
        self.previous.header().checkpoint + 1
    }

    pub(in crate::pager) fn end(&self) -> Place {
        self.space.end()
    }

    /// Whether much of what it has placed so far is extents.
    pub(in crate::pager) fn wrote_extents(&self) -> bool {
        self.slack.wrote_extents()
    }

    /// Plans a round of sliding, from the first gap at or after `from`, for a checkpoint of
    /// [`Scope::Planned`](crate::pager::Scope::Planned). The file grows to `ceiling` at most.
    pub fn plan_slide(&mut self, from: Place, ceiling: Place) -> Fallible<Round> {
        let round = (self.slide).plan(&self.previous, &mut self.space, from, ceiling)?;
        let spared = self.slide.spared.drain(..);
        self.retired
            .extend(spared.map(|run| FreeRun::new(run, 0..0)));
        Ok(round)
    }

    /// Where the plan moves what `location` names.
    pub(in crate::pager) fn planned(&self, location: Location) -> Option<Place> {
        self.slide.destination(location.some()?.run().start)
    }

    /// Whether a free run before what `location` names could hold it.
    pub(in crate::pager) fn has_lower(&self, location: Location) -> bool {
        let run = location.run();
        let lowest = self.space.lowest(run.pages);
        lowest.is_some_and(|free| free.start < run.start)
    }

    /// A place for a single page: after the last one, or else where a long write can start. `None`
    /// if the file is to grow for it.
    fn take_for_page(&mut self) -> Option<Run> {
        let (space, slack) = (&mut self.space, &self.slack);
        if let Some(next) = space.take_at(self.after_page) {
            return Some(next);
        }
        let (end, short) = (space.end(), space.short_pages());
        match self.placement {
            Placement::Patient(places) if short > places.into() => space.take_from_short(),
            Placement::Patient(_) => space.take_tightest(SHORT_RUN, 1),
            _ if space.long_pages() > slack.spared(end) => space.take_tightest(SHORT_RUN, 1),
            _ if slack.may_grow(end, short) => None,
            _ => (space.take_from_short()).or_else(|| space.take_tightest(1, 1)),
        }
    }

    fn take(&mut self, pages: u32) -> Fallible<Run> {
        let goes_low =
            self.placement == Placement::Low || self.slack.retreat_to(self.end()).is_some();
        let free = match pages {
            _ if goes_low => self.space.take_low(pages),
            2.. => self.space.take_tightest(pages, pages),
            _ => self.take_for_page(),
        };
        let space = &mut self.space;
        self.slack.note(pages);
        if free.is_none() && pages > 1 {
            // A free run at the end is too short, but can be the extent's start.
            space.shrink(Place::FIRST);
        }
        let run = free.or_else(|| space.grow(pages));
        let run = run.ok_or_else(|| self.previous.file().at_size_limit())?;
        if pages == 1 {
            self.after_page = run.end();
        }
        Ok(run)
    }

    /// Gives `object` a place. It is in the file by the end of the next [`Self::drain`].
    pub(in crate::pager) fn put(&mut self, object: Object<'_>) -> Fallible<Location> {
        let run = self.take(object.pages())?;
        self.write(object, run)
    }

    /// As [`Self::put`], for the object that takes over from `old`, which a plan may move.
    pub(in crate::pager) fn put_for(
        &mut self,
        old: Location,
        object: Object<'_>,
    ) -> Fallible<Location> {
        let Some(start) = self.planned(old) else {
            return self.put(object);
        };
        let pages = object.pages();
        assert_eq!(pages, old.run().pages, "a move keeps the length");
        self.write(object, Run { start, pages })
    }

    fn write(&mut self, object: Object<'_>, run: Run) -> Fallible<Location> {
        assert!(
            run.start >= Place::FIRST && run.end() <= self.end() && run.pages == object.pages()
        );
        let prefix;
        let parts: [&[u8]; 3] = match object {
            Object::Page(page) => [&[], page, &[]],
            Object::Extent(bytes) => {
                prefix = (bytes.len() as u64).to_le_bytes();
                let padding = run.pages as usize * PAGE_SIZE - EXTENT_PREFIX - bytes.len();
                [&prefix, bytes, &[0; PAGE_SIZE][..padding]]
            }
        };
        let mut crc = crc32fast::Hasher::new();
        parts.iter().for_each(|part| crc.update(part));
        if run.start != self.gathered.end() || self.gathered.pages + run.pages > LONGEST_WRITE {
            self.drain()?;
            self.gathered.start = run.start;
        }
        if run.pages > LONGEST_WRITE {
            self.previous
                .file()
                .file()
                .write_gathered(run.start.offset(), &parts)?;
        } else {
            self.gathered.pages += run.pages;
            parts
                .iter()
                .for_each(|part| self.waiting.extend_from_slice(part));
        }
        Ok(Location::new(
            run,
            matches!(object, Object::Extent(_)),
            crc.finalize(),
            self.checkpoint(),
        ))
    }

    /// Writes what waits.
    pub(in crate::pager) fn drain(&mut self) -> Fallible<()> {
        let gathered = std::mem::take(&mut self.gathered);
        let file = self.previous.file().file();
        let written = match self.waiting.is_empty() {
            true => Ok(()),
            false => file.write_at(gathered.start.offset(), &self.waiting),
        };
        self.waiting.clear();
        Ok(written?)
    }

    /// Frees the places of `location`: at once if no checkpoint ever reached them.
    pub(in crate::pager) fn retire(&mut self, location: Location) -> Fallible<()> {
        let (run, death) = (location.run(), self.checkpoint());
        let end = if location.birth() == death {
            self.end()
        } else {
            self.previous.header().end
        };
        if run.start < Place::FIRST || run.end() > end || location.birth() > death {
            let cause = format!(
                "the page table names place {}, which no page can have",
                run.start.0
            );
            return Err(self.previous.file().corrupt(PageId::NONE, cause));
        }
        match location.birth() == death {
            true => self.space.release(run),
            false => self
                .retired
                .push(FreeRun::new(run, location.birth()..death)),
        }
        Ok(())
    }

    pub(in crate::pager) fn retire_all(&mut self, mut locations: Vec<Location>) -> Fallible<()> {
        // In order, each joins the run before it while that is still in the cache.
        locations.sort_unstable_by_key(|location| location.run().start);
        locations
            .into_iter()
            .try_for_each(|location| self.retire(location))
    }

    /// Writes the manifest, with the final free list, which leaves out the manifest's own places.
    /// With `shrink`, all free places at the end of the file are given up.
    pub(in crate::pager) fn put_manifest(
        &mut self,
        shrink: bool,
        directory: &[Location],
        catalog: &[u8],
    ) -> Fallible<Location> {
        self.merge_retired();
        // Taking a run and shrinking never add a free run, so this is long enough.
        let free_runs = self.space.runs().len() + self.retired.len();
        let len = Manifest::encoded_len(directory.len(), free_runs) + catalog.len();
        let pages = extent_pages(len);
        if pages > Location::MAX_EXTENT_PAGES {
            return Err(self.previous.file().at_size_limit().into());
        }
        let run = self.take(pages)?;
        let end = self.previous.header().end;
        self.space.shrink(match shrink {
            true => Place::FIRST,
            false => self.slack.retreat_to(end).unwrap_or(end),
        });
        let free_runs = &self.free_list();
        let mut bytes = Manifest {
            directory,
            free_runs,
            catalog,
        }
        .encode();
        assert!(bytes.len() <= len, "the manifest fits its places");
        bytes.resize(len, 0);
        let location = self.write(Object::Extent(&bytes), run)?;
        self.drain()?;
        Ok(location)
    }

    fn merge_retired(&mut self) {
        self.retired.sort_unstable_by_key(|free| free.run().start);
        self.retired.dedup_by(|next, kept| {
            let joins = kept.run().end() == next.run().start && kept.life() == next.life();
            if joins {
                let pages = kept.run().pages + next.run().pages;
                *kept = FreeRun::new(
                    Run {
                        start: kept.run().start,
                        pages,
                    },
                    kept.life(),
                );
            }
            joins
        });
    }

    fn free_list(&self) -> Vec<FreeRun> {
        let mut runs: Vec<_> = self
            .space
            .runs()
            .map(|run| FreeRun::new(run, 0..0))
            .collect();
        runs.extend(&self.retired);
        runs.sort_by_key(|free| free.run().start);
        runs
    }
}
