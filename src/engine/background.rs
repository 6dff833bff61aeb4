//! The thread that takes checkpoints, and the pacing of a writer that outruns it.

use std::sync::atomic::Ordering;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use super::store::Store;
use crate::error::{Error, Result};
use crate::pager::Memory;
use crate::sync::{
    AtomicBool,
    thread::{self, JoinHandle, Thread},
};

/// How long the thread rests after a failure, such as a full disk. The writer meets the same
/// failure itself when it reaches a hard limit, and reports it.
const REST: Duration = Duration::from_millis(200);
/// A commit is held back for up to this long, as the last eighth of the log or the budget fills.
const LONGEST_PAUSE: Duration = Duration::from_millis(1);

/// Wakes the thread.
#[derive(Default)]
pub(super) struct Alarm {
    thread: OnceLock<Thread>,
    due: AtomicBool,
    stopping: AtomicBool,
}

impl Alarm {
    fn ring(&self, flag: &AtomicBool) {
        if !flag.swap(true, Ordering::AcqRel)
            && let Some(thread) = self.thread.get()
        {
            thread.unpark();
        }
    }
}

pub(super) fn start(store: &Arc<Store>) -> Result<JoinHandle<()>> {
    let shared = store.clone();
    let spawned = thread::Builder::new()
        .name("fingertip-checkpoint".into())
        .spawn(move || {
            while !shared.alarm.stopping.load(Ordering::Acquire) {
                if !shared.alarm.due.load(Ordering::Acquire) {
                    thread::park();
                    continue;
                }
                if shared.checkpoint().is_err() {
                    thread::park_timeout(REST);
                }
                shared.alarm.due.store(false, Ordering::Release);
            }
        });
    let handle = spawned.map_err(|cause| {
        Error::io(
            store.latest().file().file().path(),
            "start a thread for",
            cause,
        )
    })?;
    store.alarm.thread.get_or_init(|| handle.thread().clone());
    Ok(handle)
}

pub(super) fn stop(store: &Store, thread: JoinHandle<()>) {
    store.alarm.ring(&store.alarm.stopping);
    if thread.join().is_err() {
        store
            .failure
            .get_or_init(|| "the checkpoint thread panicked".into());
    }
}

impl Store {
    /// After a commit: asks for a checkpoint at half the log or the budget, and gives the pause
    /// that lets one in progress end before either is full.
    pub(super) fn pace(&self, memory: Memory) -> Duration {
        let (budget, limit, used) = (
            self.settings.memory_budget,
            self.settings.log_limit,
            self.log.used(),
        );
        if memory.flushing.is_none() {
            if memory.dirty >= budget / 2 || used >= limit / 2 {
                self.alarm.ring(&self.alarm.due);
            }
            return Duration::ZERO;
        }
        let pressure = (memory.charged() as f64 / budget as f64).max(used as f64 / limit as f64);
        let excess = (8.0 * pressure - 7.0).clamp(0.0, 1.0);
        if self.settings.background {
            LONGEST_PAUSE.mul_f64(excess * excess)
        } else {
            Duration::ZERO
        }
    }
}
