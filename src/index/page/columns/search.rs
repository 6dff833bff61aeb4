//! Searching a column of keys: the summary, and then one group.

use std::cmp::Ordering;
use std::convert::Infallible;
use std::ops::Range;

use super::layout::{Columns, LANES, NARROW_LANES, WORD_SUMMARY};
use crate::index::page::access::{array_at, word_before};
use crate::index::page::packing::{Column, largest, pack_nearest};
use crate::index::page::rank::{Heads, Rank, break_tie};
use crate::index::page::search_key::SearchKey;
use crate::index::page::view::TreePage;
use crate::index::shape::MAX_COLUMN_KEY;
use crate::pager::{PAGE_SIZE, Page, PageId};
use crate::search::{LINE, Lanes, compare, head, prefetch};

/// How many of the first `len` keys at `offset` are at most `key`. They are integers of `WIDTH` bytes.
#[inline(always)]
fn count_le<const WIDTH: usize>(
    lanes: impl Lanes,
    page: &Page,
    offset: usize,
    len: usize,
    key: u64,
) -> usize {
    match WIDTH {
        8 => lanes.count_le_big_endian(array_at(page, offset), len, key),
        _ => {
            let keys = &page[offset.min(PAGE_SIZE - NARROW_LANES * WIDTH)..];
            lanes.count_le_narrow::<WIDTH>(keys, len, key as u32)
        }
    }
}

/// How much of a search to do. Each use has one, as a constant.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pass {
    /// All of it, fetching the group's values while its keys are compared.
    Whole,
    /// In a batch: only find the group, and fetch its keys. The rank is nonsense.
    Group,
    /// In a batch, once the keys have come: all of it, fetching nothing.
    Slot,
}

/// A search of one page of columns.
#[derive(Clone, Copy)]
pub struct ColumnSearch<'a, L> {
    columns: Columns,
    page: &'a Page,
    lanes: L,
    pass: Pass,
}

impl<'a, L: Lanes> ColumnSearch<'a, L> {
    #[inline(always)]
    pub fn new(page: TreePage<'a>, lanes: L, pass: Pass) -> Self {
        Self {
            columns: Columns::of(page),
            page: page.0,
            lanes,
            pass,
        }
    }

    /// Searches a bucket. The key may be at or beside the slot `hint`.
    #[inline(always)]
    pub(crate) fn rank(self, sought: impl SearchKey, hint: usize) -> Rank {
        match sought.word() {
            _ if self.columns.is_packed(Column::Keys) => self.rank_packed(sought, hint),
            Some(word) => self.rank_whole_word(word),
            None => sought.with_bytes(
                #[inline(always)]
                |key| self.rank_stored(key, hint),
            ),
        }
    }

    /// Searches a bucket whose keys are whole words.
    #[inline(always)]
    pub fn rank_whole_word(mut self, word: u64) -> Rank {
        self.columns.summary = WORD_SUMMARY;
        let at_most = self.integers_at_most::<8>(word);
        let last = Columns::whole_word(self.page, at_most.wrapping_sub(1));
        let exact = (at_most > 0) & (last == word);
        Rank { at_most, exact }
    }

    /// Searches a bucket whose keys are one packed word each, unless `word` is outside their window.
    #[inline(always)]
    pub fn rank_packed_word(mut self, word: u64) -> Option<Rank> {
        let window = self.columns.word_window(self.page, Column::Keys)?;
        self.columns.summary = WORD_SUMMARY;
        let offset = word.wrapping_sub(window.base.get());
        match self.columns.key_width {
            2 if offset <= largest(2) => Some(self.rank_integer::<2>(offset)),
            3 if offset <= largest(3) => Some(self.rank_integer::<3>(offset)),
            4 if offset <= largest(4) => Some(self.rank_integer::<4>(offset)),
            _ => None,
        }
    }

    #[inline(always)]
    fn rank_packed(self, key: impl SearchKey, hint: usize) -> Rank {
        if let Some(word) = key.word()
            && let Some(rank) = self.rank_packed_word(word)
        {
            return rank;
        }
        let Self { columns, page, .. } = self;
        let windows = columns.windows(page, Column::Keys);
        let (order, Rank { at_most, exact }) = if key.word().is_some() || columns.key_width <= 8 {
            let mut packed = 0u64;
            let order = pack_nearest(windows, key, |offset, width| {
                packed = packed.wrapping_shl(8 * width as u32) | offset;
            });
            let rank = match columns.key_width {
                2 => self.rank_integer::<2>(packed),
                3 => self.rank_integer::<3>(packed),
                4 => self.rank_integer::<4>(packed),
                _ => self.rank_integer::<8>(packed),
            };
            (order, rank)
        } else {
            let (mut packed, mut len) = ([0; MAX_COLUMN_KEY + 8], 0);
            let order = pack_nearest(windows, key, |offset, width| {
                let field = offset.wrapping_shl(64u32.wrapping_sub(8 * width as u32));
                packed[len..len + 8].copy_from_slice(&field.to_be_bytes());
                len = MAX_COLUMN_KEY.min(len + width);
            });
            (order, self.rank_stored(&packed[..len], hint))
        };
        Rank {
            at_most: at_most - usize::from(exact & (order == Ordering::Less)),
            exact: exact & (order == Ordering::Equal),
        }
    }

