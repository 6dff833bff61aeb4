//! A read-only opener, which follows a writer in another process or replays a leftover log in memory.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::files::{log_of, open_for_reading, open_log};
use super::overtaken::retry_while_overtaken;
use super::published::Published;
use super::settings::Settings;
use super::state::State;
use crate::disk::File;
use crate::error::{Error, Fallible};
use crate::pager::{DataFile, Header, HeaderCopies, ReaderLock, Stored};
use crate::sync::{Mutex, lock};
use crate::wal::{Found, LogId, LogPosition, LogReader, Stop, log_path};

struct Source {
    file: Arc<DataFile>,
    /// The data file's path at the opening, with no link in it.
    resolved: PathBuf,
    log_path: PathBuf,
    /// The log that the header last named. It is followed whatever becomes of its name.
    log: Mutex<Option<(LogId, Arc<File>)>>,
    settings: Settings,
}

/// How far the files have been read.
struct Progress {
    header: Header,
    log: Option<LogReader>,
    /// Where the log's end was last found to be no damage, which takes a search of the whole file.
    verified: LogPosition,
}

/// Records, copied out so that the header can be checked before the slower work of applying them.
#[derive(Default)]
struct Records {
    payloads: Vec<u8>,
    places: Vec<(LogPosition, usize)>,
}

impl Records {
    fn read(log: &mut Option<LogReader>) -> Fallible<Self> {
        let mut records = Self::default();
        let Some(log) = log else {
            return Ok(records);
        };
        while let Some(Found { at, payload }) = log.next_record()? {
            let reserved = records.payloads.try_reserve(payload.len());
            if let Err(cause) = reserved.and_then(|()| records.places.try_reserve(1)) {
                return Err(Error::io(log.file().path(), "read", cause.into()).into());
            }
            records.payloads.extend_from_slice(payload);
            records.places.push((at, payload.len()));
        }
        Ok(records)
    }

    fn replay(&self, onto: &State, log_path: &Path, next: LogPosition) -> Fallible<State> {
        let (mut replay, mut rest) = (onto.replay(log_path), &self.payloads[..]);
        for &(at, len) in &self.places {
            replay.apply(&Found {
                at,
                payload: rest.split_off(..len).unwrap_or_default(),
            })?;
        }
        replay.finish(next)
    }
}

impl Source {
    fn header(&self) -> Fallible<Header> {
        let read = || HeaderCopies::read(self.file.file())?.newest(self.file.file());
        // One read can overlap the writing of both copies only by a rare chance, so two cannot.
        Ok(read().or_else(|_| read())?)
    }

    /// `result`, unless the header has moved since `header`, when even an error means nothing.
    fn confirmed<T>(&self, header: &Header, result: Fallible<T>) -> Fallible<Option<T>> {
        if self.header()? == *header {
            result.map(Some)
        } else {
            Ok(None)
        }
    }

    /// The log that `header` depends on, if any, at the first record after the checkpoint.
    fn open_log(&self, header: &Header) -> Fallible<Option<LogReader>> {
        let (fs, mut known) = (&self.settings.fs, lock(&self.log));
        if let Some(((id, from), (known_id, file))) = log_of(header).zip(known.clone())
            && id == known_id
        {
            return Ok(Some(LogReader::of(file, id, header.checkpoint, from)?));
        }
        let log = match open_log(fs, &self.log_path, header) {
            Err(Error::Corrupt { .. }) if !fs.names(&self.resolved, self.file.file())? => {
                let cause =
                    "it has been moved or replaced, and its new log is not found; reopen it";
                let cause = io::Error::new(io::ErrorKind::NotFound, cause);
                Err(Error::io(self.file.file().path(), "follow", cause))
            }
            opened => opened,
        }?;
        *known = (log_of(header).zip(log.as_ref())).map(|((id, _), log)| (id, log.file().clone()));
        Ok(log)
    }

    /// The newest state, from the last checkpoint and its whole log.
    fn load(&self) -> Fallible<(State, Progress)> {
        retry_while_overtaken(&self.file, || self.try_load(self.header()?))
    }

    fn try_load(&self, header: Header) -> Fallible<Option<(State, Progress)>> {
        let reader_lock = ReaderLock::new(&self.file, header.checkpoint)?;
        let read = self
            .open_log(&header)
            .and_then(|mut log| Ok((Records::read(&mut log)?, log)));
        let Some((records, mut log)) = self.confirmed(&header, read)? else {
            return Ok(None);
        };
        // The checkpoint's places are safe from here on, though the file's free end may be cut off.
        let verified = log
            .as_mut()
            .map_or(Ok(()), LogReader::verify_end)
            .map_err(Box::new);
        let stored =
            match verified.and_then(|()| Stored::open(&self.file, header, Some(reader_lock))) {
                Ok(stored) => stored,
                Err(error) => return self.confirmed(&header, Err(error)),
            };
        let state =
            State::of_checkpoint(Arc::new(stored), self.settings.geometry, self.settings.cpu)?;
        state.version.memory_within(self.settings.memory_budget);
        let next = log.as_ref().map_or(LogPosition::START, LogReader::position);
        Ok(Some((
            records.replay(&state, &self.log_path, next)?,
            Progress {
                header,
                log,
                verified: next,
            },
        )))
    }
}

pub(super) struct Follower {
    source: Source,
    /// `None` after an error, so that the next call starts over.
    progress: Mutex<Option<Progress>>,
    pub published: Published,
}

impl Follower {
    pub fn open(path: &Path, settings: Settings) -> Fallible<Self> {
        let (file, resolved) = open_for_reading(&settings.fs, path)?;
        let source = Source {
            file,
            log_path: log_path(&resolved),
            resolved,
            log: Mutex::default(),
            settings,
        };
        let (state, progress) = source.load()?;
        Ok(Self {
            source,
            progress: Mutex::new(Some(progress)),
            published: Published::new(state),
        })
    }

    pub fn settings(&self) -> &Settings {
        &self.source.settings
    }

    pub fn log_path(&self) -> PathBuf {
        self.source.log_path.clone()
    }

    pub fn log_size(&self) -> Fallible<u64> {
        let log = lock(&self.source.log).clone();
        Ok(log.map_or(Ok(0), |(_, file)| file.size())?)
    }

    /// Publishes every commit that was acknowledged before the call.
    pub fn catch_up(&self) -> Fallible<()> {
        let mut progress = lock(&self.progress);
        if let Some(Progress {
            header,
            mut log,
            verified,
        }) = progress.take()
        {
            let read = Records::read(&mut log);
            // Only a whole load tells damage from a record that is being written.
            let torn = (log.as_ref().filter(|log| log.stop() != Stop::CleanEnd))
                .map(LogReader::position)
                .filter(|&end| end != verified);
            if let Some(records) = self.source.confirmed(&header, read)? {
                if let Some(log) = log.as_ref().filter(|_| !records.places.is_empty()) {
                    let state = records.replay(
                        &self.published.newest(),
                        &self.source.log_path,
                        log.position(),
                    )?;
                    self.published.publish(|| state);
                }
                if torn.is_none() || log.as_mut().is_some_and(|log| log.verify_end().is_ok()) {
                    let verified = torn.unwrap_or(verified);
                    *progress = Some(Progress {
                        header,
                        log,
                        verified,
                    });
                    return Ok(());
                }
            }
        }
        let (state, loaded) = self.source.load()?;
        self.published.publish(|| state);
        *progress = Some(loaded);
        Ok(())
    }
}
