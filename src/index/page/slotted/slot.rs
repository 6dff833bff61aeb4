//! The bits of a slot, and the entry that it points to.

use std::ops::Range;

use super::trie::Branch;
use crate::index::page::access::{array_at, bytes_at, head_at};
use crate::index::page::cell::Cell;
use crate::index::page::view::TreePage;
use crate::pager::{Page, PageId};
use crate::search::{LINE, end_hash, head, prefetch};

const OFFSET_BITS: u32 = 12;
const OFFSET_MASK: u64 = (1 << OFFSET_BITS) - 1;
const BYTE_SHIFT: u32 = OFFSET_BITS;
const DEPTH_SHIFT: u32 = BYTE_SHIFT + 8;
pub(super) const HASH_SHIFT: u32 = DEPTH_SHIFT + KEY_LEN_BITS;
pub(super) const HEAD_SHIFT: u32 = HASH_SHIFT + 8;
pub(super) const HASH_MASK: u64 = (1 << HEAD_SHIFT) - (1 << HASH_SHIFT);
pub(super) const BRANCH_MASK: u64 = (1 << HASH_SHIFT) - (1 << BYTE_SHIFT);
pub(super) const BELOW_HEAD: u64 = (1 << HEAD_SHIFT) - 1;
pub(super) const KEY_LEN_BITS: u32 = 10;
const VALUE_LEN_BITS: u32 = 13;
pub(super) const EXTENT_FLAG: u32 = 1 << (KEY_LEN_BITS + VALUE_LEN_BITS);
pub(super) const LENGTHS_LEN: usize = 3;
/// What an entry takes beside its key and value.
pub(in crate::index::page) const OVERHEAD: usize = 8 + LENGTHS_LEN;

#[inline]
pub(super) fn slot_word(page: TreePage<'_>, slot: usize) -> u64 {
    u64::from_le_bytes(*array_at(page.0, page.area() + 8 * slot))
}

#[inline]
pub(super) fn offset(page: TreePage<'_>, slot: usize) -> usize {
    (slot_word(page, slot) & OFFSET_MASK) as usize
}

/// Where an entry's parts are.
#[derive(Clone, Copy)]
pub(in crate::index::page) struct Entry {
    pub start: usize,
    key_len: usize,
    pub(super) value_len: usize,
    pub is_extent: bool,
}

impl Entry {
    #[inline]
    pub fn of(page: TreePage<'_>, slot: usize) -> Self {
        let start = offset(page, slot);
        // The word that ends with the lengths, so that the last entry's stays within the page.
        let lengths = u32::from_le_bytes(*array_at(page.0, start.wrapping_sub(1))) >> 8;
        Self {
            start,
            key_len: (lengths % (1 << KEY_LEN_BITS)) as usize,
            value_len: ((lengths >> KEY_LEN_BITS) % (1 << VALUE_LEN_BITS)) as usize,
            is_extent: lengths & EXTENT_FLAG != 0,
        }
    }

    #[inline]
    pub fn key(self, page: &Page) -> &[u8] {
        bytes_at(page, self.start + LENGTHS_LEN, self.key_len)
    }

    /// The head that a slot has for the key, in a page with this prefix.
    #[inline]
    pub(super) fn head(self, page: &Page, prefix: usize) -> u64 {
        let rest = self.key_len.saturating_sub(prefix);
        head_at(page, self.start + LENGTHS_LEN + prefix, rest) >> HEAD_SHIFT
    }

    #[inline]
    pub(super) fn value_offset(self) -> usize {
        self.start + LENGTHS_LEN + self.key_len
    }

    #[inline]
    pub fn cell(self, page: &Page) -> Cell<'_> {
        match self.is_extent {
            false => Cell::Inline(bytes_at(page, self.value_offset(), self.value_len)),
            true => Cell::Extent(PageId(u32::from_le_bytes(*array_at(
                page,
                self.value_offset(),
            )))),
        }
    }

    #[inline]
    pub fn end(self) -> usize {
        self.value_offset() + self.value_len
    }

    /// The bytes of the key and the value.
    #[inline]
    pub fn payload(self) -> usize {
        self.key_len + self.value_len
    }
}

/// Fetches up to four lines of each entry, as many as an entry of the mean size touches.
#[inline]
pub(in crate::index::page) fn prefetch_entries(page: TreePage<'_>, slots: Range<usize>) {
    let mean = u32::from(page.header().load.get()) / page.count().max(1) as u32;
    let last = (mean as usize).saturating_sub(8).min(3 * LINE);
    for slot in slots.start..slots.end.min(page.count()) {
        let start = offset(page, slot);
        for line in 0..4 {
            prefetch(page.0, start + last.min(LINE * line));
        }
    }
}

#[inline]
pub(super) fn short_head(page: TreePage<'_>, key: &[u8]) -> u64 {
    head(key, page.prefix()) >> HEAD_SHIFT
}

#[inline]
pub(super) fn stored_head(page: TreePage<'_>, slot: usize) -> u64 {
    slot_word(page, slot) >> HEAD_SHIFT
}

#[inline]
pub(super) fn branch(page: TreePage<'_>, slot: usize) -> Branch {
    let word = slot_word(page, slot);
    Branch {
        depth: ((word & BRANCH_MASK) >> DEPTH_SHIFT) as usize,
        byte: (word >> BYTE_SHIFT) as u8,
    }
}

/// The bits of a slot that depend on no other key.
#[inline(always)]
pub(super) fn tag(page: TreePage<'_>, key: &[u8]) -> u64 {
    short_head(page, key) << HEAD_SHIFT | u64::from(end_hash(key)) << HASH_SHIFT
}

/// The branch bits for `slot`, whose word has `tag`. It reads the key before only if their heads tie.
#[inline(always)]
pub(super) fn branch_bits(page: TreePage<'_>, slot: usize, key: &[u8], tag: u64) -> u64 {
    match slot.checked_sub(1) {
        Some(before) if stored_head(page, before) == tag >> HEAD_SHIFT => {
            let branch = Branch::between(Entry::of(page, before).key(page.0), key, page.prefix());
            (branch.depth as u64) << DEPTH_SHIFT | u64::from(branch.byte) << BYTE_SHIFT
        }
        _ => 0,
    }
}

/// The word for `slot`, given its key and offset.
#[inline]
pub(super) fn word_for(page: TreePage<'_>, slot: usize, key: &[u8], start: usize) -> u64 {
    let tag = tag(page, key);
    tag | branch_bits(page, slot, key, tag) | start as u64
}

pub(in crate::index::page) fn slot_is_right(page: TreePage<'_>, slot: usize, entry: Entry) -> bool {
    slot_word(page, slot) == word_for(page, slot, entry.key(page.0), entry.start)
}
