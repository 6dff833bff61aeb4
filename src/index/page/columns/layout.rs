//! Where the parts of a page of columns lie, and how many entries it holds.

use zerocopy::{FromBytes, IntoBytes};

use crate::index::fields::Fields;
use crate::index::geometry::Geometry;
use crate::index::page::access::{Misfit, array_at, bytes_at, head_at, write_at};
use crate::index::page::header::{Kind, PageHeader, area_after};
use crate::index::page::packing::{Column, Packing, Window, whole_width};
use crate::index::page::view::TreePage;
use crate::pager::{PAGE_SIZE, Page};
use crate::search::{LINE, compare, prefetch};

/// The keys in one vector comparison, and so the heads in the summary: of words, and of narrow keys,
/// which are packed ones of two to four bytes.
pub(super) const LANES: usize = 16;
pub(super) const NARROW_LANES: usize = 32;
pub(super) const SUMMARY_LEN: usize = LANES * 8;
/// Where the summary and the keys start if whole keys are eight bytes wide.
pub(super) const WORD_SUMMARY: usize = 64;
pub(super) const WORD_KEYS: usize = WORD_SUMMARY + SUMMARY_LEN;
pub(super) const WINDOW_LEN: usize = size_of::<Window>();

/// The header of a page of at most `most` entries, whose whole keys and values have these `widths`.
pub fn header(
    header: PageHeader,
    widths: [usize; 2],
    packing: Packing<'_>,
    most: usize,
) -> PageHeader {
    let [key_width, value_width] = packing.packed_widths(widths);
    let windows = packing.0.map(<[Window]>::len);
    let keys = area_after(2 * widths[0]) + SUMMARY_LEN;
    let room = (PAGE_SIZE - keys) - WINDOW_LEN * (windows[0] + windows[1]);
    let mut capacity = (room / (key_width + value_width)).min(most);
    let is_narrow = windows[0] > 0 && key_width < 8;
    let lanes = if is_narrow { NARROW_LANES } else { LANES };
    let mut stride = capacity.div_ceil(lanes).next_power_of_two();
    if is_narrow || key_width == 8 {
        // Whole vectors of keys must lie within the page.
        stride = stride.max(lanes);
        capacity = capacity.min((PAGE_SIZE - keys) / key_width / stride * stride);
    }
    let mut header = PageHeader {
        kind: Kind::Columns as u8,
        key_width: key_width as u8,
        stride_shift: stride.trailing_zeros() as u8,
        low_len: (widths[0] as u16).into(),
        value_width: (value_width as u16).into(),
        values: ((keys + capacity * key_width) as u16).into(),
        capacity: (capacity as u16).into(),
        ..header
    };
    header.set_windows(windows);
    header
}

impl<'a> TreePage<'a> {
    /// Whether it has a packed column.
    #[inline]
    pub fn is_packed(self) -> bool {
        self.is(Kind::Columns) && self.header().load != 0
    }

    /// Its windows. A page of another layout has none.
    #[inline]
    pub fn packing(self) -> Packing<'a> {
        match self.is(Kind::Columns) {
            true => Columns::of(self).packing(self.0),
            false => Packing::NONE,
        }
    }

    /// The widths of a whole key and of a whole value, in a page of columns.
    pub fn whole_widths(self) -> [usize; 2] {
        let value_width = match self.packing().of(Column::Values) {
            [] => self.header().value_width.get().into(),
            windows => whole_width(windows),
        };
        [self.header().low_len.get().into(), value_width]
    }

    /// The header that this bucket of columns would have with `packing`. It is a misfit if that holds
    /// fewer entries than the bucket does at full width.
    pub fn header_with(self, packing: Packing<'_>) -> Result<PageHeader, Misfit> {
        let (widths, least) = (self.whole_widths(), self.header().full_width_capacity());
        if !self.is(Kind::Columns) || !packing.is_sound(widths) {
            return Err("the windows do not suit the page");
        }
        // A geometry's limit on entries grows as their widths shrink, up to what the summary covers.
        let sum = |widths: [usize; 2]| widths[0] + widths[1];
        let most = least * sum(widths) / sum(packing.packed_widths(widths)).max(1);
        let most = most.min(Geometry::REAL.bucket as usize);
        let mut header = header(*self.header(), widths, packing, most);
        let gain = usize::from(header.capacity.get()).checked_sub(least);
        header.set_gain(gain.ok_or("packing would leave less room")?);
        Ok(header)
    }
}

