//! Locking that survives a panic in user code. Every layer may use it.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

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
