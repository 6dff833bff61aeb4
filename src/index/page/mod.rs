//! The layouts of a tree's pages and node bodies. Everything here works on plain bytes.
//!
//! Readers give wrong data rather than panic if the bytes make no sense, and writers give a
//! [`Misfit`]. Pages from the file have passed [`validate`] by then.

mod body;
mod columns;
mod header;
mod large;
mod rank;
mod slotted;
mod sorted;
mod trie;
mod validate;

pub use body::{Body, BodyPlan, MAX_TAIL_WIDTH};
pub use header::{Fences, Kind, PageHeader, Side, TreePage};
pub use large::{LargeNode, Piece, Source};
pub use rank::Rank;
pub(crate) use rank::{Heads, NO_HINT, settle};
pub use sorted::{Cell, Fill, MAX_INLINE, PageBuilder, insert, remove, replace};
pub use validate::validate;

use crate::pager::{PAGE_SIZE, Page};

/// A change that the page cannot take, with the reason.
pub type Misfit = &'static str;

/// Empty if the range leaves the page.
#[inline(always)]
fn bytes_at(page: &Page, offset: usize, len: usize) -> &[u8] {
    page.get(offset..offset + len).unwrap_or_default()
}

/// The `N` bytes at `offset`, or the page's last if those would leave it. It has no branch.
#[inline(always)]
fn array_at<const N: usize>(page: &Page, offset: usize) -> &[u8; N] {
    let offset = offset.min(PAGE_SIZE - N);
    page[offset..]
        .first_chunk()
        .expect("the offset was clamped")
}

#[inline(always)]
fn write_at(page: &mut Page, offset: usize, bytes: &[u8]) -> Result<(), Misfit> {
    page.get_mut(offset..offset + bytes.len())
        .ok_or("a write leaves the page")?
        .copy_from_slice(bytes);
    Ok(())
}
