//! A lock that is released by a plain store, which halves what a mutex costs when nobody waits.
//!
//! Nobody is woken, so whoever waits polls. It is for a value that threads may share, but seldom do.
#![allow(unsafe_code)]

use std::cell::UnsafeCell;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::Duration;

use super::{AtomicBool, thread};

/// A waiter only yields this often, which outlasts any call that does not wait for the disk.
const YIELDS: u64 = 64;
/// It then sleeps for this long between looks, which is about what a sync takes.
const PAUSE: Duration = Duration::from_micros(200);

/// A panic under it poisons nothing.
pub(crate) struct PolledLock<T> {
    is_held: AtomicBool,
    value: UnsafeCell<T>,
}

// SAFETY: only the thread that has set `is_held` reaches the value.
unsafe impl<T: Send> Sync for PolledLock<T> {}

// As with a mutex, the value's owner answers for the state in which a panic leaves it.
impl<T> std::panic::RefUnwindSafe for PolledLock<T> {}
impl<T> std::panic::UnwindSafe for PolledLock<T> {}

struct Held<'a>(&'a AtomicBool);

impl Drop for Held<'_> {
    #[inline]
    fn drop(&mut self) {
        self.0.store(false, Release);
    }
}

impl<T> PolledLock<T> {
    pub fn new(value: T) -> Self {
        let (is_held, value) = (AtomicBool::new(false), UnsafeCell::new(value));
        Self { is_held, value }
    }

    pub fn into_inner(self) -> T {
        self.value.into_inner()
    }

    /// Runs `work` under the lock.
    #[inline(always)]
    pub fn with<R>(&self, work: impl FnOnce(&mut T) -> R) -> R {
        while self.is_held.swap(true, Acquire) {
            wait_until_free(&self.is_held);
        }
        let _held = Held(&self.is_held);
        // SAFETY: this thread has set the flag, and clears it only after the borrow has ended.
        work(unsafe { &mut *self.value.get() })
    }
}

#[cold]
fn wait_until_free(is_held: &AtomicBool) {
    // Relaxed: the swap that follows decides.
    for looks in (0..).take_while(|_| is_held.load(Relaxed)) {
        thread::yield_now();
        if looks >= YIELDS {
            thread::sleep(PAUSE);
        }
    }
}

#[cfg(all(test, not(shuttle)))]
mod tests {
    use super::*;

    #[test]
    fn threads_take_turns_and_a_panic_lets_go() {
        let lock = PolledLock::new(0);
        assert!(std::panic::catch_unwind(|| lock.with(|_| panic!("on purpose"))).is_err());
        let add = |count: &mut u32| {
            let before = *count;
            thread::yield_now();
            *count = before + 1;
        };
        thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(|| (0..200).for_each(|_| lock.with(add)));
            }
        });
        assert_eq!(lock.into_inner(), 800);
    }
}
