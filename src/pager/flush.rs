//! Writes one version of the page table as the next checkpoint, in small resumable steps.

use std::sync::Arc;

use zerocopy::IntoBytes;

use super::header::{Header, LogAnchor};
use super::manifest::{NO_ENTRIES, StoredEntry};
use super::page::{CHUNK_LEN, Object, PageId, Place};
use super::placer::{Placement, Placer};
use super::spilled::Spilled;
use super::stored::Stored;
use super::table::Content;
use super::version::Pages;
use crate::disk::SyncPurpose;
use crate::error::{Error, Fallible, Result};

/// A step ends at the first chunk of the page table that takes it past this many pages.
const STEP_PAGES: u32 = 256;

/// What a [`Flush`] writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// What changed since the last checkpoint.
    Changes,
    /// Whatever ends after this place. The version must have no changes, and afterwards only a
    /// version opened from the new checkpoint may be edited, because this one points to old places.
    After(Place),
    /// What the placer's plan moves, on the same terms as `After`.
    Planned,
    /// Every page, into another file that is empty.
    Everything,
}

/// The next step of a [`Flush`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    /// Write pages, from this chunk of the page table on.
    Pages(usize),
    /// Write the manifest.
    Manifest,
    /// Sync all that was written.
    Sync,
    /// Write and sync one header. From here on a crash may leave the new checkpoint.
    FirstHeader,
    /// Write and sync the other.
    SecondHeader,
}

/// A checkpoint in progress. Dropping it before its headers leaves the last checkpoint whole.
pub struct Flush {
    placer: Placer,
    scope: Scope,
    spilled: Spilled,
    header: Header,
    catalog: Vec<u8>,
    directory: Vec<StoredEntry>,
    phase: Phase,
    result: Option<Arc<Stored>>,
}

impl Flush {
    /// Plans the checkpoint after `current`, the header now in the file.
    pub fn new(
        placer: Placer,
        scope: Scope,
        current: &Header,
        commit: u64,
        log: Option<LogAnchor>,
        catalog: Vec<u8>,
    ) -> Self {
        let header = Header {
            serial: current.serial + 1,
            checkpoint: placer.checkpoint(),
            commit,
            log,
            ..*current
        };
        let directory = placer.previous.directory().to_vec();
        let (spilled, phase) = (Spilled::default(), Phase::Pages(0));
        Self {
            placer,
            scope,
            spilled,
            header,
            catalog,
            directory,
            phase,
            result: None,
        }
    }

    /// Takes in the pages that an edit has already written through the same placer.
    pub fn adopt(&mut self, spilled: Spilled) {
        self.spilled = spilled;
    }

    /// What the next step does.
    pub fn phase(&self) -> Phase {
        self.phase
    }

    /// The number of the checkpoint.
    pub fn checkpoint(&self) -> u64 {
        self.header.checkpoint
    }

    /// Where the checkpoint ends in the file. That is final from [`Phase::Sync`] on.
    pub fn end(&self) -> Place {
        self.placer.end()
    }

    /// Does one step, and gives the checkpoint once it is durable. `pages` is the same each time.
    /// After [`Error::OutcomeUnknown`] nothing more may be written to the file.
    pub fn step(&mut self, pages: &Pages) -> Fallible<Option<Arc<Stored>>> {
        let data = self.placer.previous.file().clone();
        let file = data.file();
        self.phase = match self.phase {
            Phase::Pages(first) => self.write_chunks(pages, first)?,
            Phase::Manifest => {
                self.write_manifest(pages)?;
                Phase::Sync
            }
            Phase::Sync => {
                self.or_unknown(file.sync(SyncPurpose::Pages))?;
                Phase::FirstHeader
            }
            Phase::FirstHeader => {
                self.or_unknown(self.header.write_copy(file, 0, SyncPurpose::FirstHeader))?;
                Phase::SecondHeader
            }
            Phase::SecondHeader => {
                self.or_unknown(self.header.write_copy(file, 1, SyncPurpose::SecondHeader))?;
                return Ok(self.result.take());
            }
        };
        Ok(None)
    }

    /// A failed sync may have dropped writes for good, and a failed header may yet be read. Neither
    /// matters in a copy, which is thrown away.
    fn or_unknown(&self, result: Result<()>) -> Result<()> {
        result.map_err(|cause| match self.scope {
            Scope::Everything => cause,
            _ => Error::OutcomeUnknown {
                cause: cause.into(),
            },
        })
    }

