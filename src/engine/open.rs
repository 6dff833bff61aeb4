//! Opening a database for writing: creation, recovery, and the start of a new log.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use super::checkpointer::Checkpointer;
use super::published::Published;
use super::settings::Settings;
use super::state::State;
use super::store::Store;
use super::transaction::Desk;
use super::turn::Turn;
use crate::disk::{Access, FileSystem, SyncPurpose};
use crate::error::{Error, Fallible, Result};
use crate::index::page::validate;
use crate::pager::{DataFile, Header, HeaderCopies, LogAnchor, Place, Stored};
use crate::sync::Mutex;
use crate::wal::{LogId, LogPosition, LogReader, LogWriter, log_path};

/// Opens the data file, and gives the path of its log, which is beside the file itself and not
/// beside a symbolic link to it.
pub fn open_data_file(
    fs: &FileSystem,
    path: &Path,
    access: Access,
) -> Result<(Arc<DataFile>, PathBuf)> {
    let file = DataFile::new(fs.open(path, access)?, validate);
    Ok((file, log_path(&fs.resolve(path)?)))
}

/// Opens the log that `header` depends on, if any, at the first record after the checkpoint.
pub fn open_log(fs: &FileSystem, path: &Path, header: &Header) -> Result<Option<LogReader>> {
    let open = |LogAnchor {
                    generation,
                    offset,
                    sequence,
                }| {
        let id = LogId {
            database: header.database,
            generation,
        };
        LogReader::open(
            fs,
            path,
            id,
            header.checkpoint,
            LogPosition { offset, sequence },
        )
    };
    header.log.map(open).transpose()
}

fn is_not_found<T>(result: &Result<T>) -> bool {
    matches!(result, Err(Error::Io { cause, .. }) if cause.kind() == io::ErrorKind::NotFound)
}

fn exists(fs: &FileSystem, path: &Path) -> Result<bool> {
    match fs.open(path, Access::Read) {
        opened if is_not_found(&opened) => Ok(false),
        opened => opened.map(|_| true),
    }
}

/// Gives the store and the path of its log.
pub(super) fn open_store(path: &Path, settings: Settings) -> Fallible<(Store, PathBuf)> {
    let existing = open_data_file(&settings.fs, path, Access::Write);
    let was_absent = settings.create && is_not_found(&existing);
    let (file, log_path) = if was_absent {
        open_data_file(&settings.fs, path, Access::Create)
    } else {
        existing
    }?;
    file.lock_writer()?;
    let opened = recover(&file, &log_path, was_absent, &settings)
        .and_then(|(state, checkpointer)| start(state, checkpointer, &log_path, settings));
    if opened.is_err() {
        // Closing the file would release the lock too, unless a forked child has the file open.
        let _ = file.unlock_writer();
    }
    Ok((opened?, log_path))
}

/// Makes a blank file long enough for its headers. Until they land it stays blank, so a creation
/// that is cut off starts over.
fn create(file: &DataFile, log_path: &Path, was_absent: bool, fs: &FileSystem) -> Result<Header> {
    if was_absent {
        fs.remove(log_path)?;
    } else if exists(fs, log_path)? {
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
    if let Some(mut log) = open_log(&settings.fs, log_path, &header)? {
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
        && !exists(&settings.fs, log_path)?;
    if !was_closed {
        header.repair(file.file(), &copies)?;
    }
    let mut checkpointer = Checkpointer::new(stored);
    checkpointer.detach_log(&state)?;
    Ok((state, checkpointer))
}

/// Durably starts a new generation of the log.
fn start(
    state: State,
    mut checkpointer: Checkpointer,
    log_path: &Path,
    settings: Settings,
) -> Fallible<Store> {
    let Header {
        database,
        checkpoint,
        ..
    } = checkpointer.header;
    let generation = settings.fs.entropy().max(1);
    // A new file, because an old log may be open to people who may no longer read the data.
    settings.fs.remove(log_path)?;
    checkpointer.latest.file().file().create_like(log_path)?;
    let log = LogWriter::create(
        &settings.fs,
        log_path,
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
