//! The log's writes, in order, on two threads: one commits while the other syncs.
//!
//! Writes that queue up share a transaction, and commits made during a sync share the next sync.
//!
//! The threads hold the database only through the writes that they work on, and let go before they
//! answer. So an idle log that is dropped has let go at once, without waiting for its threads.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::{Builder, JoinHandle};

use fingertip::Transaction;
use fingertip::unstable::close_notice;
use tokio::sync::oneshot;

use crate::failure::Fallible;
use crate::hold::{Hold, drop_off_runtime};

/// A failure as text, since many may wait for one commit or sync.
pub type Verdict = Result<(), String>;
/// Told once a write is durable, or has failed.
pub type OnSynced = Box<dyn FnOnce(Verdict) + Send>;
type Change = Box<dyn FnOnce(&mut Transaction) -> Fallible<()> + Send>;

/// Bounds a transaction, so that a steady stream of writes cannot keep it open.
const MAX_BATCH: usize = 1024;
const STOPPED: &str = "the log's writer has stopped";

struct Write {
    db: Arc<Hold>,
    change: Change,
    on_readable: oneshot::Sender<Verdict>,
    on_synced: Option<OnSynced>,
}

/// Commits that wait for a sync.
struct Unsynced {
    db: Arc<Hold>,
    waiting: Vec<OnSynced>,
}

pub struct Writer {
    /// First, so that it is let go of before the threads are joined.
    db: Arc<Hold>,
    queue: Sender<Write>,
    /// Dropped after the queue, whose closing ends the threads.
    threads: Threads,
}

impl Writer {
    pub fn start(db: Arc<Hold>) -> Fallible<Self> {
        let mut threads = Threads::default();
        let (to_sync, committed) = channel();
        threads.spawn("raft-log-sync", move || sync_all(&committed))?;
        let (queue, queued) = channel();
        threads.spawn("raft-log-write", move || commit_all(&queued, &to_sync))?;
        Ok(Self { db, queue, threads })
    }

    /// Returns once the change is readable. It takes its place in the order when first polled.
    pub async fn write(
        &self,
        change: impl FnOnce(&mut Transaction) -> Fallible<()> + Send + 'static,
        on_synced: Option<OnSynced>,
    ) -> Fallible<()> {
        let (on_readable, readable) = oneshot::channel();
        let write = Write {
            db: self.db.clone(),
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

impl Drop for Writer {
    fn drop(&mut self) {
        // A write that is under way may be the last to hold the database, and so close it.
        self.threads.notice = Some(Box::new(close_notice(&self.db)));
    }
}

fn commit_all(queued: &Receiver<Write>, to_sync: &Sender<Unsynced>) {
    // The first failure stands for good: a later write that succeeded would leave a hole.
    let mut verdict = Ok(());
    while let Ok(first) = queued.recv() {
        let db = first.db.clone();
        let tx = db.write();
        let (mut changes, mut readers, mut waiting) = (Vec::new(), Vec::new(), Vec::new());
        for write in [first].into_iter().chain(queued.try_iter()).take(MAX_BATCH) {
            changes.push(write.change);
            readers.push(write.on_readable);
            waiting.extend(write.on_synced);
        }
        verdict = verdict.and_then(|()| commit(tx, changes).map_err(|cause| cause.to_string()));
        if verdict.is_ok() && !waiting.is_empty() {
            // If the syncer is gone this drops the callbacks, which their owners take as a failure.
            let _ = to_sync.send(Unsynced { db, waiting });
        } else {
            drop(db);
            tell_all(waiting, &verdict);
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

fn sync_all(committed: &Receiver<Unsynced>) {
    while let Ok(Unsynced { db, mut waiting }) = committed.recv() {
        // Gathered first: the sync may miss a commit that is made after it begins.
        waiting.extend(
            committed
                .try_iter()
                .take(MAX_BATCH)
                .flat_map(|more| more.waiting),
        );
        let verdict = db.sync().map_err(|cause| cause.to_string());
        drop(db);
        tell_all(waiting, &verdict);
    }
}

fn tell_all(waiting: Vec<OnSynced>, verdict: &Verdict) {
    waiting.into_iter().for_each(|tell| tell(verdict.clone()));
}

/// Threads that are joined on drop, but never by a worker of the runtime.
#[derive(Default)]
struct Threads {
    joined: Vec<Joined>,
    /// Dropped once they have ended.
    notice: Option<Box<dyn Send + Sync>>,
}

impl Threads {
    fn spawn(&mut self, name: &str, work: impl FnOnce() + Send + 'static) -> Fallible<()> {
        let thread = Builder::new().name(name.into()).spawn(work);
        let thread = thread.map_err(|cause| format!("cannot start a thread: {cause}"))?;
        self.joined.push(Joined(Some(thread)));
        Ok(())
    }
}

impl Drop for Threads {
    fn drop(&mut self) {
        drop_off_runtime((std::mem::take(&mut self.joined), self.notice.take()));
    }
}

struct Joined(Option<JoinHandle<()>>);

impl Drop for Joined {
    fn drop(&mut self) {
        // A panic of the thread has already reached its callers as `STOPPED`.
        let _ = self.0.take().map(JoinHandle::join);
    }
}