    fn write_chunks(&mut self, pages: &Pages, first: usize) -> Fallible<Phase> {
        let chunks = (pages.id_limit() as usize).div_ceil(CHUNK_LEN);
        self.directory.resize(chunks, StoredEntry::default());
        let (mut index, mut written) = (first, 0);
        while index < chunks && written < STEP_PAGES {
            if self.scope != Scope::Changes
                || pages.table.chunk_birth(index) > self.placer.previous.epoch
            {
                written += self.write_chunk(pages, index)?;
            }
            index += 1;
        }
        self.placer.drain()?;
        if index == chunks {
            return Ok(Phase::Manifest);
        }
        // The disk works while the next step is prepared, and the final sync has little left to do.
        self.placer
            .previous
            .file()
            .file()
            .start_writeback(0, self.placer.end().offset());
        Ok(Phase::Pages(index))
    }

    /// Writes what is due of one chunk's pages, then the chunk. Gives the pages written.
    fn write_chunk(&mut self, pages: &Pages, index: usize) -> Fallible<u32> {
        let previous = self.placer.previous.clone();
        let old = previous.chunk(index)?.unwrap_or(&NO_ENTRIES);
        let (mut new, mut written) = (*old, 0);
        for (id, entry) in PageId::all_in(index).zip(&mut new) {
            let due = match (self.scope, pages.table.content(id)) {
                (Scope::Changes, Content::Frame { birth, .. }) => birth > previous.epoch,
                (Scope::Changes, Content::Free) | (Scope::Everything, _) => true,
                (Scope::Changes, _) => false,
                (Scope::After(_) | Scope::Planned, _) => self.moves(*entry),
            };
            let replacement = match self.spilled.entry(id) {
                Some(spilled) => spilled,
                None if !due => continue,
                None => match pages.object(id)? {
                    Some(object) => {
                        written += object.pages();
                        self.placer.put_for(*entry, object)?
                    }
                    None => StoredEntry::default(),
                },
            };
            self.replace(entry, replacement)?;
        }
        let mut location = self.directory[index];
        if new != *old || self.moves(location) {
            let replacement = match new.as_bytes().first_chunk().filter(|_| new != NO_ENTRIES) {
                Some(page) => self.placer.put_for(location, Object::Page(page))?,
                None => StoredEntry::default(),
            };
            self.replace(&mut location, replacement)?;
            self.directory[index] = location;
            written += 1;
        }
        Ok(written)
    }

    fn moves(&self, entry: StoredEntry) -> bool {
        match self.scope {
            Scope::After(place) => {
                entry.some().is_some() && entry.run().end() > place && self.placer.has_lower(entry)
            }
            Scope::Planned => self.placer.planned(entry).is_some(),
            Scope::Changes | Scope::Everything => false,
        }
    }

    fn replace(&mut self, entry: &mut StoredEntry, replacement: StoredEntry) -> Fallible<()> {
        let Some(old) = std::mem::replace(entry, replacement).some() else {
            return Ok(());
        };
        if old.birth() >= self.header.checkpoint {
            let cause = format!(
                "the page table dates place {} after the last checkpoint",
                old.run().start.0
            );
            return Err(self.placer.previous.file().corrupt(PageId::NONE, cause));
        }
        self.placer.retire(old)
    }

    /// Also does all else that can fail, so that nothing stands between the headers and success.
    fn write_manifest(&mut self, pages: &Pages) -> Fallible<()> {
        let mut manifest = self.header.manifest;
        self.replace(&mut manifest, StoredEntry::default())?;
        let shrink = self.header.log.is_none() || self.placer.placement == Placement::Low;
        self.header.manifest = self
            .placer
            .put_manifest(shrink, &self.directory, &self.catalog)?;
        self.header.end = self.placer.end();
        self.header.id_limit = pages.id_limit();
        let file = self.placer.previous.file();
        if file.file().size()? < self.header.end.offset() {
            file.file().set_size(self.header.end.offset())?;
        }
        let mut stored = Stored::open(file, self.header, None)?;
        stored.epoch = pages.table.epoch();
        self.result = Some(Arc::new(stored));
        Ok(())
    }
}
