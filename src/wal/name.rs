//! Who may change what the log's name refers to.
//!
//! The data file's lock does not settle that. Once a backup is renamed over an open database, two
//! writers of two data files want the same name for their logs. So the log has locks of its own:
//!
//! - A name is removed or renamed only by the holder of the `NAMING` lock on the file that it
//!   refers to, who has seen since locking that it still does. Only what no other writer contends
//!   for goes without: a file that cannot be locked at all, and a log that has been set aside.
//! - A writer holds a byte of its log for as long as it lives. Such a log is not removed to make
//!   way, but set aside under a name that comes from its generation, where recovery finds it.

use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::policy::{NAMING_ATTEMPTS, NAMING_PAUSE};
use crate::disk::{Access, File, FileSystem, LockMode};
use crate::sync::thread;
use crate::{Error, Result};

/// A live writer holds the byte at its log's [`tag`] within these.
const OWNERS: Range<u64> = 1 << 62..1 << 63;
const NAMING: u64 = OWNERS.start - 1;

/// The path of the log that belongs to the data file at `data`.
pub fn log_path(data: &Path) -> PathBuf {
    let mut path = data.as_os_str().to_owned();
    path.push("-wal");
    path.into()
}

/// As much of a generation as a lock's position can tell.
fn tag(generation: u64) -> u64 {
    generation % (OWNERS.end - OWNERS.start)
}

fn tagged_path(path: &Path, tag: u64) -> PathBuf {
    path.with_file_name(format!(".fingertip-{tag:016x}.wal"))
}

/// Where the log of `generation` is if it had to give up the name `path`.
pub(super) fn aside_path(path: &Path, generation: u64) -> PathBuf {
    tagged_path(path, tag(generation))
}

/// Takes the `NAMING` lock, which lasts until `file` drops, and gives whether `path` names `file`.
fn lock_name(fs: &FileSystem, path: &Path, file: &File) -> Result<bool> {
    for _ in 0..NAMING_ATTEMPTS {
        if file.try_lock(NAMING, LockMode::Exclusive)? {
            return fs.names(path, file);
        }
        thread::sleep(NAMING_PAUSE);
    }
    let file = path.to_owned();
    Err(Error::Locked { file })
}

/// Frees the name `path`, for a writer whose data file depends on no log.
pub fn vacate(fs: &FileSystem, path: &Path) -> Result<()> {
    use io::ErrorKind::{InvalidInput, NotFound, PermissionDenied};
    let Some(named) = fs.identify(path)? else {
        return Ok(());
    };
    let is_no_peers = |error: &Error| {
        [NotFound, PermissionDenied, InvalidInput]
            .iter()
            .any(|&kind| error.is_io(kind))
    };
    let old = match fs.open(path, Access::Write) {
        Ok(old) if old.id()? == named => old,
        Err(error) if !is_no_peers(&error) => return Err(error),
        // A link, a special file or another user's log cannot be locked, and must not keep the
        // database shut.
        _ if fs.identify(path)? == Some(named) => return fs.remove(path),
        _ => return Ok(()),
    };
    if !lock_name(fs, path, &old)? {
        return Ok(());
    }
    match old.locked_by_others(OWNERS)?.first() {
        Some(owner) => {
            fs.rename_new(path, &tagged_path(path, owner.start - OWNERS.start))?;
            fs.sync_parent(path)
        }
        None => fs.remove(path),
    }
}

/// A log's file, as its writer holds it.
pub struct OwnedLog {
    file: Arc<File>,
    generation: u64,
}

impl OwnedLog {
    /// Gives the name `path` to an empty file, which `create` makes unless the name is taken. The
    /// name is not durable yet.
    ///
    /// It is a new file because the old one may be open to people who may no longer read the data.
    pub fn claim(
        fs: &FileSystem,
        path: &Path,
        generation: u64,
        create: impl Fn(&Path) -> Result<File>,
    ) -> Result<Self> {
        for _ in 0..NAMING_ATTEMPTS {
            vacate(fs, path)?;
            let file = match create(path) {
                Err(error) if error.is_io(io::ErrorKind::AlreadyExists) => continue,
                created => created?,
            };
            let file = Arc::new(file);
            let log = Self { file, generation };
            match log.own(fs) {
                Ok(true) => return Ok(log),
                Ok(false) => {}
                Err(error) => {
                    // The first error says more than a second would.
                    let _ = fs.remove_if_same(path, &log.file);
                    return Err(error);
                }
            }
        }
        let file = path.to_owned();
        Err(Error::Locked { file })
    }

    /// Takes the owner's byte. False if the file has lost its name, as it passed for a dead writer's.
    fn own(&self, fs: &FileSystem) -> Result<bool> {
        let (file, byte) = (&self.file, OWNERS.start + tag(self.generation));
        let is_owned =
            file.try_lock(byte, LockMode::Exclusive)? && lock_name(fs, file.path(), file)?;
        file.unlock(NAMING).map(|()| is_owned)
    }

    /// The file.
    pub fn file(&self) -> &Arc<File> {
        &self.file
    }

    /// Removes this file, under either of its names, and no other.
    pub fn remove(&self, fs: &FileSystem) -> Result<()> {
        let path = self.file.path();
        let removed = match lock_name(fs, path, &self.file)? {
            true => fs.remove(path),
            false => fs.remove_if_same(&aside_path(path, self.generation), &self.file),
        };
        removed.and(self.file.unlock(NAMING))
    }
}