    /// Searches for a key in the form that the page stores.
    #[inline(always)]
    pub fn rank_stored(self, key: &[u8], hint: usize) -> Rank {
        let (columns, head) = (self.columns, head(key, self.columns.prefix));
        if self.pass == Pass::Group {
            self.at_most(self.lanes, head);
            return Rank::default();
        }
        let Ok(rank) = break_tie(
            self.tied(self.lanes, head),
            hint,
            #[inline(always)]
            |slot| {
                let stored = columns.stored(self.page, Column::Keys, slot);
                Ok::<_, Infallible>(compare(stored, key, columns.prefix))
            },
        );
        rank
    }

    #[inline(always)]
    fn rank_integer<const WIDTH: usize>(self, key: u64) -> Rank {
        let at_most = self.integers_at_most::<WIDTH>(key);
        let end = self.columns.offset(Column::Keys, 0) + WIDTH * at_most;
        let last = word_before(self.page, end) & largest(WIDTH);
        let exact = (at_most > 0) & (last == key);
        Rank { at_most, exact }
    }

    /// The slot of the child whose range holds `word`, in a node. No node has longer groups.
    #[inline(always)]
    pub fn route_word(mut self, word: u64) -> usize {
        (self.columns.summary, self.columns.value_width) = (WORD_SUMMARY, size_of::<PageId>());
        self.in_groups_of::<8, 1>(word).saturating_sub(1)
    }

    /// How many keys are at most `key`, if they are stored as integers of `WIDTH` bytes.
    #[inline(always)]
    fn integers_at_most<const WIDTH: usize>(self, key: u64) -> usize {
        match self.columns.shift == lanes_of(WIDTH).ilog2() || WIDTH == 4 {
            true => self.in_groups_of::<WIDTH, 1>(key),
            false => self.in_groups_of::<WIDTH, 2>(key),
        }
    }

    /// The same, if a group is `VECTORS` vectors of keys.
    #[inline(always)]
    fn in_groups_of<const WIDTH: usize, const VECTORS: usize>(self, key: u64) -> usize {
        let Self {
            columns,
            page,
            lanes,
            ..
        } = self;
        let vector = lanes_of(WIDTH);
        // The first group needs no test: every key in the page's range belongs to it or a later one.
        let later_groups = columns.count.saturating_sub(1) / (VECTORS * vector) % vector;
        let later_heads = columns.summary + WIDTH;
        let group = match WIDTH {
            8 => lanes.count_le(array_at(page, later_heads), later_groups, key),
            _ => count_le::<WIDTH>(lanes, page, later_heads, later_groups, key),
        };
        let first = group % vector * VECTORS * vector;
        let keys = columns.offset(Column::Keys, 0) + WIDTH * first;
        if !self.fetch_group(first, keys..keys + VECTORS * vector * WIDTH) {
            return 0;
        }
        let mut at_most = first;
        for skipped in (0..VECTORS).map(|number| number * vector) {
            let len = match VECTORS {
                1 => columns.count.wrapping_sub(first),
                _ => columns.count.saturating_sub(first + skipped),
            };
            at_most += count_le::<WIDTH>(lanes, page, keys + WIDTH * skipped, len.min(vector), key);
        }
        at_most
    }

    /// Fetches what the pass wants of the group that starts at `slot`, whose keys are these `bytes`.
    /// Gives whether the search goes on.
    #[inline(always)]
    fn fetch_group(self, slot: usize, bytes: Range<usize>) -> bool {
        let values = self.columns.offset(Column::Values, slot);
        match self.pass {
            Pass::Whole => [0, LINE, 2 * LINE - 1]
                .into_iter()
                .for_each(|offset| prefetch(self.page, values + offset)),
            Pass::Group => (bytes.clone().step_by(LINE).chain([bytes.end - 1]))
                .for_each(|offset| prefetch(self.page, offset)),
            Pass::Slot => {}
        }
        self.pass != Pass::Group
    }
}

const fn lanes_of(width: usize) -> usize {
    if width == 8 { LANES } else { NARROW_LANES }
}

impl<L: Lanes> Heads for ColumnSearch<'_, L> {
    #[inline]
    fn at(self, slot: usize) -> u64 {
        self.columns.head(self.page, slot)
    }

    #[inline(always)]
    fn at_most(self, lanes: impl Lanes, head: u64) -> usize {
        let Self { columns, page, .. } = self;
        let groups = columns.group_from(columns.count).min(LANES);
        let Some(group) = lanes
            .count_le(array_at(page, columns.summary), groups, head)
            .checked_sub(1)
        else {
            return 0;
        };
        let mut last = group << columns.shift;
        let keys = |slot| columns.offset(Column::Keys, slot).min(PAGE_SIZE);
        if !self.fetch_group(last, keys(last)..keys(last + (1 << columns.shift))) {
            return 0;
        }
        for shift in (0..columns.shift).rev() {
            let next = (last + (1 << shift)).min(columns.count - 1);
            last = std::hint::select_unpredictable(columns.head(page, next) <= head, next, last);
        }
        last + 1
    }
}
