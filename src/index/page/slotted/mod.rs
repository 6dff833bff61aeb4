//! The layout for variable widths: a sorted column of slots, and a heap of whole entries.
//!
//! A slot is a word: the top 34 bits of the key's head, its [`Branch`] if that head equals the one
//! before, and the entry's offset. An entry is three bytes of lengths, the key, and the value or
//! its extent's id.

mod change;
mod search;
mod trie;

pub(super) use change::{extend, insert, remove, replace_in_place};
pub(super) use search::rank;

use self::trie::Branch;
use super::header::{HEADER_LEN, Kind, PageHeader, TreePage};
use super::sorted::Cell;
use super::{array_at, bytes_at};
use crate::index::key::head;
use crate::pager::{PAGE_SIZE, Page, PageId};

const OFFSET_BITS: u32 = 12;
const OFFSET_MASK: u64 = (1 << OFFSET_BITS) - 1;
const BYTE_SHIFT: u32 = OFFSET_BITS;
const DEPTH_SHIFT: u32 = BYTE_SHIFT + 8;
const HEAD_SHIFT: u32 = DEPTH_SHIFT + KEY_LEN_BITS;
const BELOW_HEAD: u64 = (1 << HEAD_SHIFT) - 1;
const KEY_LEN_BITS: u32 = 10;
const VALUE_LEN_BITS: u32 = 13;
const EXTENT_FLAG: u32 = 1 << (KEY_LEN_BITS + VALUE_LEN_BITS);
const LENGTHS_LEN: usize = 3;
/// What an entry takes beside its key and value.
pub(super) const OVERHEAD: usize = 8 + LENGTHS_LEN;
/// The room for fences and entries. Eight bytes are set aside for aligning the slots.
pub(super) const ROOM: usize = PAGE_SIZE - HEADER_LEN - 8;
/// No entry weighs less, so a page holds at most 16 groups of 16.
pub(super) const LEAST_WEIGHT: usize = 16;

pub(super) fn header(header: PageHeader, most: usize) -> PageHeader {
    let least_weight = 4000usize.div_ceil(most).max(LEAST_WEIGHT);
    PageHeader {
        kind: Kind::Slotted as u8,
        capacity: (least_weight as u16).into(),
        ..header
    }
}

#[inline(always)]
fn slot_word(page: TreePage<'_>, slot: usize) -> u64 {
    u64::from_le_bytes(*array_at(page.0, page.area() + 8 * slot))
}

/// Where an entry's parts are.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub start: usize,
    key_len: usize,
    value_len: usize,
    pub is_extent: bool,
}

impl Entry {
    #[inline(always)]
    pub fn of(page: TreePage<'_>, slot: usize) -> Self {
        let start = (slot_word(page, slot) & OFFSET_MASK) as usize;
        // The word that ends with the lengths, so that the last entry's stays within the page.
        let lengths = u32::from_le_bytes(*array_at(page.0, start.wrapping_sub(1))) >> 8;
        Self {
            start,
            key_len: (lengths % (1 << KEY_LEN_BITS)) as usize,
            value_len: ((lengths >> KEY_LEN_BITS) % (1 << VALUE_LEN_BITS)) as usize,
            is_extent: lengths & EXTENT_FLAG != 0,
        }
    }

    #[inline(always)]
    pub fn key(self, page: &Page) -> &[u8] {
        bytes_at(page, self.start + LENGTHS_LEN, self.key_len)
    }

    #[inline(always)]
    fn value_offset(self) -> usize {
        self.start + LENGTHS_LEN + self.key_len
    }

    #[inline(always)]
    pub fn cell(self, page: &Page) -> Cell<'_> {
        match self.is_extent {
            false => Cell::Inline(bytes_at(page, self.value_offset(), self.value_len)),
            true => Cell::Extent(PageId(u32::from_le_bytes(*array_at(
                page,
                self.value_offset(),
            )))),
        }
    }

    pub fn end(self) -> usize {
        self.value_offset() + self.value_len
    }

    /// The bytes of the key and the value.
    #[inline]
    pub fn payload(self) -> usize {
        self.key_len + self.value_len
    }
}

/// What an entry with `payload` bytes of key and value counts for.
#[inline(always)]
pub(super) fn weight(header: &PageHeader, payload: usize) -> usize {
    (OVERHEAD + payload).max(header.capacity.get().into())
}

#[inline(always)]
pub(super) fn room(header: &PageHeader) -> usize {
    ROOM.saturating_sub(usize::from(header.low_len.get()) + usize::from(header.high_len.get()))
}

#[inline(always)]
fn short_head(page: TreePage<'_>, key: &[u8]) -> u64 {
    head(key, page.prefix()) >> HEAD_SHIFT
}

#[inline(always)]
fn stored_head(page: TreePage<'_>, slot: usize) -> u64 {
    slot_word(page, slot) >> HEAD_SHIFT
}

#[inline(always)]
fn branch(page: TreePage<'_>, slot: usize) -> Branch {
    let word = slot_word(page, slot);
    Branch {
        depth: ((word & BELOW_HEAD) >> DEPTH_SHIFT) as usize,
        byte: (word >> BYTE_SHIFT) as u8,
    }
}

/// The word for `slot`, given its key and offset. It reads the key before only if their heads tie.
#[inline(always)]
fn word_for(page: TreePage<'_>, slot: usize, key: &[u8], start: usize) -> u64 {
    let head = short_head(page, key);
    let branch = match slot.checked_sub(1) {
        Some(before) if stored_head(page, before) == head => {
            Branch::between(Entry::of(page, before).key(page.0), key, page.prefix())
        }
        _ => Branch::default(),
    };
    head << HEAD_SHIFT
        | (branch.depth as u64) << DEPTH_SHIFT
        | u64::from(branch.byte) << BYTE_SHIFT
        | start as u64
}

pub(super) fn slot_is_right(page: TreePage<'_>, slot: usize, entry: Entry) -> bool {
    slot_word(page, slot) == word_for(page, slot, entry.key(page.0), entry.start)
}
