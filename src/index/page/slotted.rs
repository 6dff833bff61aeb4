//! The layout for variable widths: a sorted column of slots, and a heap of whole entries.
//!
//! A slot is a word: the top 34 bits of the key's head, its [`Branch`] if that head equals the one
//! before, and the entry's offset. An entry is three bytes of lengths, the key, and the value or
//! its extent's id.

use std::convert::Infallible;
use std::ops::Range;

use super::header::{HEADER_LEN, Kind, PageHeader, TreePage};
use super::rank::{Heads, Rank, narrow};
use super::sorted::{Cell, PageBuilder};
use super::trie::{self, Branch};
use super::{Misfit, array_at, bytes_at, write_at};
use crate::index::key::{compare, head};
use crate::pager::{PAGE_SIZE, Page, PageId};
use crate::search::{Lanes, prefetch};

const LANES: usize = 16;
const OFFSET_BITS: u32 = 12;
const OFFSET_MASK: u64 = (1 << OFFSET_BITS) - 1;
const BYTE_SHIFT: u32 = OFFSET_BITS;
const DEPTH_SHIFT: u32 = BYTE_SHIFT + 8;
const HEAD_SHIFT: u32 = DEPTH_SHIFT + KEY_LEN_BITS;
const BELOW_HEAD: u64 = (1 << HEAD_SHIFT) - 1;
/// A longer run of equal heads is halved by whole keys first.
const LONGEST_SCAN: usize = 48;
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
        Some(before) if Slots(page).at(before) == head => {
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

/// Mends the branch in `slot`, which has a new key before it. It has none unless heads tie or did.
#[inline(always)]
fn relink(page: &mut Page, slot: usize) -> Result<(), Misfit> {
    let view = TreePage(page);
    if slot >= view.count() {
        return Ok(());
    }
    let word = match slot > 0 && Slots(view).at(slot - 1) == Slots(view).at(slot) {
        true => word_for(
            view,
            slot,
            Entry::of(view, slot).key(page),
            Entry::of(view, slot).start,
        ),
        false => slot_word(view, slot) & (!BELOW_HEAD | OFFSET_MASK),
    };
    write_at(page, TreePage(page).area() + 8 * slot, &word.to_le_bytes())
}

/// The slots of a page.
#[derive(Clone, Copy)]
struct Slots<'a>(TreePage<'a>);

impl Heads for Slots<'_> {
    #[inline(always)]
    fn at(self, slot: usize) -> u64 {
        slot_word(self.0, slot) >> HEAD_SHIFT
    }

    /// One more comparison, of the 16 slots that end the run, finds the start of nearly every run.
    #[inline(always)]
    fn tied(self, lanes: impl Lanes, head: u64) -> Range<usize> {
        let end = self.at_most(lanes, head);
        let Some(before) = (head << HEAD_SHIFT).checked_sub(1) else {
            return 0..end;
        };
        let first = end.saturating_sub(LANES);
        match lanes.count_le(
            array_at(self.0.0, self.0.area() + 8 * first),
            end - first,
            before,
        ) {
            0 if first > 0 => self.at_most(lanes, head - 1).min(end)..end,
            smaller => first + smaller..end,
        }
    }

    /// Compares every 16th slot, then the 16 of one group. Neither step branches on the keys.
    #[inline(always)]
    fn at_most(self, lanes: impl Lanes, head: u64) -> usize {
        let (page, word, count) = (self.0, head << HEAD_SHIFT | BELOW_HEAD, self.0.count());
        let (last, mut groups) = (count.saturating_sub(1), 0);
        for group in 1..4 {
            groups += usize::from(slot_word(page, (group * LANES).min(last)) <= word);
        }
        // Pages of one table are alike, so this branch is predictable.
        if count > 4 * LANES {
            for group in 4..LANES {
                // A group's other line comes with its first, not after it.
                prefetch(
                    page.0,
                    page.area() + 8 * (group * LANES - LANES / 2).min(last),
                );
                groups += usize::from(slot_word(page, (group * LANES).min(last)) <= word);
            }
        }
        let first = groups.min(last / LANES) * LANES;
        first
            + lanes.count_le(
                array_at(page.0, page.area() + 8 * first),
                (count - first).min(LANES),
                word,
            )
    }
}

#[inline(always)]
pub(super) fn rank(page: TreePage<'_>, lanes: impl Lanes, key: &[u8], hint: usize) -> Rank {
    let mut tied = Slots(page).tied(lanes, short_head(page, key));
    let stored = |slot| Entry::of(page, slot).key(page.0);
    // In sorted input each key goes just after the last, which ends its run.
    if !tied.is_empty() && hint == tied.end - 1 && compare(stored(hint), key, page.prefix()).is_lt()
    {
        return Rank {
            at_most: tied.end,
            exact: false,
        };
    }
    if tied.len() > LONGEST_SCAN {
        let order = |slot| Ok::<_, Infallible>(compare(stored(slot), key, page.prefix()));
        if let Ok(Some(rank)) = narrow(&mut tied, LONGEST_SCAN, hint, order) {
            return rank;
        }
    }
    if tied.is_empty() {
        return Rank {
            at_most: tied.end,
            exact: false,
        };
    }
    let nearest = trie::nearest(
        tied.clone(),
        key,
        #[inline(always)]
        |slot| branch(page, slot),
    );
    let start = (slot_word(page, nearest) & OFFSET_MASK) as usize;
    // The entry's later lines, so that they come with its first.
    prefetch(page.0, start + LENGTHS_LEN + key.len() / 2);
    prefetch(page.0, start + LENGTHS_LEN + key.len() + 4);
    trie::rank(
        tied,
        key,
        (nearest, stored(nearest)),
        page.prefix(),
        #[inline(always)]
        |slot| branch(page, slot),
    )
}

