//! Noting that a piece of work unwound, so that nothing builds on what it left half done.

struct Guard<'a, T, F: FnMut(&mut T)>(&'a mut T, F);

impl<T, F: FnMut(&mut T)> Drop for Guard<'_, T, F> {
    #[inline]
    fn drop(&mut self) {
        (self.1)(self.0);
    }
}

/// Runs `work` on `value`, and then `note` if it panics.
#[inline(always)]
pub(super) fn on_panic<T, R>(
    value: &mut T,
    note: impl FnMut(&mut T) + Copy,
    work: impl FnOnce(&mut T) -> R,
) -> R {
    let guard = Guard(value, note);
    let result = work(guard.0);
    std::mem::forget(guard);
    result
}