/// Enough of the layout of a table's buckets to fetch the lines of a slot before the header has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Sketch {
    /// The bytes that a key takes. 0 if buckets have no columns.
    pub key_width: u8,
    /// Whether there are windows to fetch.
    pub is_packed: bool,
    /// The bytes that a value takes.
    pub value_width: u16,
    /// Where the values start.
    pub values: u16,
}

impl Sketch {
    /// The layout of the bucket with this header.
    pub fn of(header: &PageHeader) -> Self {
        match header.kind == Kind::Columns as u8 {
            true => Self {
                key_width: header.key_width,
                is_packed: header.windows() != [0; 2],
                value_width: header.value_width.get(),
                values: header.values.get(),
            },
            false => Self::default(),
        }
    }

    /// Fetches the bucket's windows, if it is likely to have any.
    #[inline]
    pub(crate) fn prefetch_windows(self, bucket: TreePage<'_>) {
        if self.is_packed {
            prefetch(bucket.0, PAGE_SIZE - LINE);
        }
    }

    /// Fetches the lines around `slot` of a bucket whose whole keys are words.
    #[inline]
    pub(crate) fn prefetch_slot(self, bucket: TreePage<'_>, slot: usize) {
        // The guess is mostly within two lines of the truth.
        let key = (slot * usize::from(self.key_width)) & !(2 * LINE - 1);
        let keys = WORD_KEYS + key - 2 * LINE;
        (0..6).for_each(|line| prefetch(bucket.0, keys + LINE * line));
        if self.value_width > 0 {
            let value = usize::from(self.values) + slot * usize::from(self.value_width);
            let values = value.wrapping_sub(2 * LINE);
            (0..5).for_each(|line| prefetch(bucket.0, values.wrapping_add(LINE * line)));
        }
    }
}

