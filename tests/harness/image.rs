//! The two files of a crashed database, with a map of their parts and of the checksums over them.

use std::ops::Range;
use std::path::Path;

use fingertip::unstable::SimDisk;
use fingertip::unstable::engine::{open_data_file, open_log};
use fingertip::unstable::pager::{Checkpoint, Header, HeaderCopies, Location, PAGE_SIZE};
use zerocopy::{FromBytes, IntoBytes};

use super::history::History;
use super::run::{LOG_PATH, PATH};
use super::script::{Script, Setup};
use crate::common::TestResult;

const ENTRY_LEN: usize = size_of::<Location>();
/// Where a header holds the manifest's entry.
const MANIFEST_ENTRY: usize = 80;
/// A manifest starts with its length and its counts.
const DIRECTORY: usize = 8 + 16;
pub const RECORD_HEADER_LEN: usize = 24;

#[derive(Clone)]
pub struct Files {
    pub data: Vec<u8>,
    pub log: Vec<u8>,
}

impl Files {
    pub fn of(disk: &SimDisk) -> Self {
        let [data, log] = [PATH, LOG_PATH].map(|path| disk.read_file(path).unwrap_or_default());
        Self { data, log }
    }

    /// A disk that holds them. An empty log is left out.
    pub fn disk(&self) -> SimDisk {
        let disk = SimDisk::new(u64::MAX);
        disk.set_capacity(32 << 20);
        disk.write_file(PATH, &self.data);
        if !self.log.is_empty() {
            disk.write_file(LOG_PATH, &self.log);
        }
        disk
    }
}

pub struct Image {
    pub setup: Setup,
    pub files: Files,
    pub history: History,
    pub header: Header,
    /// Where the data file has entries: for pages, then for chunks, then for the manifest.
    entries: Vec<usize>,
    /// The ids that the checkpoint holds, and where.
    pub pages: Vec<(u32, Range<usize>)>,
    /// The manifest and the chunks of the page table.
    pub tables: Vec<Range<usize>>,
    /// The records after the checkpoint, with their headers.
    pub records: Vec<Range<usize>>,
}

fn span(entry: Location) -> Range<usize> {
    entry.run().start.offset() as usize..entry.run().end().offset() as usize
}

impl Image {
    /// What a kill leaves at the end of `script`.
    pub fn after(script: &Script) -> TestResult<Self> {
        let run = script.start();
        run.disk.restart();
        let fs = run.disk.file_system();
        let (file, log_path) = open_data_file(&fs, Path::new(PATH))?;
        let header = HeaderCopies::read(file.file())?.newest(file.file())?;
        let mut image = Self {
            setup: script.setup,
            files: Files::of(&run.disk),
            history: run.history,
            header,
            entries: Vec::new(),
            pages: Vec::new(),
            tables: vec![span(header.manifest)],
            records: Vec::new(),
        };
        image.map_checkpoint(&Checkpoint::open(&file, header, None)?)?;
        let mut log = open_log(&fs, &log_path, &header)?.ok_or("no log")?;
        while let Some(record) = log.next_record()? {
            let start = record.at.offset as usize;
            image
                .records
                .push(start..start + RECORD_HEADER_LEN + record.payload.len());
        }
        Ok(image)
    }

    fn map_checkpoint(&mut self, stored: &Checkpoint) -> TestResult {
        let mut id = 0;
        for (index, &location) in stored.directory().iter().enumerate() {
            self.tables.push(span(location));
            for (slot, entry) in stored.chunk(index)?.ok_or("no chunk")?.iter().enumerate() {
                if let Some(entry) = entry.some() {
                    self.entries.push(span(location).start + slot * ENTRY_LEN);
                    self.pages.push((id, span(entry)));
                }
                id += 1;
            }
        }
        let directory = span(self.header.manifest).start + DIRECTORY;
        let chunks = (0..stored.directory().len()).map(|index| directory + index * ENTRY_LEN);
        self.entries
            .extend(chunks.chain([MANIFEST_ENTRY, PAGE_SIZE + MANIFEST_ENTRY]));
        Ok(())
    }

    /// Makes every checksum in `files`, a changed copy of this image's, hold again.
    pub fn repair(&self, files: &mut Files) {
        let Files { data, log } = files;
        for &at in &self.entries {
            let entry = data
                .get(at..at + ENTRY_LEN)
                .and_then(|bytes| Location::read_from_bytes(bytes).ok());
            if let Some(entry) = entry {
                seal(data, at + 4, &[], span(entry));
            }
        }
        for start in [0, PAGE_SIZE] {
            seal(data, start + 8, &[], start + 12..start + PAGE_SIZE);
        }
        let generation = self.header.log.map_or(0, |log| log.generation);
        for &Range { start, end } in &self.records {
            let salt = [self.header.database, generation, start as u64].map(u64::to_le);
            seal(log, start + 16, &[], start + RECORD_HEADER_LEN..end);
            seal(log, start + 20, salt.as_bytes(), start..start + 20);
        }
    }
}

/// Stores the checksum of `salt` and the bytes `covered` at `at`, if the file still has both.
fn seal(file: &mut [u8], at: usize, salt: &[u8], covered: Range<usize>) {
    let mut crc = crc32fast::Hasher::new();
    crc.update(salt);
    crc.update(file.get(covered).unwrap_or_default());
    if let Some(field) = file.get_mut(at..at + 4) {
        field.copy_from_slice(&crc.finalize().to_le_bytes());
    }
}
