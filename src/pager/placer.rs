//! Writes pages and extents to places that the last checkpoint does not reach.
//!
//! A placer starts from the last checkpoint's free list and changes nothing that is stored, so
//! dropping one undoes its work. Only one may exist for a file at a time.

use std::sync::Arc;

use super::free_space::{FreeSpace, SHORT_RUN};
use super::locks::Held;
use super::manifest::{FreeRun, Manifest, StoredEntry};
use super::page::{EXTENT_PREFIX, Object, PAGE_SIZE, PageId, Place, Run};
use super::slack::Slack;
use super::slide::{Round, Slide};
use super::stored::Stored;
use crate::error::Fallible;

/// The longest run that is gathered in memory and written with one call.
const BATCH_PAGES: u32 = 64;

/// Which free places a [`Placer`] prefers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Placement {
    /// The shortest run that fits, so that single pages leave the long runs to extents, which could
    /// otherwise only grow the file. A few short runs may be passed over: see `slack.rs`.
    Fast,
    /// As `Fast`, but single pages pass over short runs until those hold this many places. It is
    /// for spilling, after which the checkpoint fills them.
    Patient(u32),
    /// The lowest, so that the file can shrink.
    Low,
}

/// The places of the next checkpoint, while it is being written.
pub struct Placer {
    pub(super) previous: Arc<Stored>,
    pub(super) placement: Placement,
    space: FreeSpace,
    /// Runs that the next checkpoint does not reach, but that a reader or the last one does.
    retired: Vec<FreeRun>,
    slack: Slack,
    slide: Slide,
    /// The place after the last single page.
    after_page: Place,
    /// The bytes that wait to be written, and their places.
    batch: Run,
    waiting: Vec<u8>,
}

