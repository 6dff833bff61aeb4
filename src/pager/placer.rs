//! Writes pages and extents to places that the last checkpoint does not reach, in long runs.
//!
//! A placer starts from the last checkpoint's free list and changes nothing that is stored, so
//! dropping one undoes its work. Only one may exist for a file at a time.

use std::sync::Arc;

use super::free_space::FreeSpace;
use super::locks::Held;
use super::manifest::{FreeRun, StoredEntry};
use super::page::{EXTENT_PREFIX, Object, PAGE_SIZE, PageId, Place, Run};
use super::stored::Stored;
use crate::error::Fallible;

/// The longest run that is gathered in memory and written with one call.
const BATCH_PAGES: u32 = 64;

/// A write of fewer pages costs more for the call than for its bytes.
const SHORT_RUN: u32 = 4;

/// Which free places a [`Placer`] prefers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Placement {
    /// Long runs, for speed.
    Fast,
    /// As `Fast`, but short runs wait until this many places are free, and grow together meanwhile.
    /// It is for spilling, after which the checkpoint fills them.
    Patient(u32),
    /// The lowest, so that the file can shrink.
    Low,
    /// None: the file grows, which frees one long run for later.
    End,
}

/// The places of the next checkpoint, while it is being written.
pub struct Placer {
    pub(super) previous: Arc<Stored>,
    pub(super) placement: Placement,
    space: FreeSpace,
    /// Runs that the next checkpoint does not reach, but that a reader or the last one does.
    retired: Vec<FreeRun>,
    /// The run being filled, and the bytes that wait to go to its start.
    batch: Run,
    waiting: Vec<u8>,
}

impl Placer {
    /// Starts after the checkpoint `previous`, and spares what the `held` ones reach.
    pub fn new(previous: Arc<Stored>, held: &Held, placement: Placement) -> Fallible<Self> {
        let end = previous.header().end;
        let (mut space, mut retired) = (FreeSpace::new(end), Vec::new());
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
                false => space.release(run),
            }
        }
        Ok(Self {
            previous,
            placement,
            space,
            retired,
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

    /// Whether writing what `entry` names again would move it the way that the placement wants.
    pub(super) fn improves(&self, entry: StoredEntry) -> bool {
        let run = entry.run();
        let batch_is_lower = self.room_in_batch() >= run.pages && self.batch.start < run.start;
        self.placement != Placement::Low
            || batch_is_lower
            || self
                .space
                .lowest(run.pages)
                .is_some_and(|free| free.start < run.start)
    }

    fn take(&mut self, least: u32, most: u32) -> Fallible<Run> {
        let free = match self.placement {
            Placement::Patient(enough) if self.space.free_pages() < enough => {
                self.space.take_best(least.max(SHORT_RUN), most)
            }
            Placement::Fast | Placement::Patient(_) => self.space.take_best(least, most),
            Placement::Low => self.space.take_low(least, most),
            Placement::End => None,
        };
        if free.is_none() && self.placement != Placement::End {
            self.space.shrink(Place::FIRST);
        }
        let run = free.or_else(|| self.space.grow(most));
        run.ok_or_else(|| self.previous.file().at_size_limit().into())
    }

    fn room_in_batch(&self) -> u32 {
        self.batch.pages - (self.waiting.len() / PAGE_SIZE) as u32
    }

    /// Gives `object` a place. It is in the file by the end of the next [`Self::drain`].
    pub(super) fn put(&mut self, object: Object<'_>) -> Fallible<StoredEntry> {
        let pages = object.pages();
        if pages > self.room_in_batch() {
            self.drain()?;
            self.batch = self.take(pages, pages.max(BATCH_PAGES))?;
        }
        let start = Place(self.batch.end().0 - self.room_in_batch());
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
        if run.pages > BATCH_PAGES {
            self.batch = Run::default();
            self.previous
                .file()
                .file()
                .write_gathered(run.start.offset(), &pieces)?;
        } else {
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

    /// Writes what waits, and gives back the rest of its run.
    pub(super) fn drain(&mut self) -> Fallible<()> {
        let unused = self.room_in_batch();
        let batch = std::mem::take(&mut self.batch);
        self.space.release(Run {
            start: Place(batch.end().0 - unused),
            pages: unused,
        });
        if self.placement == Placement::End {
            self.space.shrink(self.previous.header().end);
        }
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

    /// Writes the extent that `encode` makes of the final free list, which leaves out the extent's
    /// own places. With `shrink`, free places at the end of the file are given up.
    pub(super) fn put_last(
        &mut self,
        shrink: bool,
        encode: impl Fn(&[FreeRun]) -> Vec<u8>,
    ) -> Fallible<StoredEntry> {
        self.drain()?;
        self.merge_retired();
        // Taking a run and shrinking never add a free run, so this is long enough.
        let len = encode(&self.free_list()).len();
        let pages = super::page::extent_pages(len);
        if pages > StoredEntry::MAX_EXTENT_PAGES {
            return Err(self.previous.file().at_size_limit().into());
        }
        let run = self.take(pages, pages)?;
        self.space.shrink(if shrink {
            Place::FIRST
        } else {
            self.previous.header().end
        });
        let mut bytes = encode(&self.free_list());
        bytes.resize(len, 0);
        self.batch = run;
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
