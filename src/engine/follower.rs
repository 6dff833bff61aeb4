//! A read-only handle. It follows a writer in another process (`follow.rs`), or replays a leftover
//! log, and either way keeps the log's commits in its own memory.

use std::io;
use std::path::Path;
use std::sync::Arc;

use super::files::{Paths, log_of, open_for_reading, open_log};
use super::follow::{Sighting, Verdict, has_moved, read_beside_writer};
use super::policy::WATCH_INTERVAL;
use super::published::{Published, StateRef, shard};
use super::replay::Replay;
use super::settings::Settings;
use super::state::State;
use crate::disk::File;
use crate::error::{Error, Fallible};
use crate::pager::{Checkpoint, DataFile, Header};
use crate::sync::{Mutex, lock, thread};
use crate::wal::{Found, LogId, LogPosition, LogReader, LogWatch, Stop};

/// Records, copied out so that the header can be checked before the slower work of applying them.
#[derive(Default)]
struct Records {
    payloads: Vec<u8>,
    /// Where each record lay in the log, and its length.
    spans: Vec<(LogPosition, usize)>,
}

impl Records {
    fn read(log: &mut Option<LogReader>) -> Fallible<Self> {
        let mut records = Self::default();
        let Some(log) = log else {
            return Ok(records);
        };
        while let Some(Found { at, payload }) = log.next_record()? {
            let reserved = records.payloads.try_reserve(payload.len());
            if let Err(cause) = reserved.and_then(|()| records.spans.try_reserve(1)) {
                return Err(Error::io(log.file().path(), "read", cause.into()).into());
            }
            records.payloads.extend_from_slice(payload);
            records.spans.push((at, payload.len()));
        }
        Ok(records)
    }

    fn replay(&self, onto: &State, log_path: &Path, next: LogPosition) -> Fallible<State> {
        let (mut replay, mut rest) = (Replay::new(onto, log_path), &self.payloads[..]);
        for &(at, len) in &self.spans {
            let payload = rest.split_off(..len).expect("each record has its payload");
            replay.apply(&Found { at, payload })?;
        }
        replay.finish(next)
    }
}

/// How far the files have been read.
struct Progress {
    header: Header,
    log: Option<LogReader>,
    /// Where a torn record was last found to be no damage, which takes a search of the whole file.
    verified: Option<LogPosition>,
}

/// What a load takes from the log.
type Copied = (Records, Option<LogReader>, Option<Arc<LogWatch>>);

fn ends_cleanly_after(before: &State, header: &Header, log: &LogReader) -> bool {
    let id = |header| log_of(header).map(|(id, _)| id);
    id(before.version.pages().base().header()) == id(header)
        && log.position().sequence >= before.log_position.sequence
        && log.stop() == Stop::CleanEnd
}

/// Whether the files hold nothing newer than `state`, by one system call (`follow.rs`).
fn is_current(state: &State) -> bool {
    let checkpoint = state.version.pages().base();
    match &state.log_watch {
        Some(log) => log.is_end(state.log_position) && checkpoint.is_named_in_map(),
        None => checkpoint.is_named_in_file(),
    }
}

fn torn_end(log: &LogReader) -> Option<LogPosition> {
    (log.stop() != Stop::CleanEnd).then(|| log.position())
}

/// The files. Only `log` ever changes.
struct Source {
    file: Arc<DataFile>,
    paths: Paths,
    /// The log that the header last named. It is followed whatever becomes of its name.
    log: Mutex<Option<(LogId, Arc<File>)>>,
    settings: Settings,
}