impl Placer {
    /// Starts after the checkpoint `previous`, and spares what the `held` ones reach.
    pub fn new(previous: Arc<Stored>, held: &Held, placement: Placement) -> Fallible<Self> {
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
            match held.any_in(&free.life()) {
                true => retired.push(free),
                false => usable.push(run),
            }
        }
        Ok(Self {
            slack: Slack::new(&previous, held),
            previous,
            placement,
            space: FreeSpace::new(usable, end),
            retired,
            slide: Slide::default(),
            after_page: Place::FIRST,
            batch: Run::default(),
            waiting: Vec::new(),
        })
    }

    /// The number of the checkpoint being written.
    pub fn checkpoint(&self) -> u64 {
        self.previous.header().checkpoint + 1
    }

    pub(super) fn end(&self) -> Place {
        self.space.end()
    }

    /// Plans a round of sliding, from the first gap at or after `from`, for a checkpoint of
    /// [`Scope::Planned`](super::Scope::Planned). The file grows to `ceiling` at most.
    pub fn plan_slide(&mut self, from: Place, ceiling: Place) -> Fallible<Round> {
        let round = (self.slide).plan(&self.previous, &mut self.space, from, ceiling)?;
        let spared = self.slide.spared.drain(..);
        self.retired
            .extend(spared.map(|run| FreeRun::new(run, 0..0)));
        Ok(round)
    }

    /// Where the plan moves what `entry` names.
    pub(super) fn planned(&self, entry: StoredEntry) -> Option<Place> {
        self.slide.destination(entry.some()?.run().start)
    }

    /// Whether a free run before what `entry` names could hold it.
    pub(super) fn has_lower(&self, entry: StoredEntry) -> bool {
        let run = entry.run();
        let lowest = self.space.lowest(run.pages);
        lowest.is_some_and(|free| free.start < run.start)
    }

    /// How many places in short runs a single page may pass over.
    fn patience(&self) -> u32 {
        match self.placement {
            Placement::Fast => self.slack.allowed(self.end()),
            Placement::Patient(places) => places,
            Placement::Low => 0,
        }
    }

    fn take(&mut self, pages: u32) -> Fallible<Run> {
        let patience = self.patience();
        let space = &mut self.space;
        let free = match self.placement {
            Placement::Low => space.take_low(pages),
            _ if pages > 1 || patience == 0 => space.take_tightest(pages, pages),
            _ => (space.take_at(self.after_page)).or_else(|| {
                match space.short_pages() > patience.into() {
                    true => space.take_from_short(),
                    false => space.take_tightest(SHORT_RUN, 1),
                }
            }),
        };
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
    pub(super) fn put(&mut self, object: Object<'_>) -> Fallible<StoredEntry> {
        let run = self.take(object.pages())?;
        self.write(object, run)
    }

    /// As [`Self::put`], for the object that takes over from `old`, which a plan may move.
    pub(super) fn put_for(
        &mut self,
        old: StoredEntry,
        object: Object<'_>,
    ) -> Fallible<StoredEntry> {
        let Some(start) = self.planned(old) else {
            return self.put(object);
        };
        let pages = object.pages();
        assert_eq!(pages, old.run().pages, "a move keeps the length");
        self.write(object, Run { start, pages })
    }

    fn write(&mut self, object: Object<'_>, run: Run) -> Fallible<StoredEntry> {
        let prefix;
        let pieces: [&[u8]; 3] = match object {
            Object::Page(page) => [&[], page, &[]],
            Object::Extent(bytes) => {
                prefix = (bytes.len() as u64).to_le_bytes();
                let padding = run.pages as usize * PAGE_SIZE - EXTENT_PREFIX - bytes.len();
                [&prefix, bytes, &[0; PAGE_SIZE][..padding]]
            }
        };
        let mut crc = crc32fast::Hasher::new();
        pieces.iter().for_each(|piece| crc.update(piece));
        if run.start != self.batch.end() || self.batch.pages + run.pages > BATCH_PAGES {
            self.drain()?;
            self.batch.start = run.start;
        }
        if run.pages > BATCH_PAGES {
            self.previous
                .file()
                .file()
                .write_gathered(run.start.offset(), &pieces)?;
        } else {
            self.batch.pages += run.pages;
            pieces
                .iter()
                .for_each(|piece| self.waiting.extend_from_slice(piece));
        }
        Ok(StoredEntry::new(
            run,
            matches!(object, Object::Extent(_)),
            crc.finalize(),
            self.checkpoint(),
        ))
    }

    /// Writes what waits.
    pub(super) fn drain(&mut self) -> Fallible<()> {
        let batch = std::mem::take(&mut self.batch);
        let file = self.previous.file().file();
        let written = match self.waiting.is_empty() {
            true => Ok(()),
            false => file.write_at(batch.start.offset(), &self.waiting),
        };
        self.waiting.clear();
        Ok(written?)
    }

    /// Frees the places of `entry`: at once if no checkpoint ever reached them.
    pub(super) fn retire(&mut self, entry: StoredEntry) -> Fallible<()> {
        let (run, death) = (entry.run(), self.checkpoint());
        let end = if entry.birth() == death {
            self.end()
        } else {
            self.previous.header().end
        };
        if run.start < Place::FIRST || run.end() > end || entry.birth() > death {
            let cause = format!(
                "the page table names place {}, which no page can have",
                run.start.0
            );
            return Err(self.previous.file().corrupt(PageId::NONE, cause));
        }
        match entry.birth() == death {
            true => self.space.release(run),
            false => self.retired.push(FreeRun::new(run, entry.birth()..death)),
        }
        Ok(())
    }

    pub(super) fn retire_all(&mut self, mut entries: Vec<StoredEntry>) -> Fallible<()> {
        // In order, each joins the run before it while that is still in the cache.
        entries.sort_unstable_by_key(|entry| entry.run().start);
        entries.into_iter().try_for_each(|entry| self.retire(entry))
    }

    /// Writes the manifest, with the final free list, which leaves out the manifest's own places.
    /// With `shrink`, free places at the end of the file are given up.
    pub(super) fn put_manifest(
        &mut self,
        shrink: bool,
        directory: &[StoredEntry],
        catalog: &[u8],
    ) -> Fallible<StoredEntry> {
        self.merge_retired();
        // Taking a run and shrinking never add a free run, so this is long enough.
        let free_runs = self.space.runs().len() + self.retired.len();
        let len = Manifest::encoded_len(directory.len(), free_runs) + catalog.len();
        let pages = super::page::extent_pages(len);
        if pages > StoredEntry::MAX_EXTENT_PAGES {
            return Err(self.previous.file().at_size_limit().into());
        }
        let run = self.take(pages)?;
        self.space.shrink(if shrink {
            Place::FIRST
        } else {
            self.previous.header().end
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
        let entry = self.write(Object::Extent(&bytes), run)?;
        self.drain()?;
        Ok(entry)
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
