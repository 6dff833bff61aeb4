//! Changing a slotted page. A removed entry leaves a gap in the heap until its room is needed.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::slot::{
    BRANCH_MASK, EXTENT_FLAG, Entry, HASH_MASK, HEAD_SHIFT, KEY_LEN_BITS, LENGTHS_LEN, OVERHEAD,
    branch_bits, slot_word, stored_head, word_for,
};
use crate::index::page::access::{Misfit, array_at, bytes_at, write_at};
use crate::index::page::cell::Cell;
use crate::index::page::header::PageHeader;
use crate::index::page::view::TreePage;
use crate::pager::{PAGE_SIZE, Page};

/// An entry of up to this many bytes is copied as if it had them all.
const SHORT: usize = 32;

/// Updates the branch in `slot`, which has a new key before it. It has none unless their heads tie.
#[inline(always)]
fn relink(page: &mut Page, slot: usize) -> Result<(), Misfit> {
    let view = TreePage(page);
    if slot >= view.count() {
        return Ok(());
    }
    let mut word = slot_word(view, slot) & !BRANCH_MASK;
    if slot > 0 && stored_head(view, slot - 1) == word >> HEAD_SHIFT {
        word |= branch_bits(view, slot, Entry::of(view, slot).key(page), word);
    }
    write_at(page, TreePage(page).area() + 8 * slot, &word.to_le_bytes())
}

/// The caller has seen that the entry's weight fits.
#[inline]
pub(in crate::index::page) fn insert(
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
    debug_assert!(slot <= count && key.len() < 1 << KEY_LEN_BITS);
    debug_assert!(len < PAGE_SIZE, "the lengths must fit their bits");
    let start_in = |page: &Page| {
        let heap = usize::from(TreePage(page).header().values.get()).min(PAGE_SIZE);
        heap.checked_sub(len)
            .filter(|&start| start >= area + 8 * (count + 1))
    };
    if start_in(page).is_none() {
        defragment(page)?;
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
    header.load += header.weight(OVERHEAD + key.len() + value.len()) as u16;
    header.extents += u16::from(flag != 0);
    relink(page, slot + 1)
}

/// Copies entries of `source` to the end of a page whose heap has no gaps.
pub(in crate::index::page) fn extend(
    page: &mut Page,
    source: TreePage<'_>,
    slots: Range<usize>,
) -> Result<(), Misfit> {
    debug_assert!(slots.end <= source.count());
    let view = TreePage(page);
    let (mut header, area, fill) = (*view.header(), view.area(), view.fill());
    let (mut count, mut heap, mut load, mut extents) =
        (view.count(), usize::from(header.values.get()), fill.used, 0);
    let prefix = view.prefix();
    let mut last_head = count.checked_sub(1).map(|last| stored_head(view, last));
    for slot in slots.clone() {
        let entry = Entry::of(source, slot);
        load += header.weight(OVERHEAD + entry.payload());
        let (end, len) = (heap, LENGTHS_LEN + entry.payload());
        heap = heap
            .checked_sub(len)
            .filter(|_| load <= fill.room)
            .ok_or("the entries do not fit")?;
        // A copy of constant length needs no call. What it takes too much lands in the free space.
        if len <= SHORT && entry.end() >= SHORT && end >= area + 8 * count + SHORT {
            write_at(
                page,
                end - SHORT,
                array_at::<SHORT>(source.0, entry.end() - SHORT),
            )?;
        } else {
            write_at(page, heap, bytes_at(source.0, entry.start, len))?;
        }
        // The head is read afresh, as the prefix may differ. The hash stays, and so does a branch
        // from the same predecessor.
        let (old, head) = (slot_word(source, slot), entry.head(source.0, prefix));
        let is_tied = last_head.replace(head) == Some(head);
        let mut word = head << HEAD_SHIFT | old & HASH_MASK | heap as u64;
        word |= select_unpredictable(is_tied, old & BRANCH_MASK, 0);
        if is_tied & ((slot == slots.start) | (old & BRANCH_MASK == 0)) {
            word =
                word & !BRANCH_MASK | branch_bits(TreePage(page), count, entry.key(source.0), word);
        }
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
fn defragment(page: &mut Page) -> Result<(), Misfit> {
    let old = TreePage(page);
    let mut new = old.header().blank_page(old.fences())?;
    extend(&mut new, old, 0..old.count())?;
    *page = *new;
    Ok(())
}

/// Overwrites a value with one of the same length. Gives false for any other.
#[inline]
pub(in crate::index::page) fn replace_in_place(
    page: &mut Page,
    slot: usize,
    cell: Cell<'_>,
) -> bool {
    let entry = Entry::of(TreePage(page), slot);
    matches!(cell, Cell::Inline(value)
        if !entry.is_extent && value.len() == entry.value_len && write_at(page, entry.value_offset(), value).is_ok())
}

#[inline]
pub(in crate::index::page) fn remove(page: &mut Page, slots: Range<usize>) -> Result<(), Misfit> {
    let old = TreePage(page);
    let (area, count, mut header) = (old.area(), old.count(), *old.header());
    debug_assert!(slots.start <= slots.end && slots.end <= count);
    if slots.len() == count {
        (header.load, header.extents, header.values) =
            (0.into(), 0.into(), (PAGE_SIZE as u16).into());
    } else {
        for entry in slots.clone().map(|slot| Entry::of(old, slot)) {
            header.load = header
                .load
                .get()
                .saturating_sub(header.weight(OVERHEAD + entry.payload()) as u16)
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
