//! What is left of a damaged file's page table, for salvage.
//!
//! Nothing is mapped, so a sector that the device cannot read is one more lost page and no signal.

mod search;

use std::collections::BTreeMap;
use std::sync::Arc;

use zerocopy::{FromBytes, IntoBytes};

use super::data_file::DataFile;
use super::header::Header;
use super::manifest::{Manifest, StoredChunk, StoredEntry};
use super::page::{EXTENT_PREFIX, PAGE_SIZE, Page, PageId, Place, Run, extent_pages};
use crate::error::Result;

/// How the layers above recognise their own bytes.
#[derive(Clone, Copy)]
pub struct Recogniser {
    /// The id that a page claims to have.
    pub id_of: fn(&Page) -> PageId,
    /// Whether the bytes are a catalog.
    pub is_catalog: fn(&[u8]) -> bool,
}

/// A page that has passed the validator.
#[derive(Clone)]
pub struct Relic {
    /// Its bytes.
    pub page: Box<Page>,
    /// The checkpoint that wrote it, which is a guess unless it is checked.
    pub birth: u64,
    /// False if its entry in the page table is lost, and with that its checksum.
    pub is_checked: bool,
}

/// Where an id is stored.
#[derive(Clone, Copy)]
enum Trace {
    Entry(StoredEntry),
    /// A page there claims the id.
    Claim {
        place: Place,
        birth: u64,
    },
}

/// The pages and extents that can still be found by id.
pub struct Remains {
    file: Arc<DataFile>,
    recogniser: Recogniser,
    end: Place,
    /// The chunks that need no search: where each is, or `None` if it is empty.
    chunks: BTreeMap<usize, Option<Place>>,
    /// The ids that those chunks do not lead to.
    strays: BTreeMap<PageId, Trace>,
    /// The engine's bytes, if a manifest was found.
    pub catalog: Option<Vec<u8>>,
    /// Whether the last checkpoint's manifest is whole. Without it, old copies of pages in free
    /// space cannot be told from live ones.
    pub is_current: bool,
    /// How many of that manifest's chunks are damaged.
    pub damaged_chunks: usize,
}

impl Remains {
    /// Follows `header` as far as it leads, and searches the file for the rest.
    pub fn find(
        file: Arc<DataFile>,
        header: Option<&Header>,
        recogniser: Recogniser,
    ) -> Result<Self> {
        let places = file.file().size()? / PAGE_SIZE as u64;
        let mut remains = Self {
            file,
            recogniser,
            end: Place(places.try_into().unwrap_or(u32::MAX)),
            chunks: BTreeMap::new(),
            strays: BTreeMap::new(),
            catalog: None,
            is_current: header.is_some_and(|header| header.manifest.some().is_none()),
            damaged_chunks: 0,
        };
        let bytes = header.and_then(|header| remains.checked_extent(header.manifest));
        let manifest = bytes.as_deref().and_then(Manifest::decode);
        match header.zip(manifest) {
            Some((header, manifest)) => remains.follow(manifest, header.end),
            None if remains.is_current => {}
            None => remains.guess(header),
        }
        Ok(remains)
    }

    /// Every id that may name a page.
    pub fn ids(&self) -> impl Iterator<Item = PageId> {
        let chunks = self.chunks.iter().filter(|(_, place)| place.is_some());
        chunks
            .flat_map(|(&index, _)| PageId::all_in(index))
            .chain(self.strays.keys().copied())
    }

    /// Whether the id is known to name a page, readable or not.
    pub fn names_page(&self, id: PageId) -> bool {
        self.trace(id)
            .is_some_and(|trace| !matches!(trace, Trace::Entry(entry) if entry.is_extent()))
    }

    /// The page with this id, unless it is lost.
    pub fn page(&self, id: PageId) -> Option<Relic> {
        let (page, birth, is_checked) = match self.trace(id)? {
            Trace::Entry(entry) => (self.checked_page(entry)?, entry.birth(), true),
            Trace::Claim { place, birth } => (self.page_at(place)?, birth, false),
        };
        (self.file.validator)(id, &page).ok()?;
        let page = Box::new(page);
        Some(Relic {
            page,
            birth,
            is_checked,
        })
    }

    /// The extent with this id, if its checksum holds.
    pub fn extent(&self, id: PageId) -> Option<Vec<u8>> {
        match self.trace(id)? {
            Trace::Entry(entry) => self.checked_extent(entry),
            Trace::Claim { .. } => None,
        }
    }

    fn trace(&self, id: PageId) -> Option<Trace> {
        if let Some(&stray) = self.strays.get(&id) {
            return Some(stray);
        }
        let place = *self.chunks.get(&id.chunk())?;
        let mut entry = StoredEntry::default();
        let within = id.within_chunk() * size_of::<StoredEntry>();
        self.read(place?.offset() + within as u64, entry.as_mut_bytes())?;
        entry.some().map(Trace::Entry)
    }

    fn read(&self, offset: u64, bytes: &mut [u8]) -> Option<()> {
        (self.file.file().read_at(offset, bytes).ok()? == bytes.len()).then_some(())
    }

    fn page_at(&self, place: Place) -> Option<Page> {
        let mut page = [0; PAGE_SIZE];
        self.read(place.offset(), &mut page).map(|()| page)
    }

    fn chunk_at(&self, place: Place) -> Option<StoredChunk> {
        StoredChunk::read_from_bytes(&self.page_at(place)?).ok()
    }

    fn checked_page(&self, entry: StoredEntry) -> Option<Page> {
        self.page_at(entry.some()?.run().start)
            .filter(|page| !entry.is_extent() && crc32fast::hash(page) == entry.crc())
    }

    /// The places and the length of the extent that would start with `page`, if the file holds them.
    fn extent_from(&self, start: Place, page: &Page) -> Option<(Run, usize)> {
        let len = u32::try_from(u64::from_le_bytes(*page.first_chunk()?)).ok()? as usize;
        let pages = extent_pages(len);
        let run = Run { start, pages };
        (run.end() <= self.end).then_some((run, len))
    }

    /// An extent's bytes, and the checksum of its places.
    fn read_extent(&self, run: Run, len: usize) -> Option<(Vec<u8>, u32)> {
        let (mut bytes, size) = (Vec::new(), run.pages as usize * PAGE_SIZE);
        bytes.try_reserve_exact(size).ok()?;
        bytes.resize(size, 0);
        self.read(run.start.offset(), &mut bytes)?;
        let crc = crc32fast::hash(&bytes);
        bytes.truncate(EXTENT_PREFIX + len);
        bytes.drain(..EXTENT_PREFIX);
        Some((bytes, crc))
    }

    fn checked_extent(&self, entry: StoredEntry) -> Option<Vec<u8>> {
        let start = entry.some()?.run().start;
        let (run, len) = self
            .extent_from(start, &self.page_at(start)?)
            .filter(|&(run, _)| entry.is_extent() && run == entry.run())?;
        let (bytes, crc) = self.read_extent(run, len)?;
        (crc == entry.crc()).then_some(bytes)
    }
}
