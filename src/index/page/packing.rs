//! How a bucket packs integers: each field as an offset from a base, in as few bytes as it needs.
//!
//! A packed key is its fields' offsets, big-endian and end to end. So packed keys sort as whole ones
//! do, and a search packs its key once and then compares in place.

use std::cmp::Ordering;

use zerocopy::little_endian::U64;
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use super::search_key::SearchKey;
use crate::index::fields::Fields;

/// One of the two columns of a bucket.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Column {
    /// The keys.
    Keys,
    /// The values.
    Values,
}

impl Column {
    /// Both, in the order of arrays that have an element for each.
    pub const BOTH: [Self; 2] = [Self::Keys, Self::Values];
}

/// The largest number of `width` bytes.
#[inline(always)]
pub fn largest(width: usize) -> u64 {
    // Damaged widths land in the second half.
    const LARGEST: [u64; 16] = {
        let (mut table, mut width) = ([u64::MAX; 16], 0);
        while width < 8 {
            table[width] = (1 << (8 * width)) - 1;
            width += 1;
        }
        table
    };
    LARGEST[width % 16]
}

/// The numbers that one field can have in one bucket: the base, and those a little above it.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    FromBytes,
    IntoBytes,
    Immutable,
    KnownLayout,
    Unaligned,
)]
#[repr(C)]
pub struct Window {
    /// The least of them.
    pub base: U64,
    /// The bytes of the whole field.
    pub width: u8,
    /// The bytes of an offset from the base.
    pub packed_width: u8,
}

impl Window {
    /// The window that holds every number, and stores it as it is.
    pub fn whole(width: usize) -> Self {
        Self {
            base: U64::ZERO,
            width: width as u8,
            packed_width: width as u8,
        }
    }

    /// The largest offset.
    #[inline(always)]
    pub fn reach(&self) -> u64 {
        largest(self.packed_width.into())
    }

    /// The offset of `number`, if it is in the window.
    #[inline(always)]
    pub fn offset_of(&self, number: u64) -> Option<u64> {
        Some(number.wrapping_sub(self.base.get())).filter(|&offset| offset <= self.reach())
    }

    /// Whether every offset gives a number that the field can have.
    fn is_sound(&self) -> bool {
        [1, 2, 4, 8].contains(&self.width)
            && self.packed_width <= self.width
            && self.base.get() <= largest(self.width.into()) - self.reach()
    }
}

/// The windows of the fields of a bucket's keys, and of its values. A column with none is at full width.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Packing<'a>(pub [&'a [Window]; 2]);

impl<'a> Packing<'a> {
    /// Both columns at full width.
    pub const NONE: Self = Self([&[], &[]]);

    /// The windows of one column.
    #[inline]
    pub fn of(self, column: Column) -> &'a [Window] {
        self.0[column as usize]
    }

    /// The fields that a column's windows stand for. A column at full width does not tell.
    pub fn fields(self, column: Column) -> Fields {
        let fields = (self.of(column).iter()).map(|window| Fields::of_integer(window.width.into()));
        fields.reduce(Fields::then).unwrap_or_default()
    }

    /// What the columns take for each entry, given the `widths` of a whole key and a whole value.
    pub fn packed_widths(self, widths: [usize; 2]) -> [usize; 2] {
        Column::BOTH.map(|column| match self.of(column) {
            [] => widths[column as usize],
            windows => (windows.iter().map(|it| usize::from(it.packed_width))).sum(),
        })
    }

    /// Whether it can be that of a bucket with these `widths`. Packed keys that fit a word take 2, 3, 4 or
    /// 8 bytes, which are the lanes of a vector.
    pub(super) fn is_sound(self, widths: [usize; 2]) -> bool {
        let is_sound = |(windows, width): (&[Window], usize)| {
            windows.is_empty()
                || windows.len() <= Fields::MOST
                    && windows.iter().all(Window::is_sound)
                    && whole_width(windows) == width
        };
        self.0.into_iter().zip(widths).all(is_sound)
            && (self.of(Column::Keys).is_empty()
                || matches!(self.packed_widths(widths)[0], 2..=4 | 8..))
    }
}

/// The bytes of the fields when they are not packed.
#[inline]
pub(super) fn whole_width(windows: &[Window]) -> usize {
    windows.iter().map(|window| usize::from(window.width)).sum()
}

/// Packs the nearest thing to `whole` that the windows hold, by giving `push` each offset and its width.
/// Returns how `whole` compares with that. Nothing that the windows hold lies between the two.
#[inline(always)]
pub(super) fn pack_nearest(
    windows: &[Window],
    whole: impl SearchKey,
    mut push: impl FnMut(u64, usize),
) -> Ordering {
    let (mut order, mut at) = (Ordering::Equal, 0);
    for window in windows {
        let number = whole.field(at, window.width.into());
        let offset = match window.offset_of(number) {
            Some(offset) if order.is_eq() => offset,
            _ => {
                order = order.then(number.cmp(&window.base.get()));
                if order.is_lt() { 0 } else { window.reach() }
            }
        };
        push(offset, window.packed_width.into());
        at += usize::from(window.width);
    }
    order.then(whole.len().cmp(&at))
}
