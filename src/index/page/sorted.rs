//! Sorted entries in one page, in either layout: a bucket, or a node of height 1.
//!
//! A node's values are its children's ids, and each key is the low fence of that child. The first
//! equals the node's own low fence, so a slotted node stores it as empty.

use std::ops::Range;

use super::columns::Columns;
use super::header::{Fences, Kind, PageHeader, TreePage};
use super::rank::Rank;
use super::slotted::{self, Entry};
use super::{Misfit, array_at};
use crate::index::Shape;
use crate::index::key::MAX_KEY_LEN;
use crate::pager::{Page, PageId};
use crate::search::Lanes;

/// The most bytes of key and value in one entry. It fits beside the two longest fences.
pub const MAX_INLINE: usize = slotted::ROOM - 2 * MAX_KEY_LEN - slotted::OVERHEAD;

/// A value as its bucket holds it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cell<'a> {
    /// The bytes.
    Inline(&'a [u8]),
    /// The extent that holds them.
    Extent(PageId),
}

impl Cell<'_> {
    /// The bytes that it takes in the page.
    #[inline(always)]
    pub fn size(self) -> usize {
        match self {
            Self::Inline(bytes) => bytes.len(),
            Self::Extent(_) => size_of::<PageId>(),
        }
    }
}

/// How full a page is: in entries for columns, and in bytes for a slotted page.
#[derive(Clone, Copy, Debug)]
pub struct Fill {
    /// The weight of its entries.
    pub used: usize,
    /// The weight that it can hold.
    pub room: usize,
}

impl Fill {
    /// The paper's measure, in which a full page is 2.0.
    pub fn fullness(self) -> f64 {
        2.0 * self.used as f64 / self.room.max(1) as f64
    }

    /// The weight at which the fullness is `tenths` / 10.
    #[inline(always)]
    pub fn at(self, tenths: usize) -> usize {
        self.room * tenths / 20
    }
}

impl<'a> TreePage<'a> {
    /// The key in `slot`.
    #[inline(always)]
    pub fn key(self, slot: usize) -> &'a [u8] {
        match self.is(Kind::Columns) {
            true => Columns::of(self).key(self.0, slot),
            false => Entry::of(self, slot).key(self.0),
        }
    }

    /// The key in `slot` as an integer, if the page has a column of eight-byte keys.
    #[inline(always)]
    pub fn word_key(self, slot: usize) -> Option<u64> {
        (self.header().key_width == 8).then(|| super::columns::word_key(self.0, slot))
    }

    /// Hints that this is a bucket of word keys and values, whose `slot` will soon be read.
    #[inline(always)]
    pub(crate) fn prefetch_words(self, slot: usize) {
        super::columns::prefetch_words(self.0, slot);
    }

    /// The value in `slot`.
    #[inline(always)]
    pub fn cell(self, slot: usize) -> Cell<'a> {
        match self.is(Kind::Columns) {
            true => Cell::Inline(Columns::of(self).value(self.0, slot)),
            false => Entry::of(self, slot).cell(self.0),
        }
    }

    /// The entry in `slot` of a bucket. Where the caller's types fix the widths, passing them as
    /// constants lets the compiler drop the other layout and every length.
    #[inline(always)]
    pub fn entry(
        self,
        slot: usize,
        key_width: Option<usize>,
        value_width: Option<usize>,
    ) -> (&'a [u8], Cell<'a>) {
        let narrow = |width: Option<usize>| width.and_then(|width| u32::try_from(width).ok());
        let shape = Shape {
            key_width: narrow(key_width),
            value_width: narrow(value_width),
            ..Shape::default()
        };
        let columns = match shape.column_widths() {
            Some((key_width, value_width)) => Columns::of(self).with_widths(key_width, value_width),
            None if self.is(Kind::Columns) => Columns::of(self),
            None => {
                let entry = Entry::of(self, slot);
                return (entry.key(self.0), entry.cell(self.0));
            }
        };
        (
            columns.key(self.0, slot),
            Cell::Inline(columns.value(self.0, slot)),
        )
    }

    /// The key in `slot`, also if it is a node's first.
    pub fn whole_key(self, slot: usize) -> &'a [u8] {
        if slot == 0 && self.height() > 0 {
            self.low()
        } else {
            self.key(slot)
        }
    }

    /// The child in `slot` of a node.
    #[inline(always)]
    pub fn child(self, slot: usize) -> PageId {
        if self.is(Kind::Columns) {
            return PageId(u32::from_le_bytes(*array_at(
                self.0,
                usize::from(self.header().values.get()) + 4 * slot,
            )));
        }
        match self.cell(slot) {
            Cell::Inline(&[a, b, c, d]) => PageId(u32::from_le_bytes([a, b, c, d])),
            _ => PageId::NONE,
        }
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

    /// Searches for a key within the page's range.
    #[inline(always)]
    pub(crate) fn rank(self, lanes: impl Lanes, key: &[u8], hint: usize) -> Rank {
        match self.is(Kind::Columns) {
            true => Columns::of(self).rank(self.0, lanes, key, hint),
            false => slotted::rank(self, lanes, key, hint),
        }
    }

    /// The same, if the page has a column of eight-byte keys.
    #[inline(always)]
    pub(crate) fn rank_of_word(self, lanes: impl Lanes, word: u64) -> Rank {
        Columns::of(self).rank_word(self.0, lanes, word)
    }

    /// How full it is.
    #[inline(always)]
    pub fn fill(self) -> Fill {
        let header = self.header();
        match self.is(Kind::Columns) {
            true => Fill {
                used: self.count(),
                room: header.capacity.get().into(),
            },
            false => Fill {
                used: header.load.get().into(),
                room: slotted::room(header),
            },
        }
    }

    /// What an entry with `payload` bytes of key and value would weigh here.
    #[inline(always)]
    pub fn weight_of(self, payload: usize) -> usize {
        if self.is(Kind::Columns) {
            1
        } else {
            slotted::weight(self.header(), payload)
        }
    }

    /// What the entry in `slot` weighs.
    #[inline(always)]
    pub fn weight(self, slot: usize) -> usize {
        if self.is(Kind::Columns) {
            1
        } else {
            self.weight_of(Entry::of(self, slot).payload())
        }
    }

    /// Whether it can take an entry of `payload` bytes, in place of the one in `replaced` if any.
    #[inline(always)]
    pub fn has_room(self, payload: usize, replaced: Option<usize>) -> bool {
        let Fill { used, room } = self.fill();
        used + self.weight_of(payload) <= room + replaced.map_or(0, |slot| self.weight(slot))
    }

    /// The weight that a page of this layout could hold between other fences.
    pub fn room_between(self, fences: Fences<'_>) -> usize {
        match self.is(Kind::Columns) {
            true => self.fill().room,
            false => {
                slotted::ROOM.saturating_sub(fences.low.len() + fences.high.map_or(0, <[u8]>::len))
            }
        }
    }
}

