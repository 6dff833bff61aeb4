//! What every page of a tree starts with: its table, height, neighbours and key range.

use zerocopy::little_endian::{U16, U32};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use super::{Misfit, array_at, bytes_at, head_at, write_at};
use crate::index::key::{MAX_KEY_LEN, common_prefix, head};
use crate::index::probe::Probe;
use crate::index::{Geometry, Shape, TableId, TableKind};
use crate::pager::{PAGE_SIZE, Page, PageId};

/// The layout of a page.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Kind {
    /// Fixed-width keys and values in two columns, after a summary of the keys.
    Columns = 1,
    /// A column of heads and offsets, and a heap of entries.
    Slotted = 2,
    /// The head of a node whose children are listed in static bodies.
    Large = 3,
}

/// The fixed start of a tree page. The low and the high fence follow it.
#[derive(Clone, Copy, Debug, Default, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub struct PageHeader {
    /// A [`Kind`].
    pub kind: u8,
    /// 0 for a bucket.
    pub height: u8,
    /// Columns: the width of a key.
    pub key_width: u8,
    /// Columns: the summary holds every `1 << stride_shift`th key.
    pub stride_shift: u8,
    /// The table that owns the page.
    pub table: U32,
    /// The page's own id.
    pub id: U32,
    /// The neighbour before it at its height, or 0.
    pub left: U32,
    /// The neighbour after it, or 0, in which case the range has no upper end.
    pub right: U32,
    /// Entries, or pieces of a large node.
    pub count: U16,
    /// The length of the low fence, the first key of the range.
    pub low_len: U16,
    /// The length of the high fence, the first key after the range.
    pub high_len: U16,
    /// How many bytes the heads skip, because all keys in the range share them.
    pub prefix: U16,
    /// Where the layout's first column starts.
    pub area: U16,
    /// Columns: the width of a value.
    pub value_width: U16,
    /// Columns: where the values start. Slotted: where the heap starts.
    pub values: U16,
    /// Columns: the most entries. Slotted: the least that an entry weighs.
    pub capacity: U16,
    /// Slotted: the weight of all entries.
    pub load: U16,
    /// Slotted: how many values are extents.
    pub extents: U16,
    /// Large: the number of children.
    pub degree: U32,
    /// Large: the body being built, or 0.
    pub draft: U32,
}

pub(super) const HEADER_LEN: usize = size_of::<PageHeader>();
const _: () = assert!(HEADER_LEN == 48);

impl PageHeader {
    /// The header of a page with no neighbours, in the layout that its table has at `height`.
    pub fn new(table: TableId, id: PageId, height: u8, shape: &Shape, geometry: &Geometry) -> Self {
        let header = Self {
            height,
            table: table.0.into(),
            id: id.0.into(),
            ..Self::default()
        };
        let widths = match (height, shape.kind) {
            (0, _) => shape.column_widths(),
            (1, TableKind::Ordinary) => shape
                .column_key_width()
                .map(|width| (width, size_of::<PageId>())),
            _ => {
                return Self {
                    kind: Kind::Large as u8,
                    ..header
                };
            }
        };
        match widths {
            Some((key, value)) => {
                super::columns::header(header, key, value, geometry.capacity(height))
            }
            None => super::slotted::header(header, geometry.capacity(height)),
        }
    }

    #[inline(always)]
    pub(crate) fn of_mut(page: &mut Page) -> &mut Self {
        let bytes: &mut [u8; HEADER_LEN] = page
            .first_chunk_mut()
            .expect("a page is longer than its header");
        zerocopy::transmute_mut!(bytes)
    }

    /// A page with this header and these fences, and nothing in it. It is boxed because it
    /// passes through several results, each of which would copy it.
    pub(super) fn blank_page(mut self, fences: Fences<'_>) -> Result<Box<Page>, Misfit> {
        let (low, high) = (fences.low, fences.high.unwrap_or_default());
        if low.len().max(high.len()) > MAX_KEY_LEN
            || fences.high.is_some() != (self.right.get() != 0)
        {
            return Err("a fence is too long, or does not agree with the right link");
        }
        // Columns give each fence the width of a key, so that the keys start at a known place.
        let width = usize::from(self.key_width);
        if width > 0
            && [low, high]
                .iter()
                .any(|fence| !fence.is_empty() && fence.len() != width)
        {
            return Err("a fence does not have the width of a key");
        }
        let (low_len, high_len) = (low.len().max(width), high.len().max(width));
        let mut page = Box::new([0; PAGE_SIZE]);
        write_at(&mut page, HEADER_LEN, low)?;
        write_at(&mut page, HEADER_LEN + low_len, high)?;
        let has_prefix = self.kind == Kind::Slotted as u8 || width > 8;
        let prefix = if has_prefix {
            common_prefix(bytes_at(&page, HEADER_LEN, low_len), high)
        } else {
            0
        };
        (self.low_len, self.high_len, self.prefix) = (
            (low_len as u16).into(),
            (high_len as u16).into(),
            (prefix as u16).into(),
        );
        self.area = (area_after(low_len + high_len) as u16).into();
        (self.count, self.load, self.extents) = (0.into(), 0.into(), 0.into());
        if self.kind == Kind::Slotted as u8 {
            self.values = (PAGE_SIZE as u16).into();
        }
        *Self::of_mut(&mut page) = self;
        Ok(page)
    }
}

