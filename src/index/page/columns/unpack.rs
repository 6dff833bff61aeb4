//! Reading the integers of a column, one entry at a time or one field at a time.

use super::layout::{Columns, WINDOW_LEN};
use crate::index::fields::Fields;
use crate::index::page::access::{array_at, word_before};
use crate::index::page::bytes::Bytes;
use crate::index::page::packing::{Column, Window};
use crate::index::page::view::TreePage;
use crate::pager::Page;

/// The number whose offset ends before byte `end` of the page.
#[inline(always)]
fn number_at(page: &Page, end: usize, base: u64, reach: u64) -> u64 {
    base.wrapping_add(word_before(page, end) & reach)
}

/// The fields of one key or value, in order.
pub trait Numbers {
    /// The next field.
    fn number(&mut self) -> u64;

    /// The next integer of `N` bytes, as it is when it is whole.
    #[inline(always)]
    fn integer<const N: usize>(&mut self) -> [u8; N] {
        let mut bytes = [0; N];
        for field in bytes.chunks_mut(8) {
            field.copy_from_slice(&self.number().to_be_bytes()[8 - field.len()..]);
        }
        bytes
    }
}

/// The only field.
impl Numbers for u64 {
    #[inline(always)]
    fn number(&mut self) -> u64 {
        *self
    }
}

/// Those of an entry of a packed column.
pub struct Unpacker<'a> {
    page: &'a Page,
    /// Where the next field's window is, and where its offset starts.
    window: usize,
    offset: usize,
    /// The column's width, if that is known to be the only field's. Its window then need not be waited for.
    only_width: Option<u8>,
}

impl Numbers for Unpacker<'_> {
    #[inline(always)]
    fn number(&mut self) -> u64 {
        let mut window: Window =
            zerocopy::transmute!(*array_at::<WINDOW_LEN>(self.page, self.window));
        window.packed_width = self.only_width.unwrap_or(window.packed_width);
        self.window += WINDOW_LEN;
        self.offset += usize::from(window.packed_width);
        number_at(self.page, self.offset, window.base.get(), window.reach())
    }
}

impl Unpacker<'_> {
    /// All of it, if its fields have these `widths`.
    #[inline(always)]
    fn whole<'any>(mut self, widths: impl Iterator<Item = usize>) -> Bytes<'any> {
        let (mut bytes, mut len) = ([0; 8 * Fields::MOST], 0);
        for width in widths.take(Fields::MOST) {
            let width = width.clamp(1, 8);
            let field = self.number() << (64 - 8 * width);
            bytes[len..len + 8].copy_from_slice(&field.to_be_bytes());
            len += width;
        }
        Bytes::copy(&bytes[..len])
    }
}

impl Columns {
    /// The entry in `slot` of a packed column. A caller who knows its `fields` gets constant offsets.
    #[inline(always)]
    pub fn unpacker(
        mut self,
        page: &Page,
        column: Column,
        slot: usize,
        fields: Fields,
    ) -> Unpacker<'_> {
        match column {
            _ if fields.is_opaque() => {}
            Column::Keys => self.key_windows = fields.count(),
            Column::Values => self.value_windows = fields.count(),
        }
        Unpacker {
            page,
            window: self.windows_offset(column),
            offset: self.offset(column, slot),
            only_width: (fields.count() == 1).then_some(self.width(column) as u8),
        }
    }

    /// The same entry as it is when it is whole.
    #[inline(always)]
    pub fn unpack<'any>(
        self,
        page: &Page,
        column: Column,
        slot: usize,
        fields: Fields,
    ) -> Bytes<'any> {
        #[inline(never)]
        fn of_any_fields<'any>(page: &Page, column: Column, slot: usize) -> Bytes<'any> {
            let columns = Columns::of(TreePage(page));
            let windows = columns.windows(page, column).iter();
            (columns.unpacker(page, column, slot, Fields::OPAQUE))
                .whole(windows.map(|window| window.width.into()))
        }
        match fields.is_opaque() {
            true => of_any_fields(page, column, slot),
            false => (self.unpacker(page, column, slot, fields)).whole(fields.widths()),
        }
    }

    /// The key in `slot`, in a page whose whole keys are words, unless they are packed as several fields.
    #[inline(always)]
    pub fn word_key(self, page: &Page, slot: usize) -> Option<u64> {
        if !self.is_packed(Column::Keys) {
            return Some(Self::whole_word(page, slot));
        }
        let window = self.word_window(page, Column::Keys)?;
        let end = self.offset(Column::Keys, slot + 1);
        Some(number_at(page, end, window.base.get(), window.reach()))
    }

    /// Each of the `fields` of a column, whether that is packed or not.
    #[inline(always)]
    pub(in crate::index::page) fn strands(
        self,
        page: &Page,
        column: Column,
        fields: Fields,
    ) -> impl Iterator<Item = Strand> {
        let (mut windows, mut end) = (self.windows(page, column).iter(), self.offset(column, 0));
        fields.widths().map(move |width| {
            let window = windows.next().copied().unwrap_or(Window::whole(width));
            end += usize::from(window.packed_width);
            Strand {
                window,
                reach: window.reach(),
                end,
                stride: self.width(column),
            }
        })
    }
}

/// One field of every entry of a column.
#[derive(Clone, Copy, Default)]
pub struct Strand {
    pub(super) window: Window,
    /// That of the window, which a scan then need not look up.
    reach: u64,
    /// Where it ends in slot 0.
    end: usize,
    stride: usize,
}

impl Strand {
    #[inline(always)]
    pub(super) fn end(self, slot: usize) -> usize {
        self.end + slot * self.stride
    }

    /// The field in `slot` of the page that the strand is of.
    #[inline(always)]
    pub fn number(self, page: TreePage<'_>, slot: usize) -> u64 {
        number_at(page.0, self.end(slot), self.window.base.get(), self.reach)
    }
}

impl TreePage<'_> {
    /// Each of the `fields` of a column, in a page of columns.
    pub fn strands(self, column: Column, fields: Fields) -> impl Iterator<Item = Strand> {
        Columns::of(self).strands(self.0, column, fields)
    }
}
