//! The layout for fixed widths: a summary of 16 heads, a column of keys and a column of values.
//!
//! The summary holds the head of every 16th key (more or fewer if the page holds more or fewer
//! than about 256), so a search of eight-byte keys is two vector comparisons, whatever the fill.

use std::convert::Infallible;
use std::ops::Range;

use super::access::{Misfit, array_at, bytes_at, head_at, write_at};
use super::header::{Kind, PageHeader, area_after};
use super::rank::{Heads, Rank, break_tie};
use super::view::TreePage;
use crate::pager::{PAGE_SIZE, Page, PageId};
use crate::search::{LINE, Lanes, compare, head, prefetch};

const LANES: usize = 16;
const SUMMARY_LEN: usize = LANES * 8;
/// Where the summary and the keys start if keys are eight bytes wide.
const WORD_SUMMARY: usize = 64;
const WORD_KEYS: usize = WORD_SUMMARY + SUMMARY_LEN;

pub(super) fn header(
    header: PageHeader,
    key_width: usize,
    value_width: usize,
    most: usize,
) -> PageHeader {
    let keys = area_after(2 * key_width) + SUMMARY_LEN;
    let mut capacity = ((PAGE_SIZE - keys) / (key_width + value_width)).min(most);
    let mut stride = capacity.div_ceil(LANES).next_power_of_two();
    if key_width == 8 {
        // Whole vectors of keys must lie within the page.
        stride = stride.max(LANES);
        capacity = capacity.min((PAGE_SIZE - keys) / 8 / stride * stride);
    }
    PageHeader {
        kind: Kind::Columns as u8,
        key_width: key_width as u8,
        stride_shift: stride.trailing_zeros() as u8,
        value_width: (value_width as u16).into(),
        values: ((keys + capacity * key_width) as u16).into(),
        capacity: (capacity as u16).into(),
        ..header
    }
}

#[inline]
pub(super) fn word_key(page: &Page, slot: usize) -> u64 {
    // A slot past the page wraps round, which takes one instruction.
    let words = page.as_chunks().0;
    u64::from_be_bytes(words[(WORD_KEYS / 8).wrapping_add(slot) % (PAGE_SIZE / 8)])
}

/// Fetches the lines around `slot` of a bucket of words, before its header can say where to look.
#[inline]
pub(super) fn prefetch_words(page: &Page, slot: usize) {
    const VALUES: usize = WORD_KEYS + (PAGE_SIZE - WORD_KEYS) / 2;
    // The guess is mostly within a group of the truth.
    let group = WORD_KEYS - 8 * LANES + 8 * (slot & !(LANES - 1));
    (0..6).for_each(|line| prefetch(page, group + LINE * line));
    (0..5).for_each(|line| prefetch(page, VALUES - 2 * LINE + 8 * slot + LINE * line));
}

/// The offsets and widths of a page's columns.
#[derive(Clone, Copy)]
pub(super) struct Columns {
    summary: usize,
    key_width: usize,
    values: usize,
    value_width: usize,
    shift: u32,
    prefix: usize,
    count: usize,
}

impl Columns {
    #[inline]
    pub fn of(page: TreePage<'_>) -> Self {
        let header = page.header();
        Self {
            summary: page.area(),
            key_width: header.key_width.into(),
            values: header.values.get().into(),
            value_width: header.value_width.get().into(),
            shift: u32::from(header.stride_shift) % 16,
            prefix: page.prefix(),
            count: page.count(),
        }
    }

    /// The same with widths that the caller knows.
    #[inline]
    pub fn with_widths(self, key_width: usize, value_width: usize) -> Self {
        Self {
            summary: area_after(2 * key_width),
            key_width,
            value_width,
            ..self
        }
    }

    /// The same with constant widths, if keys and values are words. Code inlined after this is
    /// compiled for them.
    #[inline]
    pub fn as_words(self) -> Option<Self> {
        let words = Self {
            summary: WORD_SUMMARY,
            key_width: 8,
            value_width: 8,
            shift: 4,
            prefix: 0,
            ..self
        };
        ((self.key_width, self.value_width, self.shift) == (8, 8, 4)).then_some(words)
    }

