//! What every page of a tree starts with: its table, height, neighbours and key range.

use zerocopy::little_endian::{U16, U32};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use super::{Fences, Misfit, bytes_at, write_at};
use crate::index::MAX_KEY_LEN;
use crate::index::{Geometry, Shape, TableId, TableKind};
use crate::pager::{PAGE_SIZE, Page, PageId};
use crate::search::common_prefix;

/// The layout of a page.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Kind {
    /// Fixed-width keys and values in two columns, after a summary of the keys.
    Columns = 1,
    /// A bucket with a column of heads and offsets, and a heap of entries.
    Slotted = 2,
    /// The head of a node whose children are listed in static bodies.
    Large = 3,
    /// A node whose separators leave out what they share with the one before.
    FrontCoded = 4,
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
    /// Columns: the most entries. Slotted and front-coded: the least that an entry weighs.
    pub capacity: U16,
    /// Slotted and front-coded: the weight of all entries.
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

/// What fences and entries of any length may take. Eight bytes are set aside for aligning the slots.
pub(super) const ROOM: usize = PAGE_SIZE - HEADER_LEN - 8;
/// No such entry weighs less, so a page holds at most 16 groups of 16.
pub(super) const LEAST_WEIGHT: usize = 16;

/// The weight that keeps a page to `most` entries.
fn least_weight(most: usize) -> usize {
    4000usize.div_ceil(most).max(LEAST_WEIGHT)
}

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
            None => Self {
                kind: if height == 0 {
                    Kind::Slotted
                } else {
                    Kind::FrontCoded
                } as u8,
                capacity: (least_weight(geometry.capacity(height)) as u16).into(),
                ..header
            },
        }
    }

    /// What an entry of `len` bytes counts for, in a layout other than columns.
    #[inline(always)]
    pub(super) fn weight(&self, len: usize) -> usize {
        len.max(self.capacity.get().into())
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
        let has_prefix = self.kind != Kind::Large as u8 && !(1..=8).contains(&width);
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
