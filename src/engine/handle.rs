//! An open database. It closes when the last handle, snapshot or transaction lets go of it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use tempfile::TempDir;

use super::background;
use super::follower::Follower;
use super::open::open_store;
use super::published::Lease;
use super::settings::Settings;
use super::store::Store;
use crate::error::{Error, Fallible};
use crate::sync::{lock, thread::JoinHandle};

struct Writable {
    store: Arc<Store>,
    log_path: PathBuf,
    thread: Option<JoinHandle<()>>,
    closed: bool,
}

enum Role {
    Writable(Writable),
    ReadOnly(Box<Follower>),
}

/// An open database.
pub struct Engine {
    path: PathBuf,
    role: Role,
    /// Holds the files of a temporary database, and is removed after they are closed.
    temporary: Option<TempDir>,
}

impl Engine {
    /// Opens, and if need be creates or recovers, the database at `path`.
    pub fn open(path: &Path, settings: Settings, temporary: Option<TempDir>) -> Fallible<Self> {
        if settings.read_only {
            return Ok(Self {
                path: path.to_owned(),
                role: Role::ReadOnly(Box::new(Follower::open(path, settings)?)),
                temporary,
            });
        }
        let (store, log_path) = open_store(path, settings)?;
        let store = Arc::new(store);
        let thread = store
            .settings
            .background
            .then(|| background::start(&store))
            .transpose();
        let mut engine = Self {
            path: path.to_owned(),
            role: Role::Writable(Writable {
                store,
                log_path,
                thread: None,
                closed: false,
            }),
            temporary,
        };
        if let Role::Writable(writable) = &mut engine.role {
            writable.thread = thread?;
        }
        Ok(engine)
    }

    /// What it was opened with.
    pub fn settings(&self) -> &Settings {
        match &self.role {
            Role::Writable(writable) => &writable.store.settings,
            Role::ReadOnly(follower) => follower.settings(),
        }
    }

    /// The data file, as the opener named it.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Where the log is, if there is one.
    pub fn log_path(&self) -> &Path {
        match &self.role {
            Role::Writable(writable) => &writable.log_path,
            Role::ReadOnly(follower) => follower.log_path(),
        }
    }

    /// The writing half, unless it is read-only.
    #[inline]
    pub fn store(&self) -> Fallible<&Arc<Store>> {
        match &self.role {
            Role::Writable(writable) => Ok(&writable.store),
            Role::ReadOnly(_) => Err(Error::ReadOnly.into()),
        }
    }

    /// A hold on the newest state, counted in the caller's shard.
    #[inline]
    pub fn read(&self, shard: usize) -> Fallible<Arc<Lease>> {
        match &self.role {
            Role::Writable(writable) => Ok(writable.store.published.lease(shard)),
            Role::ReadOnly(follower) => follower
                .catch_up()
                .map(|()| follower.published.lease(shard)),
        }
    }

    /// Takes a last checkpoint, removes the log and unlocks. After a failure the log stays, and
    /// the next open recovers from it.
    pub fn close(&mut self) -> Fallible<()> {
        let Role::Writable(Writable {
            store,
            log_path,
            thread,
            closed: closed @ false,
        }) = &mut self.role
        else {
            return Ok(());
        };
        *closed = true;
        if let Some(thread) = thread.take() {
            background::stop(store, thread);
        }
        let detached = if self.temporary.is_some() {
            Ok(())
        } else {
            detach(store, log_path)
        };
        let unlocked = store.latest().file().unlock_writer();
        detached.and(unlocked.map_err(Box::new))
    }
}

fn detach(store: &Store, log_path: &Path) -> Fallible<()> {
    let mut checkpointer = lock(&store.checkpointer);
    store.require_healthy()?;
    // One in progress is dropped unless it has reached the headers, as the next covers it.
    if checkpointer
        .running
        .as_ref()
        .is_some_and(|running| running.flush.phase() == crate::pager::Phase::SecondHeader)
    {
        store.finish_running(&mut checkpointer)?;
    }
    checkpointer.running = None;
    let detached = checkpointer.detach_log(&store.published.newest());
    if detached.is_err() {
        // With no room for a checkpoint, unsynced commits can still be made to last.
        let _ = store.log.sync();
    }
    detached?;
    Ok(store.settings.fs.remove(log_path)?)
}

impl Drop for Engine {
    fn drop(&mut self) {
        // A caller who wants the error closes explicitly. No commit depends on this succeeding.
        let _ = self.close();
    }
}