    #[inline]
    fn key_offset(self, slot: usize) -> usize {
        self.summary + SUMMARY_LEN + slot * self.key_width
    }

    #[inline]
    fn value_offset(self, slot: usize) -> usize {
        self.values + slot * self.value_width
    }

    #[inline]
    pub fn key(self, page: &Page, slot: usize) -> &[u8] {
        bytes_at(page, self.key_offset(slot), self.key_width)
    }

    #[inline]
    pub fn value(self, page: &Page, slot: usize) -> &[u8] {
        bytes_at(page, self.value_offset(slot), self.value_width)
    }

    /// The head of a key, read as one word with no branch.
    #[inline]
    fn head(self, page: &Page, slot: usize) -> u64 {
        head_at(
            page,
            self.key_offset(slot) + self.prefix,
            self.key_width.wrapping_sub(self.prefix),
        )
    }

    /// The first group that starts at `slot` or after.
    #[inline]
    fn group_from(self, slot: usize) -> usize {
        (slot + (1 << self.shift) - 1) >> self.shift
    }

    #[inline]
    fn groups(self) -> usize {
        self.group_from(self.count).min(LANES)
    }

    #[inline(always)]
    pub fn rank(self, page: &Page, lanes: impl Lanes, key: &[u8], hint: usize) -> Rank {
        let tied = (self, page).tied(lanes, head(key, self.prefix));
        let Ok(rank) = break_tie(
            tied,
            hint,
            #[inline(always)]
            |slot| Ok::<_, Infallible>(compare(self.key(page, slot), key, self.prefix)),
        );
        rank
    }

    #[inline(always)]
    pub fn rank_word(self, page: &Page, lanes: impl Lanes, word: u64) -> Rank {
        let at_most = match self.shift {
            4 => self.words_at_most::<1>(page, lanes, word),
            _ => self.words_at_most::<2>(page, lanes, word),
        };
        Rank {
            at_most,
            exact: (at_most > 0) & (word_key(page, at_most.wrapping_sub(1)) == word),
        }
    }

    /// The slot of the child whose range holds `word`, in a node. No node has longer groups.
    #[inline(always)]
    pub fn route_word(self, page: &Page, lanes: impl Lanes, word: u64) -> usize {
        let node = Self {
            value_width: size_of::<PageId>(),
            ..self
        };
        node.words_at_most::<1>(page, lanes, word).saturating_sub(1)
    }

    /// The search of a page whose groups are `VECTORS` vectors of keys each.
    #[inline(always)]
    fn words_at_most<const VECTORS: usize>(
        self,
        page: &Page,
        lanes: impl Lanes,
        word: u64,
    ) -> usize {
        // The first group needs no test: every key in the page's range belongs to it or a later one.
        let later_groups = self.count.saturating_sub(1) / (VECTORS * LANES) % LANES;
        let group = lanes.count_le(array_at(page, WORD_SUMMARY + 8), later_groups, word) % LANES;
        let first = group * VECTORS * LANES;
        for offset in [0, LINE, 2 * LINE - 1] {
            prefetch(page, self.value_offset(first) + offset);
        }
        let mut at_most = first;
        for slot in (0..VECTORS).map(|vector| first + vector * LANES) {
            let len = match VECTORS {
                1 => self.count.wrapping_sub(slot),
                _ => self.count.saturating_sub(slot),
            };
            let len = len.min(LANES);
            at_most += lanes.count_le_big_endian(array_at(page, WORD_KEYS + 8 * slot), len, word);
        }
        at_most
    }

