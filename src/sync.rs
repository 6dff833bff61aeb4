//! The locks, atomics and threads that the protocols are built from. Every layer may use them.

use std::sync::PoisonError;
pub(crate) use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
pub(crate) use std::sync::{Condvar, Mutex, MutexGuard};
pub(crate) use std::thread;

/// Numbers the threads in the order in which they first ask.
#[inline]
pub(crate) fn thread_number() -> usize {
    // Relaxed: the number only spreads threads out, and guards no data.
    static THREADS: AtomicUsize = AtomicUsize::new(0);
    thread_local!(static NUMBER: usize = THREADS.fetch_add(1, Relaxed));
    NUMBER.with(|number| *number)
}

/// Locks `mutex` even if a thread panicked while holding it. No user code runs under our locks,
/// but a handle that drops during a panic takes them, and that alone poisons nothing we rely on.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Waits on `signal` for as long as `condition` holds, with the same tolerance.
pub(crate) fn wait_while<'a, T>(
    signal: &Condvar,
    guard: MutexGuard<'a, T>,
    condition: impl FnMut(&mut T) -> bool,
) -> MutexGuard<'a, T> {
    let waited = signal.wait_while(guard, condition);
    waited.unwrap_or_else(PoisonError::into_inner)
}
