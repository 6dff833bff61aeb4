//! The thread that takes checkpoints.

use std::io;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Release};
use std::sync::{Arc, OnceLock};

use super::policy::REST_AFTER_FAILURE;
use crate::error::Fallible;
use crate::sync::AtomicBool;
use crate::sync::thread::{self, JoinHandle, Thread};

/// Wakes the thread.
///
/// A flag is set before the unpark and tested before the park, so no wake-up is lost. The flags carry
/// no data: the thread finds its work under the store's locks.
#[derive(Default)]
pub(super) struct Alarm {
    thread: OnceLock<Thread>,
    /// Cleared when a checkpoint ends. If another is due by then, the next commit says so.
    due: AtomicBool,
    stopping: AtomicBool,
}

impl Alarm {
    /// Asks for a checkpoint.
    pub fn ring(&self) {
        self.raise(&self.due);
    }

    fn raise(&self, flag: &AtomicBool) {
        if !flag.swap(true, AcqRel)
            && let Some(thread) = self.thread.get()
        {
            thread.unpark();
        }
    }
}

/// Stops and joins the thread when it drops.
pub(super) struct CheckpointThread {
    alarm: Arc<Alarm>,
    handle: Option<JoinHandle<()>>,
}

impl CheckpointThread {
    /// Calls `checkpoint` whenever `alarm` rings.
    pub fn start(
        alarm: Arc<Alarm>,
        checkpoint: impl Fn() -> Fallible<()> + Send + 'static,
    ) -> io::Result<Self> {
        let heard = alarm.clone();
        let builder = thread::Builder::new().name("fingertip-checkpoint".into());
        let handle = builder.spawn(move || {
            while !heard.stopping.load(Acquire) {
                if !heard.due.load(Acquire) {
                    thread::park();
                    continue;
                }
                if checkpoint().is_err() {
                    thread::park_timeout(REST_AFTER_FAILURE);
                }
                heard.due.store(false, Release);
            }
        })?;
        alarm.thread.get_or_init(|| handle.thread().clone());
        let handle = Some(handle);
        Ok(Self { alarm, handle })
    }
}

impl Drop for CheckpointThread {
    fn drop(&mut self) {
        self.alarm.raise(&self.alarm.stopping);
        // A panic that could have left the files half written has been noted in the store's health.
        let _ = self.handle.take().map(JoinHandle::join);
    }
}