/// Inserts an entry before `slot`.
#[inline(always)]
pub fn insert(page: &mut Page, slot: usize, key: &[u8], cell: Cell<'_>) -> Result<(), Misfit> {
    let view = TreePage(page);
    if slot > view.count()
        || key.len() > MAX_KEY_LEN
        || !view.has_room(key.len() + cell.size(), None)
    {
        return Err("an entry does not fit, or its slot is past the end");
    }
    let columns = Columns::of(view);
    match (view.header().kind, cell) {
        (COLUMNS, Cell::Inline(value)) => match columns.as_words() {
            Some(words) => words.insert(page, slot, key, value),
            None => columns.insert(page, slot, key, value),
        },
        (SLOTTED, _) => slotted::insert(page, slot, key, cell),
        _ => Err(WRONG_LAYOUT),
    }
}

/// Gives the entry in `slot`, whose key is `key`, another value.
#[inline]
pub fn replace(page: &mut Page, slot: usize, key: &[u8], cell: Cell<'_>) -> Result<(), Misfit> {
    let view = TreePage(page);
    match (view.header().kind, cell) {
        _ if slot >= view.count() => Err("a slot is past the end"),
        (COLUMNS, Cell::Inline(value)) => Columns::of(view).replace(page, slot, value),
        _ if slotted::replace_in_place(page, slot, cell) => Ok(()),
        _ => remove(page, slot..slot + 1).and_then(|()| insert(page, slot, key, cell)),
    }
}

/// Removes entries. Their extents are the caller's to free.
#[inline(always)]
pub fn remove(page: &mut Page, slots: Range<usize>) -> Result<(), Misfit> {
    let view = TreePage(page);
    let columns = Columns::of(view);
    match view.header().kind {
        _ if slots.start > slots.end || slots.end > view.count() => Err("a slot is past the end"),
        COLUMNS => match columns.as_words() {
            Some(words) => words.remove(page, slots),
            None => columns.remove(page, slots),
        },
        SLOTTED => slotted::remove(page, slots),
        _ => Err(WRONG_LAYOUT),
    }
}

const COLUMNS: u8 = Kind::Columns as u8;
const SLOTTED: u8 = Kind::Slotted as u8;
const WRONG_LAYOUT: Misfit = "the page's layout cannot hold such an entry";

/// Writes a page afresh, for a new range of keys.
pub struct PageBuilder(Box<Page>);

impl PageBuilder {
    /// An empty page with the layout, id and links of `header`.
    #[inline]
    pub fn new(header: PageHeader, fences: Fences<'_>) -> Result<Self, Misfit> {
        header.blank_page(fences).map(Self)
    }

    /// Adds an entry after the others.
    pub fn push(&mut self, key: &[u8], cell: Cell<'_>) -> Result<(), Misfit> {
        let page = TreePage(&self.0);
        let (slot, zeros) = (page.count(), [0; 64]);
        let key = match page.is(Kind::Columns) {
            true if key.is_empty() => zeros
                .get(..page.header().key_width.into())
                .unwrap_or_default(),
            false if slot == 0 && page.height() > 0 => &[],
            _ => key,
        };
        insert(&mut self.0, slot, key, cell)
    }

    /// Adds entries of `source` after the others.
    pub fn extend(&mut self, source: TreePage<'_>, mut slots: Range<usize>) -> Result<(), Misfit> {
        let page = TreePage(&self.0);
        if source.header().kind != page.header().kind
            || slots.start > slots.end
            || slots.end > source.count()
        {
            return Err("neighbours differ in their layouts, or a slot is past the end");
        }
        match page.is(Kind::Columns) {
            true if page.count() + slots.len() > page.fill().room => Err("the entries do not fit"),
            true => Columns::of(page).extend(&mut self.0, source, slots),
            false => {
                // Only a node's first key may differ from what is stored.
                if source.height() > 0
                    && !slots.is_empty()
                    && (slots.start == 0 || page.count() == 0)
                {
                    self.push(source.whole_key(slots.start), source.cell(slots.start))?;
                    slots.start += 1;
                }
                slotted::extend(&mut self.0, source, slots)
            }
        }
    }

    /// The page.
    #[inline]
    pub fn finish(self) -> Box<Page> {
        self.0
    }
}
