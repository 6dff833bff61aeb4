//! The log's writes: in the order of their first polls, and none after one that has failed.

use std::sync::Arc;

use fingertip::Transaction;
use tokio::sync::{Mutex, OwnedMutexGuard};
use tokio::task::unconstrained;

use super::ENTRIES;
use crate::failure::{Fallible, off_runtime};
use crate::hold::Hold;

/// What the earlier writes have left. A write holds its lock until its commit has begun.
#[derive(Default)]
struct Earlier {
    /// The first failure stands for good: a later write that succeeded would leave a hole.
    failure: Option<String>,
    /// The last entry that they left, once there has been a write.
    last_index: Option<Option<u64>>,
}

impl Earlier {
    fn change(
        &mut self,
        tx: &mut Transaction,
        change: impl FnOnce(&mut Transaction) -> Fallible<()>,
    ) -> Fallible<()> {
        let last_index = |tx: &Transaction| -> Fallible<_> {
            Ok(tx.read_tail(ENTRIES)?.last()?.map(|(index, _)| index))
        };
        if let Some(failure) = &self.failure {
            return Err(failure.as_str().into());
        }
        // The commit before may have been refused, although its task has not heard of that yet.
        let found = last_index(tx)?;
        if self.last_index.is_some_and(|left| left != found) {
            return Err("an earlier write to the log was not committed".into());
        }
        change(tx)?;
        self.last_index = Some(last_index(tx)?);
        Ok(())
    }

    fn note<T>(&mut self, outcome: Fallible<T>) -> Fallible<T> {
        outcome.inspect_err(|cause| _ = self.failure.get_or_insert_with(|| cause.to_string()))
    }
}

#[derive(Clone)]
pub struct Writer {
    db: Arc<Hold>,
    earlier: Arc<Mutex<Earlier>>,
}

impl Writer {
    pub fn new(db: Arc<Hold>) -> Self {
        let earlier = Arc::default();
        Self { db, earlier }
    }

    /// Tokio could otherwise put off a first poll, and so let a later write go first.
    async fn turn(&self) -> OwnedMutexGuard<Earlier> {
        unconstrained(self.earlier.clone().lock_owned()).await
    }

    /// Makes a small change in the calling task, and awaits its durable commit.
    pub async fn write_in_task(
        &self,
        change: impl FnOnce(&mut Transaction) -> Fallible<()>,
    ) -> Fallible<()> {
        let mut earlier = self.turn().await;
        let begun = self.db.write_async().await.map_err(Into::into);
        let changed = begun.and_then(|mut tx| earlier.change(&mut tx, change).map(|()| tx));
        let commit = earlier.note(changed)?.commit_async();
        drop(earlier);
        match commit.await {
            Ok(()) => Ok(()),
            Err(cause) => self.turn().await.note(Err(cause.into())),
        }
    }

    /// Makes a change that may wait for the disk, and ends it with `commit`.
    pub async fn write_off_runtime(
        &self,
        commit: fn(Transaction) -> fingertip::Result<()>,
        change: impl FnOnce(&mut Transaction) -> Fallible<()> + Send + 'static,
    ) -> Fallible<()> {
        let (mut earlier, db) = (self.turn().await, self.db.clone());
        let write = off_runtime(move || {
            let outcome = db.write().map_err(Into::into).and_then(|mut tx| {
                earlier.change(&mut tx, change)?;
                Ok(commit(tx)?)
            });
            earlier.note(outcome)
        });
        write.await
    }
}
