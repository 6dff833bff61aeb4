//! The log's writes, in order, on two threads: one commits while the other syncs.
//!
//! Writes that queue up share a transaction, and commits made during a sync share the next sync.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::{Builder, JoinHandle};

use fingertip::{Database, Transaction};
use tokio::sync::oneshot;

use crate::failure::Fallible;

/// A failure as text, since many may wait for one commit or sync.
pub type Verdict = Result<(), String>;
/// Told once a write is durable, or has failed.
pub type OnSynced = Box<dyn FnOnce(Verdict) + Send>;
type Change = Box<dyn FnOnce(&mut Transaction) -> Fallible<()> + Send>;

/// Bounds a transaction, so that a steady stream of writes cannot keep it open.
const MAX_BATCH: usize = 1024;
const STOPPED: &str = "the log's writer has stopped";

struct Write {
    change: Change,
    on_readable: oneshot::Sender<Verdict>,
    on_synced: Option<OnSynced>,
}

pub struct Writer {
    queue: Sender<Write>,
    /// Dropped after the queue, whose closing ends the threads.
    _threads: [Joined; 2],
}

impl Writer {
    pub fn start(db: &Arc<Database>) -> Fallible<Self> {
        let (syncing, committing) = (db.clone(), db.clone());
        let (to_sync, committed) = channel();
        let syncer = Joined::spawn("raft-log-sync", move || sync_all(&syncing, &committed))?;
        let (queue, queued) = channel();
        let committer = Joined::spawn("raft-log-write", move || {
            commit_all(&committing, &queued, &to_sync);
        })?;
        Ok(Self {
            queue,
            _threads: [committer, syncer],
        })
    }

    /// Returns once the change is readable. It takes its place in the order when first polled.
    pub async fn write(
        &self,
        change: impl FnOnce(&mut Transaction) -> Fallible<()> + Send + 'static,
        on_synced: Option<OnSynced>,
    ) -> Fallible<()> {
        let (on_readable, readable) = oneshot::channel();
        let write = Write {
            change: Box::new(change),
            on_readable,
            on_synced,
        };
        self.queue.send(write).map_err(|_| STOPPED)?;
        Ok(readable.await.map_err(|_| STOPPED)??)
    }

    /// Returns once the change, and every one before it, is durable.
    pub async fn write_durably(
        &self,
        change: impl FnOnce(&mut Transaction) -> Fallible<()> + Send + 'static,
    ) -> Fallible<()> {
        let (tell, synced) = oneshot::channel();
        let on_synced = Box::new(|verdict| drop(tell.send(verdict)));
        self.write(change, Some(on_synced)).await?;
        Ok(synced.await.map_err(|_| STOPPED)??)
    }
}

fn commit_all(db: &Database, queued: &Receiver<Write>, to_sync: &Sender<Vec<OnSynced>>) {
    // The first failure stands for good: a later write that succeeded would leave a hole.
    let mut verdict = Ok(());
    while let Ok(first) = queued.recv() {
        let tx = db.write();
        let (mut changes, mut readers, mut waiting) = (Vec::new(), Vec::new(), Vec::new());
        for write in [first].into_iter().chain(queued.try_iter()).take(MAX_BATCH) {
            changes.push(write.change);
            readers.push(write.on_readable);
            waiting.extend(write.on_synced);
        }
        verdict = verdict.and_then(|()| commit(tx, changes).map_err(|cause| cause.to_string()));
        if verdict.is_err() {
            tell_all(waiting, &verdict);
        } else if !waiting.is_empty() {
            // If the syncer is gone this drops the callbacks, which their owners take as a failure.
            let _ = to_sync.send(waiting);
        }
        for reader in readers {
            let _ = reader.send(verdict.clone());
        }
    }
}

fn commit(tx: fingertip::Result<Transaction>, changes: Vec<Change>) -> Fallible<()> {
    let mut tx = tx?;
    changes.into_iter().try_for_each(|change| change(&mut tx))?;
    Ok(tx.commit_unsynced()?)
}

fn sync_all(db: &Database, committed: &Receiver<Vec<OnSynced>>) {
    while let Ok(mut waiting) = committed.recv() {
        // Gathered first: the sync may miss a commit that is made after it begins.
        waiting.extend(committed.try_iter().take(MAX_BATCH).flatten());
        tell_all(waiting, &db.sync().map_err(|cause| cause.to_string()));
    }
}

fn tell_all(waiting: Vec<OnSynced>, verdict: &Verdict) {
    waiting.into_iter().for_each(|tell| tell(verdict.clone()));
}

/// A thread that is joined on drop, so that it has let go of the database by then.
struct Joined(Option<JoinHandle<()>>);

impl Joined {
    fn spawn(name: &str, work: impl FnOnce() + Send + 'static) -> Fallible<Self> {
        let thread = Builder::new().name(name.into()).spawn(work);
        let thread = thread.map_err(|cause| format!("cannot start a thread: {cause}"))?;
        Ok(Self(Some(thread)))
    }
}

impl Drop for Joined {
    fn drop(&mut self) {
        // A panic of the thread has already reached its callers as `STOPPED`.
        let _ = self.0.take().map(JoinHandle::join);
    }
}
