//! Reading the sorted entries of one page, in any layout: a bucket, or a node of height 1.
//!
//! A node's values are its children's ids, and each key is the low fence of that child.

use std::ops::Range;

use super::access::array_at;
use super::bytes::Bytes;
use super::cell::Cell;
use super::columns::{ColumnSearch, Columns, Pass, Strand, Unpacker};
use super::fill::Fill;
use super::front_coded::{self, FrontCoded};
use super::header::{Kind, ROOM};
use super::packing::Column;
use super::rank::{NO_HINT, Rank};
use super::search_key::SearchKey;
use super::slotted::{self, Entry};
use super::view::TreePage;
use crate::index::fields::Fields;
use crate::index::shape::{MAX_KEY_LEN, Shape};
use crate::pager::PageId;
use crate::search::{Lanes, prefetch};

/// The most bytes of key and value in one entry. It fits beside the two longest fences.
pub const MAX_INLINE: usize = ROOM - 2 * MAX_KEY_LEN - slotted::OVERHEAD;

/// What a caller's types tell of a table. As constants, they let the compiler drop the other layouts
/// and every length.
#[derive(Clone, Copy)]
pub struct KnownTypes {
    /// The widths of keys and of values, where they are known to be fixed.
    pub widths: [Option<usize>; 2],
    /// Their fields, where they are known.
    pub fields: [Fields; 2],
}

impl KnownTypes {
    /// Nothing.
    pub const UNKNOWN: Self = Self {
        widths: [None; 2],
        fields: [Fields::OPAQUE; 2],
    };

    /// Whether every bucket has this column, and it is one integer.
    #[inline(always)]
    pub fn is_one_strand(self, column: Column) -> bool {
        self.column_widths().is_some() && self.fields[column as usize].count() == 1
    }

    #[inline]
    fn column_widths(self) -> Option<[usize; 2]> {
        let [key_width, value_width] = self.widths.map(|width| u32::try_from(width?).ok());
        let shape = Shape {
            key_width,
            value_width,
            ..Shape::default()
        };
        shape.column_widths()
    }
}