    /// Sets the count, and updates the summary for keys that changed from `slot` on.
    #[inline(always)]
    fn recount(mut self, page: &mut Page, count: usize, slot: usize) -> Result<(), Misfit> {
        PageHeader::of_mut(page).count = (count as u16).into();
        self.count = count;
        for group in self.group_from(slot)..self.groups() {
            let head = self.head(page, group << self.shift);
            write_at(page, self.summary + 8 * group, &head.to_le_bytes())?;
        }
        Ok(())
    }

    pub fn summary_is_right(self, page: &Page) -> bool {
        (0..self.groups()).all(|group| {
            u64::from_le_bytes(*array_at(page, self.summary + 8 * group))
                == self.head(page, group << self.shift)
        })
    }

    /// Moves the entries from `from` on so that they start at `to`.
    #[inline(always)]
    fn shift_entries(self, page: &mut Page, from: usize, to: usize) -> Result<(), Misfit> {
        debug_assert!(from <= self.count);
        let end = self.count.max(self.count + to - from);
        if self.key_offset(end).max(self.value_offset(end)) > PAGE_SIZE {
            return Err("a column leaves the page");
        }
        if from < self.count {
            page.copy_within(
                self.key_offset(from)..self.key_offset(self.count),
                self.key_offset(to),
            );
            page.copy_within(
                self.value_offset(from)..self.value_offset(self.count),
                self.value_offset(to),
            );
        }
        Ok(())
    }

    #[inline(always)]
    pub fn insert(
        self,
        page: &mut Page,
        slot: usize,
        key: &[u8],
        value: &[u8],
    ) -> Result<(), Misfit> {
        if key.len() != self.key_width || value.len() != self.value_width {
            return Err("an entry does not have the widths of the columns");
        }
        self.shift_entries(page, slot, slot + 1)?;
        write_at(page, self.key_offset(slot), key)?;
        write_at(page, self.value_offset(slot), value)?;
        self.recount(page, self.count + 1, slot)
    }

    #[inline]
    pub fn replace(self, page: &mut Page, slot: usize, value: &[u8]) -> Result<(), Misfit> {
        if value.len() != self.value_width {
            return Err("a value does not have the width of the column");
        }
        write_at(page, self.value_offset(slot), value)
    }

    #[inline(always)]
    pub fn remove(self, page: &mut Page, slots: Range<usize>) -> Result<(), Misfit> {
        self.shift_entries(page, slots.end, slots.start)?;
        self.recount(page, self.count - slots.len(), slots.start)
    }

    /// Copies entries of a page with the same widths to the end of this one.
    pub fn extend(
        self,
        page: &mut Page,
        source: TreePage<'_>,
        slots: Range<usize>,
    ) -> Result<(), Misfit> {
        let from = Self::of(source);
        debug_assert!(slots.end <= from.count);
        if (from.key_width, from.value_width) != (self.key_width, self.value_width) {
            return Err("neighbours differ in their widths");
        }
        let keys = bytes_at(
            source.0,
            from.key_offset(slots.start),
            slots.len() * self.key_width,
        );
        let values = bytes_at(
            source.0,
            from.value_offset(slots.start),
            slots.len() * self.value_width,
        );
        write_at(page, self.key_offset(self.count), keys)?;
        write_at(page, self.value_offset(self.count), values)?;
        self.recount(page, self.count + slots.len(), self.count)
    }
}

impl Heads for (Columns, &Page) {
    #[inline]
    fn at(self, slot: usize) -> u64 {
        self.0.head(self.1, slot)
    }

    #[inline(always)]
    fn at_most(self, lanes: impl Lanes, head: u64) -> usize {
        let (columns, page) = self;
        let Some(group) = lanes
            .count_le(array_at(page, columns.summary), columns.groups(), head)
            .checked_sub(1)
        else {
            return 0;
        };
        let mut last = group << columns.shift;
        prefetch(page, columns.value_offset(last));
        for shift in (0..columns.shift).rev() {
            let next = (last + (1 << shift)).min(columns.count - 1);
            last = std::hint::select_unpredictable(columns.head(page, next) <= head, next, last);
        }
        last + 1
    }
}
