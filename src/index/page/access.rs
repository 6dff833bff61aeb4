//! Reads and writes within a page that cannot panic, whatever offsets the page holds.

use crate::pager::{PAGE_SIZE, Page};

/// A change that the page cannot take, with the reason.
pub type Misfit = &'static str;

/// Empty if the range leaves the page.
#[inline]
pub(super) fn bytes_at(page: &Page, offset: usize, len: usize) -> &[u8] {
    // A branch that is never taken costs less than choosing between two slices.
    #[cold]
    #[inline(never)]
    fn nothing() -> &'static [u8] {
        std::hint::black_box(&[])
    }
    page.get(offset..offset + len).unwrap_or_else(|| nothing())
}

/// The `N` bytes at `offset`, or the page's last if those would leave it. It has no branch.
#[inline]
pub(super) fn array_at<const N: usize>(page: &Page, offset: usize) -> &[u8; N] {
    let offset = offset.min(PAGE_SIZE - N);
    page[offset..]
        .first_chunk()
        .expect("the offset was clamped")
}

/// The big-endian word that ends before byte `end`, or nonsense if it would leave the page.
#[inline(always)]
pub(super) fn word_before(page: &Page, end: usize) -> u64 {
    // A branch that is never taken keeps the test out of the way of the load.
    #[cold]
    #[inline(never)]
    fn nonsense() -> u64 {
        std::hint::black_box(0)
    }
    match end.wrapping_sub(8) {
        start if start <= PAGE_SIZE - 8 => u64::from_be_bytes(*array_at(page, start)),
        _ => nonsense(),
    }
}

/// The head of the `len` bytes at `offset`, which is 8 or more. It has no branch.
#[inline]
pub(super) fn head_at(page: &Page, offset: usize, len: usize) -> u64 {
    let len = len.min(8);
    // The word that ends with the head, so that one at the page's end stays within it.
    let word = u64::from_be_bytes(*array_at(page, (offset + len).wrapping_sub(8)));
    std::hint::select_unpredictable(len > 0, word.wrapping_shl(64 - 8 * len as u32), 0)
}

#[inline]
pub(super) fn write_at(page: &mut Page, offset: usize, bytes: &[u8]) -> Result<(), Misfit> {
    page.get_mut(offset..offset + bytes.len())
        .ok_or("a write leaves the page")?
        .copy_from_slice(bytes);
    Ok(())
}
