//! Syncs of the log: one at a time, shared by all who wait, and never trusted after a failure.
//!
//! They must not overlap, because the system reports a lost write to only one of the callers.

use std::io;
use std::sync::OnceLock;
use std::sync::atomic::Ordering;

use super::LogPosition;
use crate::disk::File;
use crate::sync::{AtomicU64, Condvar, Mutex, lock, wait_while};
use crate::{Error, Result};

#[derive(Debug)]
pub(super) struct Syncer {
    /// All records with a lower sequence number are written. Released after the write, and acquired
    /// before a sync, so that the sync follows every write that it is said to cover.
    written: AtomicU64,
    /// All records with a lower sequence number are durable. Released after the sync, and acquired by
    /// whoever acknowledges a commit on the strength of it.
    synced: AtomicU64,
    /// The first failure of a write or a sync.
    failure: OnceLock<String>,
    /// Whether a sync is in progress. The mutex is not held through it.
    is_busy: Mutex<bool>,
    finished: Condvar,
}

impl Syncer {
    pub fn new() -> Self {
        Self {
            written: LogPosition::START.sequence.into(),
            synced: LogPosition::START.sequence.into(),
            failure: OnceLock::new(),
            is_busy: Mutex::new(false),
            finished: Condvar::new(),
        }
    }

    pub fn written(&self) -> u64 {
        self.written.load(Ordering::Acquire)
    }

    pub fn set_written(&self, sequence: u64) {
        debug_assert_eq!(sequence, self.written() + 1);
        self.written.store(sequence, Ordering::Release);
    }

    pub fn synced(&self) -> u64 {
        self.synced.load(Ordering::Acquire)
    }

    pub fn failure(&self) -> Option<&String> {
        self.failure.get()
    }

    /// Notes that the file's content is in doubt from now on.
    pub fn fail(&self, cause: Error) -> Error {
        self.failure.get_or_init(|| cause.to_string());
        let cause = Box::new(cause);
        Error::OutcomeUnknown { cause }
    }

    /// Waits until no other sync is in progress, and calls `sync`, which syncs `file`, unless `is_needed` ceases to hold.
    pub fn sync(
        &self,
        file: &File,
        is_needed: impl Fn() -> bool,
        sync: impl FnOnce() -> Result<()>,
    ) -> Result<()> {
        let mut is_busy = wait_while(&self.finished, lock(&self.is_busy), |is_busy| {
            *is_busy && is_needed()
        });
        if let Some(earlier) = self.failure() {
            let cause = io::Error::other(format!("it failed earlier: {earlier}"));
            return Err(self.fail(Error::io(file.path(), "sync", cause)));
        }
        if !is_needed() {
            return Ok(());
        }
        *is_busy = true;
        drop(is_busy);

        let written = self.written();
        let outcome = sync()
            .map(|()| self.synced.store(written, Ordering::Release))
            .map_err(|cause| self.fail(cause));
        *lock(&self.is_busy) = false;
        self.finished.notify_all();
        outcome
    }
}