impl Source {
    /// The log that `header` depends on, if any, at the first record after the checkpoint.
    fn open_log(&self, header: &Header) -> Fallible<Option<LogReader>> {
        let (fs, mut known) = (&self.settings.fs, lock(&self.log));
        if let Some(((id, from), (known_id, file))) = log_of(header).zip(known.clone())
            && id == known_id
        {
            return Ok(Some(LogReader::of(file, id, header.checkpoint, from)?));
        }
        let log = match open_log(fs, &self.paths.log, header) {
            Err(Error::Corrupt { .. }) if !fs.names(&self.paths.data, self.file.file())? => {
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

    /// The newest state, from the last checkpoint and the records after it.
    ///
    /// Only a search of the whole log tells a clean end from a record that is lost. It is made unless this
    /// is the log that `before` was read from, and it still reaches as far.
    fn load(&self, before: Option<&State>) -> Fallible<(State, Progress)> {
        let copy_log = |header: Option<&Header>| -> Fallible<Copied> {
            let mut log = header.map_or(Ok(None), |header| self.open_log(header))?;
            // Asked first: with no writer, the records read after this are all that the log will have.
            let watch = match &log {
                Some(log) if self.file.has_writer()? => Some(Arc::new(log.watch()?)),
                _ => None,
            };
            Ok((Records::read(&mut log)?, log, watch))
        };
        let open = |sighting: Sighting, copied: Fallible<Copied>| -> Fallible<_> {
            let ((header, pin), (records, mut log, watch)) = (sighting.pinned?, copied?);
            if let Some(log) = &mut log
                && !before.is_some_and(|before| ends_cleanly_after(before, &header, log))
            {
                log.verify_end()?;
            }
            let checkpoint = Checkpoint::open(&self.file, header, Some(pin))?;
            Ok((checkpoint, (records, log, watch)))
        };
        let judge = |sighting, copied| match open(sighting, copied) {
            opened @ Ok(_) => Verdict::Sound(opened),
            failed => Verdict::Suspect(failed),
        };
        let (checkpoint, (records, log, log_watch)) =
            read_beside_writer(&self.file, copy_log, judge)??;
        let header = *checkpoint.header();
        let state = State::of_checkpoint(Arc::new(checkpoint), &self.settings)?;
        let next = log.as_ref().map_or(LogPosition::START, LogReader::position);
        let state = records.replay(&state, &self.paths.log, next)?;
        let verified = log.as_ref().and_then(torn_end);
        Ok((
            State { log_watch, ..state },
            Progress {
                header,
                log,
                verified,
            },
        ))
    }
}

pub(super) struct Follower {
    source: Source,
    /// Held for a whole catch-up. `None` after an error, so that the next call starts over.
    progress: Mutex<Option<Progress>>,
    /// Why the last attempt to catch up for the watchers failed. No other lock is taken under it.
    failure: Mutex<Option<Box<Error>>>,
    /// Anyone reads it, under its own locks. Only the holder of `progress` publishes.
    pub published: Published,
}

impl Follower {
    pub fn open(path: &Path, settings: Settings) -> Fallible<Self> {
        let (file, paths) = open_for_reading(&settings.fs, path)?;
        let source = Source {
            file,
            paths,
            log: Mutex::default(),
            settings,
        };
        let (state, progress) = source.load(None)?;
        Ok(Self {
            source,
            progress: Mutex::new(Some(progress)),
            failure: Mutex::default(),
            published: Published::new(state),
        })
    }

    pub fn settings(&self) -> &Settings {
        &self.source.settings
    }

    pub fn paths(&self) -> &Paths {
        &self.source.paths
    }

    pub fn log_size(&self) -> Fallible<u64> {
        let log = lock(&self.source.log).clone();
        Ok(log.map_or(Ok(0), |(_, file)| file.size())?)
    }

    /// A state with every commit that was acknowledged before the call.
    #[inline]
    pub fn read(&self, shard: usize) -> Fallible<Arc<StateRef>> {
        let known = self.published.read(shard);
        if is_current(&known.state) {
            return Ok(known);
        }
        drop(known);
        self.catch_up().map(|()| self.published.read(shard))
    }

    /// Catches up at short intervals, for as long as anyone waits for a commit.
    pub fn follow_while_watched(&self) {
        while self.published.is_watched() {
            let failure = self.read(shard()).err();
            let has_failed = failure.is_some();
            *lock(&self.failure) = failure;
            if has_failed {
                self.published.alert_watchers();
            }
            thread::sleep(WATCH_INTERVAL);
        }
    }

    /// Gives one watcher the error of the last such attempt. The others get those of the next.
    pub fn take_failure(&self) -> Fallible<()> {
        lock(&self.failure).take().map_or(Ok(()), Err)
    }

    /// Publishes every commit that was acknowledged before the call.
    fn catch_up(&self) -> Fallible<()> {
        let mut progress = lock(&self.progress);
        let had_progress = progress.is_some();
        if let Some(so_far) = progress.take() {
            *progress = self.read_on(so_far)?;
        }
        if progress.is_none() {
            let newest = self.published.newest();
            let (state, loaded) = self.source.load(had_progress.then_some(&newest))?;
            state.version.succeed(&newest.version);
            self.published.publish(|| state);
            *progress = Some(loaded);
        }
        let watch = &self.published.newest().log_watch;
        Ok(watch.as_deref().map_or(Ok(()), LogWatch::measure)?)
    }

    /// Publishes the records that are new. `None` if all has to be loaded again.
    fn read_on(&self, mut progress: Progress) -> Fallible<Option<Progress>> {
        let records = Records::read(&mut progress.log);
        if has_moved(&self.source.file, Some(&progress.header))? {
            return Ok(None);
        }
        let (records, Some(log)) = (records?, &mut progress.log) else {
            return Ok(Some(progress));
        };
        if !records.spans.is_empty() {
            let newest = self.published.newest();
            let state = records.replay(&newest, &self.source.paths.log, log.position())?;
            self.published.publish(|| state);
        }
        let torn = torn_end(log);
        if torn.is_some() && torn != progress.verified {
            // Only a whole load tells damage from a record that is being overwritten.
            if log.verify_end().is_err() {
                return Ok(None);
            }
            progress.verified = torn;
        }
        Ok(Some(progress))
    }
}
