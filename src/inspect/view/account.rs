//! Accounts for every byte of the data file, and maps where each use lies.
//!
//! The file holds the last checkpoint, so that is what is counted, also while a log waits.

use super::{Inspection, Problems, Space, Survey};
use crate::engine::State;
use crate::pager::{PAGE_SIZE, Place, Run};

/// A map has at most this many cells, however long the file is.
const CELLS: u64 = 2048;
const PAGE: u64 = PAGE_SIZE as u64;

/// What a place in the data file is used for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Use {
    /// A copy of the header.
    Header,
    /// The page table, and the manifest with its root, the free list and the catalog.
    PageTable,
    /// A node, or a large node's head.
    Node,
    /// A large node's body or draft.
    Body,
    /// A bucket.
    Bucket,
    /// A value with an extent of its own.
    LargeValue,
    /// Nothing: it is in the free list, or after the checkpoint's end.
    Free,
    /// Nothing that can be read claims it. A sound file has no such place.
    Unreadable,
}

impl Use {
    /// Every use, in the order of a cell's counts.
    pub const ALL: [Self; 8] = [
        Self::Header,
        Self::PageTable,
        Self::Node,
        Self::Body,
        Self::Bucket,
        Self::LargeValue,
        Self::Free,
        Self::Unreadable,
    ];
}

/// The data file as a row of equal cells.
pub struct FileMap {
    /// The bytes that a cell spans, a whole number of pages. The last cell may span fewer.
    pub cell_len: u64,
    /// For each cell, the bytes of each [`Use`].
    pub cells: Vec<[u64; Use::ALL.len()]>,
}

impl FileMap {
    fn unreadable(len: u64) -> Self {
        let cell_len = len.div_ceil(CELLS).next_multiple_of(PAGE).max(PAGE);
        let cell = |number| {
            let mut cell = [0; Use::ALL.len()];
            cell[Use::Unreadable as usize] = cell_len.min(len - number * cell_len);
            cell
        };
        let cells = (0..len.div_ceil(cell_len)).map(cell).collect();
        Self { cell_len, cells }
    }

    /// Claims those of the bytes from `start` to `end` that the file has.
    fn claim(&mut self, mut start: u64, end: u64, used_as: Use) {
        while start < end
            && let Some(cell) = self.cells.get_mut((start / self.cell_len) as usize)
        {
            let stop = end.min((start + 1).next_multiple_of(self.cell_len));
            let bytes = (stop - start).min(cell[Use::Unreadable as usize]);
            cell[Use::Unreadable as usize] -= bytes;
            cell[used_as as usize] += bytes;
            start = stop;
        }
    }

    fn claim_run(&mut self, run: Run, used_as: Use) {
        self.claim(run.start.offset(), run.end().offset(), used_as);
    }

    /// The bytes of one use in the whole file.
    pub fn bytes(&self, used_as: Use) -> u64 {
        self.cells.iter().map(|cell| cell[used_as as usize]).sum()
    }
}

/// The data file's bytes.
pub struct Account {
    /// Where each use lies.
    pub map: FileMap,
    /// The bytes in use. The headers and the page table count as overhead.
    pub space: Space,
    /// The checkpoint's tables, in order of name.
    pub surveys: Vec<Survey>,
}

impl Account {
    /// Reads the whole checkpoint.
    pub fn of(inspection: &Inspection, problems: &mut Problems) -> Self {
        let mut account = Self {
            map: FileMap::unreadable(inspection.data_len),
            space: Space::default(),
            surveys: Vec::new(),
        };
        for (place, copy) in (0..).zip(inspection.copies.copies) {
            if copy.is_ok() {
                let run = Run {
                    start: Place(place),
                    pages: 1,
                };
                account.map.claim_run(run, Use::Header);
            }
        }
        if let Some(header) = inspection.header {
            account
                .map
                .claim(header.end.offset(), inspection.data_len, Use::Free);
        }
        if let Some(checkpoint) = &inspection.checkpoint {
            account.add_checkpoint(checkpoint, problems);
        }
        account.space.overhead +=
            account.map.bytes(Use::Header) + account.map.bytes(Use::PageTable);
        account
    }

    fn add_checkpoint(&mut self, checkpoint: &State, problems: &mut Problems) {
        let (stored, map) = (checkpoint.version.pages().base(), &mut self.map);
        if let Some(manifest) = stored.header().manifest.some() {
            map.claim_run(manifest.run(), Use::PageTable);
        }
        for (index, entry) in stored.directory().iter().enumerate() {
            if problems.absorb(stored.chunk(index)).flatten().is_some() {
                map.claim_run(entry.run(), Use::PageTable);
            }
        }
        for free in stored.free_runs() {
            map.claim_run(free.run(), Use::Free);
        }
        for (_, definition) in checkpoint.catalog.tables() {
            let tree = checkpoint.tree(definition.table);
            let survey = Survey::visiting(tree, problems, |id, used_as| {
                if let Ok(Some(entry)) = stored.location(id) {
                    map.claim_run(entry.run(), used_as);
                }
            });
            self.space += survey.space;
            self.surveys.push(survey);
        }
    }
}
