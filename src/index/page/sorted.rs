//! Reading the sorted entries of one page, in any layout: a bucket, or a node of height 1.
//!
//! A node's values are its children's ids, and each key is the low fence of that child.

use std::borrow::Cow;
use std::ops::Range;

use super::access::array_at;
use super::cell::Cell;
use super::columns::{self, Columns};
use super::fill::Fill;
use super::front_coded::{self, FrontCoded};
use super::header::{Kind, ROOM};
use super::rank::{NO_HINT, Rank};
use super::search_key::SearchKey;
use super::slotted::{self, Entry};
use super::view::TreePage;
use crate::index::shape::{MAX_KEY_LEN, Shape};
use crate::pager::PageId;
use crate::search::Lanes;

/// The most bytes of key and value in one entry. It fits beside the two longest fences.
pub const MAX_INLINE: usize = ROOM - 2 * MAX_KEY_LEN - slotted::OVERHEAD;

/// The widths of keys and of values, where they are known to be fixed.
type Widths = [Option<usize>; 2];

impl<'a> TreePage<'a> {
    /// The key in `slot` of a bucket.
    #[inline]
    pub fn key(self, slot: usize) -> &'a [u8] {
        self.typed_key(slot, [None; 2])
    }

    /// The key in `slot` as an integer, if the page has a column of eight-byte keys.
    #[inline]
    pub fn word_key(self, slot: usize) -> Option<u64> {
        (self.header().key_width == 8).then(|| self.key_as_word(slot))
    }

    /// The same unchecked, where nonsense does no harm.
    #[inline]
    pub(crate) fn key_as_word(self, slot: usize) -> u64 {
        columns::word_key(self.0, slot)
    }

    /// Hints that this is a bucket of word keys and values, whose `slot` will soon be read.
    #[inline]
    pub(crate) fn prefetch_words(self, slot: usize) {
        columns::prefetch_words(self.0, slot);
    }

    /// Hints that the entries in `slots` will soon be read. Only slotted ones are scattered.
    #[inline]
    pub(crate) fn prefetch_entries(self, slots: Range<usize>) {
        if self.is(Kind::Slotted) {
            slotted::prefetch_entries(self, slots);
        }
    }

    /// The value in `slot` of a bucket.
    #[inline]
    pub fn cell(self, slot: usize) -> Cell<'a> {
        self.typed_cell(slot, [None; 2])
    }

    /// The bucket's columns, if it has any. Where the caller's types fix the `widths` of keys and
    /// values, passing them as constants lets the compiler drop the other layout and every length.
    #[inline]
    fn columns(self, widths: Widths) -> Option<Columns> {
        let narrow = |width: Option<usize>| width.and_then(|width| u32::try_from(width).ok());
        let shape = Shape {
            key_width: narrow(widths[0]),
            value_width: narrow(widths[1]),
            ..Shape::default()
        };
        match shape.column_widths() {
            Some((key, value)) => Some(Columns::of(self).with_widths(key, value)),
            None => self.is(Kind::Columns).then_some(Columns::of(self)),
        }
    }

    /// [`Self::key`], in a table whose types have these widths.
    #[inline(always)]
    pub fn typed_key(self, slot: usize, widths: Widths) -> &'a [u8] {
        match self.columns(widths) {
            Some(columns) => columns.key(self.0, slot),
            None => Entry::of(self, slot).key(self.0),
        }
    }

    /// [`Self::cell`], in a table whose types have these widths.
    #[inline(always)]
    pub fn typed_cell(self, slot: usize, widths: Widths) -> Cell<'a> {
        match self.columns(widths) {
            Some(columns) => Cell::Inline(columns.value(self.0, slot)),
            None => Entry::of(self, slot).cell(self.0),
        }
    }

    /// The key in `slot` of a bucket or of a node.
    pub fn whole_key(self, slot: usize) -> Cow<'a, [u8]> {
        match self.is(Kind::FrontCoded) {
            true => FrontCoded(self).separator(slot).into(),
            false => self.key(slot).into(),
        }
    }

    /// The child in `slot` of a node.
    #[inline]
    pub fn child(self, slot: usize) -> PageId {
        match self.is(Kind::Columns) {
            true => self.column_child(slot),
            false => FrontCoded(self).child(slot),
        }
    }

    /// The same, if the node is known to have columns.
    #[inline]
    pub(crate) fn column_child(self, slot: usize) -> PageId {
        let offset = usize::from(self.header().values.get()).wrapping_add(slot.wrapping_mul(4));
        PageId(u32::from_le_bytes(*array_at(self.0, offset)))
    }

    /// The extents that the entries in `slots` own. It visits no entry if the page has none.
    pub fn extents(self, slots: Range<usize>) -> impl Iterator<Item = PageId> + 'a {
        let slots = if self.header().extents == 0 {
            0..0
        } else {
            slots
        };
        slots.filter_map(move |slot| match self.cell(slot) {
            Cell::Extent(id) => Some(id),
            Cell::Inline(_) => None,
        })
    }

    /// Searches a bucket for a key within its range. The key may be at or beside the slot `hint`.
    #[inline(always)]
    pub(crate) fn rank(self, lanes: impl Lanes, sought: impl SearchKey, hint: usize) -> Rank {
        match sought.word() {
            Some(word) if self.is(Kind::Columns) => self.rank_of_word(lanes, word),
            _ => sought.with_bytes(
                #[inline(always)]
                |key| match self.is(Kind::Columns) {
                    true => Columns::of(self).rank(self.0, lanes, key, hint),
                    false => slotted::rank(self, lanes, key, hint),
                },
            ),
        }
    }

    /// The slot of the child whose range holds a key that is within the node's.
    #[inline(always)]
    pub(crate) fn route(self, lanes: impl Lanes, sought: impl SearchKey) -> usize {
        match sought.word() {
            Some(word) => Columns::of(self).route_word(self.0, lanes, word),
            None => sought.with_bytes(
                #[inline(always)]
                |key| match self.is(Kind::Columns) {
                    true => Columns::of(self)
                        .rank(self.0, lanes, key, NO_HINT)
                        .at_most
                        .saturating_sub(1),
                    false => FrontCoded(self).route(lanes, key),
                },
            ),
        }
    }

    /// Searches a bucket that has a column of eight-byte keys.
    #[inline(always)]
    pub(crate) fn rank_of_word(self, lanes: impl Lanes, word: u64) -> Rank {
        Columns::of(self).rank_word(self.0, lanes, word)
    }

    /// What an entry with `payload` bytes of key and value would weigh here, at most.
    #[inline]
    pub fn weight_of(self, payload: usize) -> usize {
        let overhead = match self.is(Kind::Slotted) {
            true => slotted::OVERHEAD,
            false if self.is(Kind::Columns) => return 1,
            false => front_coded::OVERHEAD,
        };
        self.header().weight(overhead + payload)
    }

    /// What the entry in `slot` weighs.
    #[inline]
    pub fn weight(self, slot: usize) -> usize {
        match self.is(Kind::Slotted) {
            true => self.weight_of(Entry::of(self, slot).payload()),
            false if self.is(Kind::Columns) => 1,
            false => FrontCoded(self).weight(slot),
        }
    }

    /// Whether it can take an entry of `payload` bytes, in place of the one in `replaced` if any.
    #[inline]
    pub fn has_room(self, payload: usize, replaced: Option<usize>) -> bool {
        let Fill { used, room } = self.fill();
        used + self.weight_of(payload) <= room + replaced.map_or(0, |slot| self.weight(slot))
    }
}
