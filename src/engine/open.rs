//! Opening a database for writing: creation, recovery, and the start of a new log.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use super::checkpointer::Checkpointer;
use super::files::{WriterFiles, open_log};
use super::published::Published;
use super::settings::Settings;
use super::state::State;
use super::store::Store;
use super::transaction::Desk;
use super::turn::Turn;
use crate::disk::{FileSystem, SyncPurpose};
use crate::error::{Error, Fallible, Result};
use crate::pager::{DataFile, Header, HeaderCopies, LogAnchor, Place, Stored};
use crate::sync::Mutex;
use crate::wal::{LogId, LogWriter, vacate};

/// Creates or recovers the database whose writer the caller has become.
pub(super) fn open_store(
    files: &mut WriterFiles,
    file: &Arc<DataFile>,
    settings: Settings,
) -> Fallible<Store> {
    let (state, checkpointer) = recover(file, &files.log_path(), files.is_new, &settings)?;
    start(state, checkpointer, files, settings)
}

/// Makes a blank file long enough for its headers. Until they land it stays blank, so a creation
/// that is cut off starts over.
fn create(file: &DataFile, log_path: &Path, was_absent: bool, fs: &FileSystem) -> Result<Header> {
    if was_absent {
        vacate(fs, log_path)?;
    } else if fs.identify(log_path)?.is_some() {
        let cause = format!(
            "it is empty, but its log {} exists; remove both to start afresh",
            log_path.display()
        );
        return Err(Error::corrupt(file.file().path(), cause));
    }
    file.file().set_size(Place::FIRST.offset())?;
    file.file().sync(SyncPurpose::NewFile)?;
    Ok(Header::new(fs.entropy()))
}

/// Replays the log, and leaves the data file as a clean close would. Nothing is written until
/// both files have been found sound.
fn recover(
    file: &Arc<DataFile>,
    log_path: &Path,
    was_absent: bool,
    settings: &Settings,
) -> Fallible<(State, Checkpointer)> {
    let copies = HeaderCopies::read(file.file())?;
    let header = match copies.blank && settings.create {
        true => create(file, log_path, was_absent, &settings.fs)?,
        false => copies.newest(file.file())?,
    };
    let stored = Arc::new(Stored::open(file, header, None)?);
    let mut state = State::of_checkpoint(stored.clone(), settings.geometry, settings.cpu)?;
    let mut log = open_log(&settings.fs, log_path, &header)?;
    if let Some(log) = &mut log {
        let mut replay = state.replay(log_path);
        while let Some(record) = log.next_record()? {
            replay.apply(&record)?;
        }
        log.verify_end()?;
        state = replay.finish(log.position())?;
    }
    // The header may be only in the cache. It must be on the disk, twice, before anything that the
    // one before it needs is overwritten. A clean close sees to that before it removes the log.
    let was_closed = copies.copies[0] == copies.copies[1]
        && header.manifest.some().is_some()
        && settings.fs.identify(log_path)?.is_none();
    if !was_closed {
        header.repair(file.file(), &copies)?;
    }
    let mut checkpointer = Checkpointer::new(stored);
    checkpointer.detach_log(&state)?;
    if let Some(set_aside) = log
        .as_ref()
        .map(|log| log.file())
        .filter(|log| log.path() != log_path)
    {
        settings.fs.remove_if_same(set_aside.path(), set_aside)?;
    }
    Ok((state, checkpointer))
}

/// Durably starts a new generation of the log.
fn start(
    state: State,
    mut checkpointer: Checkpointer,
    files: &mut WriterFiles,
    settings: Settings,
) -> Fallible<Store> {
    let Header {
        database,
        checkpoint,
        ..
    } = checkpointer.header;
    let generation = settings.fs.entropy().max(1);
    let log = LogWriter::create(
        files.replace_log(generation)?,
        LogId {
            database,
            generation,
        },
        checkpoint,
        settings.log_limit,
    )?;
    let log_position = log.position();
    checkpointer.set_log(Some(LogAnchor {
        generation,
        offset: log_position.offset,
        sequence: log_position.sequence,
    }))?;
    checkpointer
        .latest
        .require_map_shows(&checkpointer.header)?;
    Ok(Store {
        published: Published::new(State {
            log_position,
            ..state
        }),
        log,
        generation,
        turn: Turn::new(Desk::new(&settings)),
        latest: Mutex::new(checkpointer.latest.clone()),
        checkpointer: Mutex::new(checkpointer),
        alarm: Default::default(),
        failure: OnceLock::new(),
        settings,
    })
}
