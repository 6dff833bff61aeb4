//! Searching a file for what its manifest or its page table no longer leads to.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;

use zerocopy::FromBytes;

use super::damaged_file::{DamagedFile, Recogniser, Source};
use crate::error::Result;
use crate::pager::file::data_file::DataFile;
use crate::pager::file::header::Header;
use crate::pager::file::manifest::{Location, LocationChunk, Manifest};
use crate::pager::page::{EXTENT_PREFIX, PAGE_SIZE, Page, PageId, Place};

/// Of two copies of a chunk, the later has the younger location or, after removals, fewer locations.
type Recency = (u64, Reverse<usize>);

/// The checkpoint that wrote a manifest: it freed the places of the manifest before it.
fn checkpoint_of(manifest: Manifest<'_>) -> u64 {
    let births = manifest.directory.iter().map(|location| location.birth());
    let deaths = manifest.free_runs.iter().map(|free| free.life().end);
    births.chain(deaths).max().unwrap_or(0)
}

impl DamagedFile {
    /// Follows `header` as far as it leads, and searches the file for the rest.
    pub fn find(
        file: Arc<DataFile>,
        header: Option<&Header>,
        recogniser: Recogniser,
    ) -> Result<Self> {
        let places = file.file().size()? / PAGE_SIZE as u64;
        let mut damaged = Self {
            file,
            recogniser,
            end: Place(places.try_into().unwrap_or(u32::MAX)),
            chunks: BTreeMap::new(),
            strays: BTreeMap::new(),
            catalog: None,
            is_current: header.is_some_and(|header| header.manifest.some().is_none()),
            damaged_chunks: 0,
        };
        let bytes = header.and_then(|header| damaged.checked_extent(header.manifest));
        let manifest = bytes.as_deref().and_then(Manifest::decode);
        match header.zip(manifest) {
            Some((header, manifest)) => damaged.follow(manifest, header.end),
            None if damaged.is_current => {}
            None => damaged.guess(header),
        }
        Ok(damaged)
    }

    /// Takes the page table from the last checkpoint's manifest. Its free list tells live pages
    /// from old copies, so the pages of a damaged chunk can be searched for safely.
    fn follow(&mut self, manifest: Manifest<'_>, end: Place) {
        (self.is_current, self.catalog) = (true, Some(manifest.catalog.to_vec()));
        let is_live = |place: Place| {
            let runs = manifest.free_runs;
            let next = runs.get(runs.partition_point(|free| free.run().end() <= place));
            place < end && next.is_none_or(|free| place < free.run().start)
        };
        for (index, location) in self.take_chunks(manifest.directory) {
            self.damaged_chunks += 1;
            let chunk = self.chunk_at(location.run().start);
            for (id, location) in PageId::all_in(index).zip(chunk.into_iter().flatten()) {
                if location.some().is_some() && is_live(location.run().start) {
                    self.strays.insert(id, Source::Listed(location));
                }
            }
        }
        let mut place = Place::FIRST;
        while self.damaged_chunks > 0 && place < self.end {
            let page = is_live(place).then(|| self.page_at(place)).flatten();
            let extent = page.as_ref().and_then(|page| {
                self.adopt(place, page, None);
                // A user's bytes in a large value must not pass for a page.
                self.extent_from(place, page)
            });
            place = extent.map_or(Place(place.0 + 1), |(run, _)| run.end());
        }
    }

    /// Takes the chunks whose checksums hold, and gives the others.
    fn take_chunks(&mut self, directory: &[Location]) -> Vec<(usize, Location)> {
        let mut damaged = Vec::new();
        for (index, &location) in directory.iter().enumerate() {
            if location.some().is_none() || self.checked_page(location).is_some() {
                let place = location.some().map(|location| location.run().start);
                self.chunks.insert(index, place);
            } else {
                damaged.push((index, location));
            }
        }
        damaged
    }