#[inline(always)]
pub(super) fn area_after(fences_len: usize) -> usize {
    (HEADER_LEN + fences_len).next_multiple_of(8)
}

/// A half-open range of keys.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Fences<'a> {
    /// The first key in the range.
    pub low: &'a [u8],
    /// The first key after it, if there is one.
    pub high: Option<&'a [u8]>,
}

/// Where a key lies from a page's range.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// Below it.
    Left,
    /// Within it.
    Inside,
    /// Above it.
    Right,
}

/// A bucket or a node, of any layout.
#[derive(Clone, Copy)]
pub struct TreePage<'a>(pub &'a Page);

impl<'a> TreePage<'a> {
    /// The fixed fields.
    #[inline(always)]
    pub fn header(self) -> &'a PageHeader {
        zerocopy::transmute_ref!(array_at::<HEADER_LEN>(self.0, 0))
    }

    /// Whether it has this layout.
    #[inline(always)]
    pub fn is(self, kind: Kind) -> bool {
        self.header().kind == kind as u8
    }

    /// Its id.
    #[inline(always)]
    pub fn id(self) -> PageId {
        PageId(self.header().id.get())
    }

    /// Its table.
    #[inline(always)]
    pub fn table(self) -> TableId {
        TableId(self.header().table.get())
    }

    /// 0 for a bucket.
    #[inline(always)]
    pub fn height(self) -> u8 {
        self.header().height
    }

    /// The neighbour before it, or [`PageId::NONE`].
    #[inline(always)]
    pub fn left(self) -> PageId {
        PageId(self.header().left.get())
    }

    /// The neighbour after it, or [`PageId::NONE`].
    #[inline(always)]
    pub fn right(self) -> PageId {
        PageId(self.header().right.get())
    }

    /// Its entries, or the pieces of a large node.
    #[inline(always)]
    pub fn count(self) -> usize {
        self.header().count.get().into()
    }

    /// The entries of a bucket, or the children of a node.
    #[inline]
    pub fn degree(self) -> usize {
        if self.is(Kind::Large) {
            self.header().degree.get() as usize
        } else {
            self.count()
        }
    }

    #[inline(always)]
    pub(super) fn area(self) -> usize {
        self.header().area.get().into()
    }

    #[inline(always)]
    pub(super) fn prefix(self) -> usize {
        self.header().prefix.get().into()
    }

    /// The first key of its range. At the left edge of the tree that is the smallest possible key.
    #[inline(always)]
    pub fn low(self) -> &'a [u8] {
        bytes_at(self.0, HEADER_LEN, self.header().low_len.get().into())
    }

    /// The first key after its range, unless it is the last page of its height.
    #[inline(always)]
    pub fn high(self) -> Option<&'a [u8]> {
        let header = self.header();
        let offset = HEADER_LEN + usize::from(header.low_len.get());
        self.right()
            .some()
            .map(|_| bytes_at(self.0, offset, header.high_len.get().into()))
    }

    /// Its range.
    pub fn fences(self) -> Fences<'a> {
        Fences {
            low: self.low(),
            high: self.high(),
        }
    }

    /// The fences as integers, if the page is in a table of eight-byte keys and not at its edge.
    #[inline(always)]
    pub(crate) fn word_fences(self) -> Option<(u64, u64)> {
        let word = |offset| u64::from_be_bytes(*array_at(self.0, offset));
        (self.header().low_len == 8 && self.header().high_len == 8)
            .then(|| (word(HEADER_LEN), word(HEADER_LEN + 8)))
    }

    #[inline(always)]
    pub(crate) fn side(self, probe: impl Probe) -> Side {
        let (first, last) = (self.left() == PageId::NONE, self.right() == PageId::NONE);
        let Some((word, (low, high))) = probe.word().zip(self.word_fences()) else {
            return probe.with_bytes(
                #[inline(always)]
                |key| self.side_of_bytes(key),
            );
        };
        match ((word < low) & !first, (word >= high) & !last) {
            (false, false) => Side::Inside,
            (below, _) => std::hint::select_unpredictable(below, Side::Left, Side::Right),
        }
    }

    #[inline]
    fn side_of_bytes(self, key: &[u8]) -> Side {
        let (low_len, high_len) = (
            self.header().low_len.get().into(),
            self.header().high_len.get().into(),
        );
        let key_head = head(key, 0);
        let order = |offset: usize, len: usize| {
            let order = key_head.cmp(&head_at(self.0, offset, len));
            if order.is_eq() {
                key.cmp(bytes_at(self.0, offset, len))
            } else {
                order
            }
        };
        if order(HEADER_LEN, low_len).is_lt() && self.left() != PageId::NONE {
            Side::Left
        } else if order(HEADER_LEN + low_len, high_len).is_ge() && self.right() != PageId::NONE {
            Side::Right
        } else {
            Side::Inside
        }
    }
}
