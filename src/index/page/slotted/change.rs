//! Changing a slotted page. A removed entry leaves a gap in the heap until its room is needed.

use std::ops::Range;

use super::{
    BELOW_HEAD, EXTENT_FLAG, Entry, KEY_LEN_BITS, LENGTHS_LEN, OFFSET_MASK, slot_word, stored_head,
    weight, word_for,
};
use crate::index::page::{Cell, Misfit, PageBuilder, PageHeader, TreePage, bytes_at, write_at};
use crate::pager::{PAGE_SIZE, Page};

/// Mends the branch in `slot`, which has a new key before it. It has none unless heads tie or did.
#[inline(always)]
fn relink(page: &mut Page, slot: usize) -> Result<(), Misfit> {
    let view = TreePage(page);
    if slot >= view.count() {
        return Ok(());
    }
    let word = match slot > 0 && stored_head(view, slot - 1) == stored_head(view, slot) {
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
pub(in crate::index::page) fn extend(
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