    /// Makes a page table of the latest copy of each chunk that lies anywhere in the file.
    fn guess(&mut self, header: Option<&Header>) {
        let last = header.map_or(Location::CHECKPOINT_LIMIT, |header| header.checkpoint);
        let named = header.map(|header| header.manifest.run().start);
        let mut chunks = BTreeMap::<usize, (Recency, Place)>::new();
        let mut last_chunk = Place::default();
        let mut latest: Option<(u64, Vec<u8>)> = None;
        for place in (Place::FIRST.0..self.end.0).map(Place) {
            let Some(page) = self.page_at(place) else {
                continue;
            };
            if let Some((index, recency)) = self.as_chunk(&page, last) {
                let best = chunks.entry(index).or_insert((recency, place));
                *best = (recency, place).max(*best);
                last_chunk = place;
            } else if let Some((checkpoint, bytes)) = self.as_manifest(place, &page) {
                let checkpoint = if named == Some(place) {
                    last
                } else {
                    checkpoint
                };
                if checkpoint <= last && latest.as_ref().is_none_or(|(best, _)| *best < checkpoint)
                {
                    latest = Some((checkpoint, bytes));
                }
            }
        }
        let youngest = chunks.values().map(|((birth, _), _)| *birth).max();
        let places = chunks.into_iter().map(|(index, (_, at))| (index, Some(at)));
        self.chunks = places.collect();
        if let Some((checkpoint, bytes)) = &latest
            && let Some(manifest) = Manifest::decode(bytes)
        {
            self.catalog = Some(manifest.catalog.to_vec());
            let least = header.map(|header| header.checkpoint).or(youngest);
            if least.is_some_and(|least| *checkpoint >= least) {
                self.take_chunks(manifest.directory);
            }
        }
        // A chunk is written after its pages, so the pages just before a cut have lost theirs.
        let is_cut = header.is_some_and(|header| self.end < header.end);
        for place in (Place::FIRST.0..self.end.0).map(Place) {
            if let Some(page) = self.page_at(place) {
                self.adopt(place, &page, (is_cut && place > last_chunk).then_some(last));
            }
        }
    }

    /// Takes a page at its word, unless its id leads to a checked page. An id whose chunk was found
    /// is taken only with a `birth`, which says that the page seems younger than that chunk.
    fn adopt(&mut self, place: Place, page: &Page, birth: Option<u64>) {
        let id = (self.recogniser.id_of)(page);
        if (birth.is_some() || !self.chunks.contains_key(&id.chunk()))
            && (self.file.validator)(id, page).is_ok()
            && self.page(id).is_none_or(|known| !known.is_checked)
        {
            let birth = birth.unwrap_or(0);
            self.strays.insert(id, Source::Claim { place, birth });
        }
    }

    /// The index of the chunk that `page` is, as told by a page that it names.
    fn as_chunk(&self, page: &Page, last: u64) -> Option<(usize, Recency)> {
        let chunk = LocationChunk::ref_from_bytes(page).ok()?;
        let used = || {
            chunk
                .iter()
                .filter(|&&location| location != Default::default())
        };
        let is_possible = |location: &Location| {
            location.run().start >= Place::FIRST && (1..=last).contains(&location.birth())
        };
        if !used().all(is_possible) {
            return None;
        }
        let index = chunk.iter().enumerate().find_map(|(within, &location)| {
            let named = self.checked_page(location)?;
            let id = (self.recogniser.id_of)(&named);
            (id.within_chunk() == within && (self.file.validator)(id, &named).is_ok())
                .then(|| id.chunk())
        })?;
        let youngest = used().map(|location| location.birth()).max()?;
        Some((index, (youngest, Reverse(used().count()))))
    }

    /// The manifest that starts with `page`, and its checkpoint.
    fn as_manifest(&self, place: Place, page: &Page) -> Option<(u64, Vec<u8>)> {
        let (run, len) = self.extent_from(place, page)?;
        // The counts must account for the length before so many bytes are read.
        if len.checked_sub(Manifest::claimed_len(&page[EXTENT_PREFIX..])?)? >= PAGE_SIZE {
            return None;
        }
        let (bytes, _) = self.read_extent(run, len)?;
        let manifest = Manifest::decode(&bytes)
            .filter(|manifest| (self.recogniser.is_catalog)(manifest.catalog))?;
        Some((checkpoint_of(manifest), bytes))
    }
}