impl<'a> TreePage<'a> {
    /// The key in `slot` of a bucket or of a node.
    pub fn key(self, slot: usize) -> Bytes<'a> {
        match self.unpacked(Column::Keys, slot, KnownTypes::UNKNOWN) {
            Some(key) => key,
            None if self.is(Kind::FrontCoded) => Bytes::copy(&FrontCoded(self).separator(slot)),
            None => Bytes::Lent(self.stored_key(slot, KnownTypes::UNKNOWN)),
        }
    }

    /// The value in `slot` of a bucket, or else the extent that holds it.
    pub fn value(self, slot: usize) -> Result<Bytes<'a>, PageId> {
        match self.stored_cell(slot, KnownTypes::UNKNOWN) {
            Cell::Inline(stored) => {
                let unpacked = self.unpacked(Column::Values, slot, KnownTypes::UNKNOWN);
                Ok(unpacked.unwrap_or(Bytes::Lent(stored)))
            }
            Cell::Extent(id) => Err(id),
        }
    }

    /// The key in `slot` as an integer, if the page has a column of such keys.
    #[inline(always)]
    pub fn word_key(self, slot: usize) -> Option<u64> {
        let has_words = self.is(Kind::Columns) && self.header().low_len == 8;
        has_words.then(|| Columns::of(self).word_key(self.0, slot))?
    }

    /// The same for a node, unchecked, where nonsense does no harm.
    #[inline]
    pub(crate) fn key_as_word(self, slot: usize) -> u64 {
        Columns::whole_word(self.0, slot)
    }

    /// Hints that the entries in `slots` will soon be read. Only slotted ones are scattered.
    #[inline]
    pub(crate) fn prefetch_entries(self, slots: Range<usize>) {
        if self.is(Kind::Slotted) {
            slotted::prefetch_entries(self, slots);
        }
    }

    /// Hints that the value in `slot` of a bucket with columns will soon be read.
    #[inline]
    pub(crate) fn prefetch_value(self, slot: usize) {
        let value = Columns::of(self).stored(self.0, Column::Values, slot);
        prefetch(value, 0);
        prefetch(value, value.len().saturating_sub(1));
    }

    /// The bucket's columns, if it has any.
    #[inline(always)]
    fn columns(self, types: KnownTypes) -> Option<Columns> {
        match types.column_widths() {
            Some([key_width, _]) => Some(Columns::of(self).with_fences_of(key_width)),
            None => self.is(Kind::Columns).then_some(Columns::of(self)),
        }
    }

    #[inline(always)]
    fn packed_columns(self, column: Column, types: KnownTypes) -> Option<Columns> {
        let is_empty = types.widths[column as usize] == Some(0);
        (self.columns(types)).filter(|columns| !is_empty && columns.is_packed(column))
    }

    /// The fields of the key or the value in `slot` of a bucket, if that column is packed.
    #[inline(always)]
    pub fn unpacker(self, column: Column, slot: usize, types: KnownTypes) -> Option<Unpacker<'a>> {
        let columns = self.packed_columns(column, types)?;
        Some(columns.unpacker(self.0, column, slot, types.fields[column as usize]))
    }

    /// The column, if it [is one strand](KnownTypes::is_one_strand), packed or not.
    #[inline(always)]
    pub fn only_strand(self, column: Column, types: KnownTypes) -> Option<Strand> {
        let columns = self
            .columns(types)
            .filter(|_| types.is_one_strand(column))?;
        (columns.strands(self.0, column, types.fields[column as usize])).next()
    }

    /// A whole copy of the key or the value, if that column is packed.
    #[inline(always)]
    pub fn unpacked(self, column: Column, slot: usize, types: KnownTypes) -> Option<Bytes<'a>> {
        let columns = self.packed_columns(column, types)?;
        Some(columns.unpack(self.0, column, slot, types.fields[column as usize]))
    }

    #[inline(always)]
    fn stored_in_columns(self, column: Column, slot: usize, types: KnownTypes) -> Option<&'a [u8]> {
        let columns = self.columns(types)?;
        Some(match types.column_widths() {
            Some(widths) => columns.whole(self.0, column, slot, widths[column as usize]),
            None => columns.stored(self.0, column, slot),
        })
    }

    /// The key in `slot` as a bucket stores it. With known types, the column must not be packed.
    #[inline(always)]
    pub fn stored_key(self, slot: usize, types: KnownTypes) -> &'a [u8] {
        match self.stored_in_columns(Column::Keys, slot, types) {
            Some(key) => key,
            None => Entry::of(self, slot).key(self.0),
        }
    }

    /// The same for the value.
    #[inline(always)]
    pub fn stored_cell(self, slot: usize, types: KnownTypes) -> Cell<'a> {
        match self.stored_in_columns(Column::Values, slot, types) {
            Some(value) => Cell::Inline(value),
            None => Entry::of(self, slot).cell(self.0),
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
        slots.filter_map(
            move |slot| match self.stored_cell(slot, KnownTypes::UNKNOWN) {
                Cell::Extent(id) => Some(id),
                Cell::Inline(_) => None,
            },
        )
    }

    /// Searches a bucket for a key within its range. The key may be at or beside the slot `hint`.
    #[inline(always)]
    pub(crate) fn rank(
        self,
        lanes: impl Lanes,
        sought: impl SearchKey,
        hint: usize,
        pass: Pass,
    ) -> Rank {
        match self.is(Kind::Columns) {
            true => ColumnSearch::new(self, lanes, pass).rank(sought, hint),
            false => sought.with_bytes(
                #[inline(always)]
                |key| match pass {
                    Pass::Group => slotted::prefetch_match(self, lanes, key),
                    Pass::Whole | Pass::Slot => slotted::rank(self, lanes, key, hint),
                },
            ),
        }
    }

    /// The slot of the child whose range holds a key that is within the node's.
    #[inline(always)]
    pub(crate) fn route(self, lanes: impl Lanes, sought: impl SearchKey) -> usize {
        let columns = ColumnSearch::new(self, lanes, Pass::Whole);
        match sought.word() {
            Some(word) => columns.route_word(word),
            None => sought.with_bytes(
                #[inline(always)]
                |key| match self.is(Kind::Columns) {
                    true => columns.rank_stored(key, NO_HINT).at_most.saturating_sub(1),
                    false => FrontCoded(self).route(lanes, key),
                },
            ),
        }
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
        let Fill { used, room, .. } = self.fill();
        used + self.weight_of(payload) <= room + replaced.map_or(0, |slot| self.weight(slot))
    }

    /// Whether the bucket's windows, if it has any, hold an entry.
    #[inline(always)]
    pub fn windows_hold(self, key: &[u8], cell: Cell<'_>) -> bool {
        let columns = Columns::of(self);
        match cell {
            Cell::Inline(value) if self.is_packed() => {
                columns.holds(self.0, Column::Keys, key)
                    && columns.holds(self.0, Column::Values, value)
            }
            _ => true,
        }
    }
}
