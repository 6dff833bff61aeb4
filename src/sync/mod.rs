//! The locks, atomics and threads that the protocols are built from. Every layer may use them.
//!
//! Under `--cfg shuttle` they are shuttle's, so that `tests/schedules` chooses how threads interleave.

mod polled;
mod wait;

#[cfg(not(shuttle))]
use std as source;
use std::sync::PoisonError;

pub(crate) use polled::PolledLock;
#[cfg(shuttle)]
use shuttle as source;
pub(crate) use source::sync::atomic::{AtomicBool, AtomicU64};
pub(crate) use source::sync::{Mutex, MutexGuard};
pub(crate) use source::thread;
pub(crate) use wait::{Ticket, WaitList, block_on, thread_waker};

/// Numbers the threads in the order in which they first ask.
#[cfg(not(shuttle))]
#[inline]
pub(crate) fn thread_number() -> usize {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    // Relaxed: the number only spreads threads out, and guards no data.
    static THREADS: AtomicUsize = AtomicUsize::new(0);
    thread_local!(static NUMBER: usize = THREADS.fetch_add(1, Relaxed));
    NUMBER.with(|number| *number)
}

/// Gives each pair of threads one number, so that a few threads both share shards and do not.
#[cfg(shuttle)]
pub(crate) fn thread_number() -> usize {
    usize::from(shuttle::current::me()) / 2
}

/// Lets a chosen schedule switch threads here, beside an atomic that has to be the standard one.
#[inline(always)]
pub(crate) fn switch_point() {
    // Unlike a yield, this does not lower the thread's priority.
    #[cfg(shuttle)]
    thread::sleep(std::time::Duration::ZERO);
}

/// Locks `mutex` even if a thread panicked while holding it. No user code runs under our locks,
/// but a handle that drops during a panic takes them, and that alone poisons nothing we rely on.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
