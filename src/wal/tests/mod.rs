//! The log's edge cases, on the simulated disk.

mod crashes;
mod damage;
mod ring;
mod writing;

use std::path::Path;

use super::position::RING_START;
use super::*;
use crate::disk::sim::{Fault, SimDisk};
use crate::disk::{Access, FileSystem};
use crate::{Error, Result};

const PATH: &str = "/db-wal";
const ID: LogId = LogId {
    database: 0x0123_4567_89ab_cdef,
    generation: 0xfedc_ba98_7654_3210,
};

/// A new log at checkpoint 1, and its disk.
struct Log {
    disk: SimDisk,
    writer: LogWriter,
}

impl Log {
    fn new(limit: u64) -> Result<Self> {
        let disk = SimDisk::new(0);
        let writer = create(&disk, ID, limit)?;
        Ok(Self { disk, writer })
    }

    fn append(&self, payload: &[u8]) -> Result<LogPosition> {
        self.writer.append(&mut record(payload))
    }

    fn commit(&self, payload: &[u8]) -> Result<LogPosition> {
        let after = self.append(payload)?;
        self.writer.sync().map(|()| after)
    }

    fn reader(&self, from: LogPosition) -> Result<LogReader> {
        open(&self.disk, ID, 1, from)
    }

    /// The payloads that recovery would replay.
    fn replay(&self, from: LogPosition) -> Result<Vec<Vec<u8>>> {
        drain(&mut self.reader(from)?)
    }

    fn bytes(&self) -> Vec<u8> {
        self.disk.read_file(PATH).expect("the log exists")
    }

    fn edit(&self, change: impl FnOnce(&mut Vec<u8>)) {
        let mut bytes = self.bytes();
        change(&mut bytes);
        self.disk.write_file(PATH, &bytes);
    }

    fn flip(&self, offset: u64) {
        self.edit(|bytes| bytes[offset as usize] ^= 0x10);
    }
}

fn create(disk: &SimDisk, id: LogId, limit: u64) -> Result<LogWriter> {
    create_at(&disk.file_system(), Path::new(PATH), id, limit)
}

fn create_at(fs: &FileSystem, path: &Path, id: LogId, limit: u64) -> Result<LogWriter> {
    let log = OwnedLog::claim(fs, path, id.generation, |path| {
        fs.open(path, Access::CreateNew)
    })?;
    fs.sync_parent(path)?;
    LogWriter::create(log.file().clone(), id, 1, limit)
}

fn open(disk: &SimDisk, id: LogId, checkpoint: u64, from: LogPosition) -> Result<LogReader> {
    LogReader::open(&disk.file_system(), Path::new(PATH), id, checkpoint, from)
}

fn record(payload: &[u8]) -> Record {
    let mut record = Record::default();
    record.payload_mut().extend_from_slice(payload);
    record
}

fn drain(reader: &mut LogReader) -> Result<Vec<Vec<u8>>> {
    let mut payloads = Vec::new();
    while let Some(found) = reader.next_record()? {
        payloads.push(found.payload.to_vec());
    }
    reader.verify_end().map(|()| payloads)
}

#[track_caller]
fn assert_corrupt<T: std::fmt::Debug>(outcome: Result<T>, words: &str) {
    match outcome {
        Err(Error::Corrupt { file, cause, .. }) if file == Path::new(PATH) => {
            assert!(cause.contains(words), "{cause:?} lacks {words:?}");
        }
        other => panic!("expected a damaged log, found {other:?}"),
    }
}