/// The caller has seen that the entry's weight fits.
#[inline]
pub(super) fn insert(
    page: &mut Page,
    slot: usize,
    key: &[u8],
    cell: Cell<'_>,
) -> Result<(), Misfit> {
    let id;
    let (value, flag) = match cell {
        Cell::Inline(value) => (value, 0),
        Cell::Extent(extent) => {
            id = extent.0.to_le_bytes();
            (&id[..], EXTENT_FLAG)
        }
    };
    let len = LENGTHS_LEN + key.len() + value.len();
    let (area, count) = (TreePage(page).area(), TreePage(page).count());
    let start_in = |page: &Page| {
        let heap = usize::from(TreePage(page).header().values.get()).min(PAGE_SIZE);
        heap.checked_sub(len)
            .filter(|&start| start >= area + 8 * (count + 1))
    };
    if start_in(page).is_none() {
        tidy(page)?;
    }
    let start = start_in(page).ok_or("an entry does not fit in the heap")?;
    let lengths = key.len() as u32 | (value.len() as u32) << KEY_LEN_BITS | flag;
    write_at(page, start, &lengths.to_le_bytes()[..LENGTHS_LEN])?;
    write_at(page, start + LENGTHS_LEN, key)?;
    write_at(page, start + LENGTHS_LEN + key.len(), value)?;
    if slot < count {
        page.copy_within(area + 8 * slot..area + 8 * count, area + 8 * (slot + 1));
    }
    let word = word_for(TreePage(page), slot, key, start);
    write_at(page, area + 8 * slot, &word.to_le_bytes())?;
    let header = PageHeader::of_mut(page);
    header.count += 1;
    header.values = (start as u16).into();
    header.load += weight(header, key.len() + value.len()) as u16;
    header.extents += u16::from(flag != 0);
    relink(page, slot + 1)
}

/// Copies entries of `source` to the end of a page whose heap has no gaps.
pub(super) fn extend(
    page: &mut Page,
    source: TreePage<'_>,
    slots: Range<usize>,
) -> Result<(), Misfit> {
    let view = TreePage(page);
    let (mut header, area, fill) = (*view.header(), view.area(), view.fill());
    let (mut count, mut heap, mut load, mut extents) =
        (view.count(), usize::from(header.values.get()), fill.used, 0);
    let same_heads = source.prefix() == view.prefix();
    for slot in slots.clone() {
        let entry = Entry::of(source, slot);
        load += weight(&header, entry.payload());
        let bytes = bytes_at(source.0, entry.start, LENGTHS_LEN + entry.payload());
        heap = heap
            .checked_sub(bytes.len())
            .filter(|_| load <= fill.room)
            .ok_or("the entries do not fit")?;
        write_at(page, heap, bytes)?;
        let word = match same_heads && slot > slots.start {
            true => slot_word(source, slot) & !OFFSET_MASK | heap as u64,
            false => word_for(TreePage(page), count, entry.key(source.0), heap),
        };
        write_at(page, area + 8 * count, &word.to_le_bytes())?;
        (count, extents) = (count + 1, extents + u16::from(entry.is_extent));
    }
    (header.count, header.values, header.load) = (
        (count as u16).into(),
        (heap as u16).into(),
        (load as u16).into(),
    );
    header.extents += extents;
    *PageHeader::of_mut(page) = header;
    Ok(())
}

/// Closes the gaps that removed entries left in the heap.
#[cold]
fn tidy(page: &mut Page) -> Result<(), Misfit> {
    let old = TreePage(page);
    let mut builder = PageBuilder::new(*old.header(), old.fences())?;
    builder.extend(old, 0..old.count())?;
    *page = *builder.finish();
    Ok(())
}

/// Overwrites a value with one of the same length. Gives false for any other.
#[inline]
pub(super) fn replace_in_place(page: &mut Page, slot: usize, cell: Cell<'_>) -> bool {
    let entry = Entry::of(TreePage(page), slot);
    matches!(cell, Cell::Inline(value)
        if !entry.is_extent && value.len() == entry.value_len && write_at(page, entry.value_offset(), value).is_ok())
}

#[inline]
pub(super) fn remove(page: &mut Page, slots: Range<usize>) -> Result<(), Misfit> {
    let old = TreePage(page);
    let (area, count, mut header) = (old.area(), old.count(), *old.header());
    if slots.len() == count {
        (header.load, header.extents, header.values) =
            (0.into(), 0.into(), (PAGE_SIZE as u16).into());
    } else {
        for entry in slots.clone().map(|slot| Entry::of(old, slot)) {
            header.load = header
                .load
                .get()
                .saturating_sub(weight(&header, entry.payload()) as u16)
                .into();
            header.extents = header
                .extents
                .get()
                .saturating_sub(entry.is_extent.into())
                .into();
        }
        page.get_mut(area..area + 8 * count)
            .ok_or("the slots leave the page")?
            .copy_within(8 * slots.end.., 8 * slots.start);
    }
    header.count -= slots.len() as u16;
    *PageHeader::of_mut(page) = header;
    relink(page, slots.start)
}