/// The offsets and widths of a page's columns. Keys and values are as the page stores them.
#[derive(Clone, Copy)]
pub struct Columns {
    pub(super) summary: usize,
    pub(super) key_width: usize,
    pub(super) values: usize,
    pub(super) value_width: usize,
    pub(super) key_windows: usize,
    pub(super) value_windows: usize,
    pub(super) shift: u32,
    pub(super) prefix: usize,
    pub(super) count: usize,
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
            key_windows: header.windows()[0],
            value_windows: header.windows()[1],
            shift: u32::from(header.stride_shift) % 16,
            prefix: page.prefix(),
            count: page.count(),
        }
    }

    /// The same, where the caller knows the width of a whole key.
    #[inline]
    pub fn with_fences_of(self, key_width: usize) -> Self {
        let summary = area_after(2 * key_width);
        Self { summary, ..self }
    }

    /// The same with constant widths, if keys and values are whole words. Code inlined after this is
    /// compiled for them.
    #[inline]
    pub fn as_words(self) -> Option<Self> {
        let words = Self {
            summary: WORD_SUMMARY,
            key_width: 8,
            value_width: 8,
            key_windows: 0,
            value_windows: 0,
            shift: 4,
            prefix: 0,
            ..self
        };
        let windows = self.key_windows | self.value_windows;
        ((windows, self.key_width, self.value_width, self.shift) == (0, 8, 8, 4)).then_some(words)
    }

    #[inline(always)]
    fn window_count(self, column: Column) -> usize {
        match column {
            Column::Keys => self.key_windows,
            Column::Values => self.value_windows,
        }
    }

    #[inline(always)]
    pub fn is_packed(self, column: Column) -> bool {
        self.window_count(column) > 0
    }

    /// Whether the keys are packed into two to four bytes. The summary then holds them as they are.
    #[inline(always)]
    pub(super) fn is_narrow(self) -> bool {
        self.is_packed(Column::Keys) && self.key_width < 8
    }

    /// The page ends with the windows of the values, and then those of the keys.
    #[inline(always)]
    pub(super) fn windows_offset(self, column: Column) -> usize {
        let (keys, values) = (
            self.key_windows & Fields::MOST,
            self.value_windows & Fields::MOST,
        );
        PAGE_SIZE - WINDOW_LEN * (keys + values * column as usize)
    }

    #[inline(always)]
    pub(super) fn windows(self, page: &Page, column: Column) -> &[Window] {
        let bytes = &page[self.windows_offset(column)..];
        let count = self.window_count(column) & Fields::MOST;
        <[Window]>::ref_from_prefix_with_elems(bytes, count).map_or(&[], |(windows, _)| windows)
    }

    /// The window of a column whose type is one word. That is the usual case, and needs no loop.
    #[inline(always)]
    pub(super) fn word_window(self, page: &Page, column: Column) -> Option<Window> {
        // Tested first, so that the offset is worked out with a constant.
        if self.window_count(column) != 1 {
            return None;
        }
        let window: Window =
            zerocopy::transmute!(*array_at::<WINDOW_LEN>(page, self.windows_offset(column)));
        (window.width == 8).then_some(window)
    }

    #[inline]
    fn packing(self, page: &Page) -> Packing<'_> {
        Packing(Column::BOTH.map(|column| self.windows(page, column)))
    }

    /// Writes the windows that the header counts.
    pub fn write_windows(self, page: &mut Page, packing: Packing<'_>) -> Result<(), Misfit> {
        Column::BOTH.into_iter().try_for_each(|column| {
            let windows = packing.of(column);
            match windows.len() == self.window_count(column) {
                true => write_at(page, self.windows_offset(column), windows.as_bytes()),
                false => Err("the windows are not those of the header"),
            }
        })
    }

    #[inline(always)]
    pub(super) fn width(self, column: Column) -> usize {
        match column {
            Column::Keys => self.key_width,
            Column::Values => self.value_width,
        }
    }

    #[inline(always)]
    pub(super) fn offset(self, column: Column, slot: usize) -> usize {
        let start = match column {
            Column::Keys => self.summary + SUMMARY_LEN,
            Column::Values => self.values,
        };
        start + slot * self.width(column)
    }

    #[inline(always)]
    pub fn stored(self, page: &Page, column: Column, slot: usize) -> &[u8] {
        bytes_at(page, self.offset(column, slot), self.width(column))
    }

    /// The same in a column that is not packed, and whose `width` is a constant. So is the result's
    /// length, whatever the page holds, which lets the compiler drop every path for another.
    #[inline(always)]
    pub fn whole(self, page: &Page, column: Column, slot: usize, width: usize) -> &[u8] {
        let offset = self.offset(column, 0) + slot * width;
        &page[offset.min(PAGE_SIZE - width)..][..width]
    }

    /// The key in `slot` of a page whose keys are whole words. Any other page gives nonsense.
    #[inline]
    pub fn whole_word(page: &Page, slot: usize) -> u64 {
        // A slot past the page wraps round, which takes one instruction.
        let words = page.as_chunks().0;
        u64::from_be_bytes(words[(WORD_KEYS / 8).wrapping_add(slot) % (PAGE_SIZE / 8)])
    }

    /// The head of a key, read as one word with no branch.
    #[inline]
    pub(super) fn head(self, page: &Page, slot: usize) -> u64 {
        head_at(
            page,
            self.offset(Column::Keys, slot) + self.prefix,
            self.key_width.wrapping_sub(self.prefix),
        )
    }

    /// The first group that starts at `slot` or after.
    #[inline]
    pub(super) fn group_from(self, slot: usize) -> usize {
        (slot + (1 << self.shift) - 1) >> self.shift
    }

    #[inline]
    pub(super) fn groups(self) -> usize {
        let lanes = if self.is_narrow() {
            NARROW_LANES
        } else {
            LANES
        };
        self.group_from(self.count).min(lanes)
    }

    pub fn summary_is_right(self, page: &Page) -> bool {
        (0..self.groups()).all(|group| {
            let summary = match self.is_narrow() {
                true => head_at(page, self.summary + self.key_width * group, self.key_width),
                false => u64::from_le_bytes(*array_at(page, self.summary + 8 * group)),
            };
            summary == self.head(page, group << self.shift)
        })
    }

    /// The first slot whose key is not above the one before.
    #[inline(always)]
    pub fn first_disorder(self, page: &Page) -> Option<usize> {
        let key = |slot| self.stored(page, Column::Keys, slot);
        let mut last = self.head(page, 0);
        (1..self.count).find(|&slot| {
            let before = std::mem::replace(&mut last, self.head(page, slot));
            // Heads leave out a prefix, which a damaged key may lack.
            (before >= last || self.prefix > 0) && compare(key(slot - 1), key(slot), 0).is_ge()
        })
    }
}
