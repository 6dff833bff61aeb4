//! The log's records, how far they replay, and why no further.

use std::path::{Path, PathBuf};

use super::Problems;
use crate::disk::{Access, FileSystem};
use crate::engine::{Replay, State, open_log};
use crate::error::{Error, Result};
use crate::pager::Header;
use crate::wal::{Found, LogPosition, LogReader};

/// What the log is to the data file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LogStatus {
    /// The database was closed cleanly, and any file under the log's name is ignored.
    NotNeeded,
    /// It replays to its end.
    Sound,
    /// It is the right log, but replay stops before a commit that was acknowledged.
    Damaged,
    /// It is missing or is not this database's, or there is no checkpoint to replay it onto.
    Unusable,
}

/// One commit.
pub struct LogRecord {
    /// Where it lies.
    pub at: LogPosition,
    /// The bytes that it takes in the file.
    pub stored_len: u64,
    /// Its [`Entries`](crate::engine::Entries).
    pub payload: Vec<u8>,
}

/// The parts of the log file, in bytes.
#[derive(Clone, Copy, Debug)]
pub struct LogSpace {
    /// Its header.
    pub header: u64,
    /// The records that replay.
    pub waiting: u64,
    /// Room for later records, and whatever does not replay.
    pub spare: u64,
}

/// The log at one moment.
pub struct LogView {
    /// Where it is, or would be.
    pub path: PathBuf,
    /// The file's length, if it exists.
    pub len: Option<u64>,
    /// What it is to the data file.
    pub status: LogStatus,
    /// The records after the checkpoint. Of a log that no header names, those from its start.
    pub records: Vec<LogRecord>,
    /// How many of them replay.
    pub replayed: usize,
    /// The first record that does not, if replay starts at all.
    pub stop: Option<LogPosition>,
    /// Why replay goes no further.
    pub stop_reason: String,
    reader: Option<LogReader>,
}

impl LogView {
    pub(super) fn read(
        fs: &FileSystem,
        path: &Path,
        header: Option<&Header>,
        problems: &mut Problems,
    ) -> Self {
        let mut log = Self {
            path: path.to_owned(),
            len: None,
            status: LogStatus::Unusable,
            records: Vec::new(),
            replayed: 0,
            stop: None,
            stop_reason: "the data file has no usable header".into(),
            reader: None,
        };
        match header.map(|header| open_log(fs, path, header)) {
            None => {}
            Some(Ok(None)) => {
                log.status = LogStatus::NotNeeded;
                log.stop_reason = "the database was closed cleanly, and needs no log".into();
            }
            Some(Ok(Some(mut reader))) => {
                let read = log.read_records(&mut reader);
                (log.status, log.stop) = (LogStatus::Sound, Some(reader.position()));
                (log.stop_reason, log.reader) = (reader.stop().to_string(), Some(reader));
                read.unwrap_or_else(|error| log.fail(LogStatus::Damaged, error, problems));
            }
            Some(Err(error)) => log.fail(LogStatus::Unusable, error, problems),
        }
        if let Ok(file) = fs.open(path, Access::Read) {
            log.len = problems.absorb(file.size());
            if log.reader.is_none()
                && let Some(mut reader) = LogReader::open_stray(file)
            {
                problems.absorb(log.read_records(&mut reader));
            }
        }
        log
    }

    fn read_records(&mut self, reader: &mut LogReader) -> Result<()> {
        while let Some(Found { at, payload }) = reader.next_record()? {
            self.records.push(LogRecord {
                at,
                payload: payload.to_vec(),
                stored_len: reader.position().offset - at.offset,
            });
        }
        Ok(())
    }

    fn fail(&mut self, status: LogStatus, error: Error, problems: &mut Problems) {
        self.status = status;
        self.stop_reason = match &error {
            Error::Corrupt {
                cause, page: None, ..
            } => cause.clone(),
            other => other.to_string(),
        };
        problems.add(error);
    }

    /// Tells a torn end from damage. It is slow, so it is done once the header is confirmed.
    pub(super) fn verify_end(&mut self, problems: &mut Problems) {
        if let Some(Err(error)) = self.reader.as_mut().map(LogReader::verify_end) {
            self.fail(LogStatus::Damaged, error, problems);
        }
    }

    /// The checkpoint with every record before the first that does not apply.
    pub(super) fn replay(
        &mut self,
        onto: Option<&State>,
        problems: &mut Problems,
    ) -> Option<State> {
        if self.reader.is_none() {
            return onto.cloned();
        }
        let Some(onto) = onto else {
            (self.status, self.stop) = (LogStatus::Unusable, None);
            self.stop_reason = "the checkpoint that it follows cannot be read".into();
            return None;
        };
        self.replayed = self.records.len();
        while self.replayed > 0 {
            match self.try_replay(onto) {
                Ok(state) => return Some(state),
                Err((sound, error)) => {
                    (self.replayed, self.stop) = (sound, Some(self.records[sound].at));
                    self.fail(LogStatus::Damaged, *error, problems);
                }
            }
        }
        Some(onto.clone())
    }

    /// The error comes with the number of records that are worth another try.
    fn try_replay(&self, onto: &State) -> Result<State, (usize, Box<Error>)> {
        let mut replay = Replay::new(onto, &self.path);
        for (number, record) in self.records[..self.replayed].iter().enumerate() {
            let (at, payload) = (record.at, &record.payload[..]);
            let applied = replay.apply(&Found { at, payload });
            applied.map_err(|error| (number, error))?;
        }
        let next = self.stop.unwrap_or(LogPosition::START);
        replay.finish(next).map_err(|error| (0, error))
    }

    /// What the file's bytes are used for.
    pub fn space(&self) -> LogSpace {
        let len = self.len.unwrap_or(0);
        let header = len.min(LogPosition::START.offset);
        // The padding of a record at the file's end is not written.
        let within =
            |record: &LogRecord| record.stored_len.min(len.saturating_sub(record.at.offset));
        let waiting = self.records[..self.replayed].iter().map(within).sum();
        LogSpace {
            header,
            waiting,
            spare: (len - header).saturating_sub(waiting),
        }
    }
}
