//! Finding one entry, and reading it. The types only say which widths to compile in.

use crate::api::definition::types;
use crate::api::encoding::{Key, Value};
use crate::error::{Fallible, Result};
use crate::index::page::{Bytes, Column, KnownTypes, Strand};
use crate::index::{End, Finger, Position, Reach, Shortcut, Spot, Tree};
use crate::pager::Page;

/// Where a search starts: at the finger if there is one, and otherwise at the root.
pub struct Start<'s, 'a> {
    pub finger: Option<&'s mut Finger>,
    pub shortcut: &'s Option<Shortcut<'a>>,
}

/// A decoded entry.
pub type Row<'a, K, V> = (<K as Value>::Ref<'a>, <V as Value>::Ref<'a>);

/// The outcome of a search for one entry.
pub type Found<'a> = Fallible<Option<Position<'a>>>;

/// How many neighbours are unpacked together for [`lend`], which spreads what each copy costs to keep.
const LENT_TOGETHER: usize = 16;

/// The key or the value of an entry, if the bucket has it whole.
#[inline(always)]
fn stored<'a, K: Key, V: Value>(
    tree: &Tree<'a>,
    Position { bucket, slot }: Position<'a>,
    column: Column,
) -> Fallible<&'a [u8]> {
    match column {
        Column::Keys => Ok(bucket.stored_key(slot, types::<K, V>())),
        Column::Values => tree.contents(bucket.stored_cell(slot, types::<K, V>())),
    }
}

/// The key or the value of an entry.
#[inline(always)]
pub fn bytes_at<'a, K: Key, V: Value>(
    tree: &Tree<'a>,
    entry: Position<'a>,
    column: Column,
) -> Fallible<Bytes<'a>> {
    match entry.bucket.unpacked(column, entry.slot, types::<K, V>()) {
        Some(bytes) => Ok(bytes),
        None => stored::<K, V>(tree, entry, column).map(Bytes::Lent),
    }
}

/// Its key and its value.
#[inline(always)]
pub fn entry_bytes<'a, K: Key, V: Value>(
    tree: &Tree<'a>,
    entry: Position<'a>,
) -> Fallible<[Bytes<'a>; 2]> {
    let key = bytes_at::<K, V>(tree, entry, Column::Keys)?;
    Ok([key, bytes_at::<K, V>(tree, entry, Column::Values)?])
}

/// A packed key or value, whole, for a type that is not built in but bears such a name. It may borrow
/// from its bytes, so those are kept for as long as the pages.
#[cold]
fn lend<'a>(tree: Tree<'a>, Position { bucket, slot }: Position<'a>, column: Column) -> &'a [u8] {
    let (first, mut run) = (slot - slot % LENT_TOGETHER, Vec::new());
    let slots = first..(first + LENT_TOGETHER).min(bucket.count()).max(slot + 1);
    for slot in slots.clone() {
        let whole = bucket.unpacked(column, slot, KnownTypes::UNKNOWN);
        run.extend_from_slice(whole.as_deref().unwrap_or_default());
    }
    let width = run.len() / slots.len();
    &tree.pages.keep(&run)[(slot - first) * width..][..width]
}

/// The key or the value of an entry, as a `T`.
#[inline(always)]
fn decoded<'a, K: Key, V: Value, T: Value>(
    tree: &Tree<'a>,
    entry: Position<'a>,
    column: Column,
) -> Result<T::Ref<'a>> {
    match entry.bucket.unpacker(column, entry.slot, types::<K, V>()) {
        None => T::decode(stored::<K, V>(tree, entry, column)?),
        Some(_) if T::PACKED_FIELDS.is_opaque() => T::decode(lend(*tree, entry, column)),
        Some(mut fields) => T::from_packed_fields(&mut fields),
    }
}

#[inline(always)]
pub fn value<'a, K: Key, V: Value>(tree: &Tree<'a>, entry: Position<'a>) -> Result<V::Ref<'a>> {
    decoded::<K, V, V>(tree, entry, Column::Values)
}

#[inline(always)]
pub fn row<'a, K: Key, V: Value>(tree: &Tree<'a>, entry: Position<'a>) -> Result<Row<'a, K, V>> {
    let key = decoded::<K, V, K>(tree, entry, Column::Keys)?;
    Ok((key, value::<K, V>(tree, entry)?))
}

/// Reads the rows of a scan. Where a column is one integer, its place is worked out once for each bucket.
#[derive(Default)]
pub struct RowReader<'a> {
    bucket: Option<&'a Page>,
    strands: [Strand; 2],
}

impl<'a> RowReader<'a> {
    /// As [`row`].
    #[inline(always)]
    pub fn row<K: Key, V: Value>(
        &mut self,
        tree: &Tree<'a>,
        entry: Position<'a>,
    ) -> Result<Row<'a, K, V>> {
        let (bucket, types) = (entry.bucket, types::<K, V>());
        if !self
            .bucket
            .is_some_and(|known| std::ptr::eq(known, bucket.0))
        {
            self.bucket = Some(bucket.0);
            self.strands = [
                bucket.only_strand(Column::Keys, types).unwrap_or_default(),
                bucket
                    .only_strand(Column::Values, types)
                    .unwrap_or_default(),
            ];
        }
        let key = self.decoded::<K, V, K>(tree, entry, Column::Keys)?;
        Ok((key, self.decoded::<K, V, V>(tree, entry, Column::Values)?))
    }

    #[inline(always)]
    fn decoded<K: Key, V: Value, T: Value>(
        &self,
        tree: &Tree<'a>,
        entry: Position<'a>,
        column: Column,
    ) -> Result<T::Ref<'a>> {
        match types::<K, V>().is_one_strand(column) {
            true => T::from_packed_fields(
                &mut self.strands[column as usize].number(entry.bucket, entry.slot),
            ),
            false => decoded::<K, V, T>(tree, entry, column),
        }
    }
}

#[inline(always)]
pub fn maybe_row<'a, K: Key, V: Value>(
    tree: &Tree<'a>,
    entry: Found<'a>,
) -> Result<Option<Row<'a, K, V>>> {
    entry?.map(|entry| row::<K, V>(tree, entry)).transpose()
}

#[inline(always)]
pub fn find<'a, K: Key>(tree: &Tree<'a>, start: Start<'_, 'a>, key: &[u8]) -> Fallible<Spot<'a>> {
    let width = K::WIDTH.and_then(|width| u32::try_from(width).ok());
    let Start { finger, shortcut } = start;
    if width == Some(8)
        && finger.as_deref().is_none_or(Finger::is_far)
        && let Some(spot) = shortcut.as_ref().and_then(|shortcut| shortcut.find(key))
    {
        if let Some(finger) = finger {
            finger.land(spot);
        }
        return Ok(spot);
    }
    tree.find_from(finger, Reach::Climb, key, width)
}

#[inline(always)]
pub fn exact<'a, K: Key>(tree: &Tree<'a>, start: Start<'_, 'a>, key: &[u8]) -> Found<'a> {
    let spot = find::<K>(tree, start, key)?;
    Ok(spot.found.then_some(spot.before()))
}

#[inline(always)]
pub fn floor<'a, K: Key>(tree: &Tree<'a>, start: Start<'_, 'a>, key: &[u8]) -> Found<'a> {
    tree.entry_before(find::<K>(tree, start, key)?.after())
}

#[inline(always)]
pub fn ceiling<'a, K: Key>(tree: &Tree<'a>, start: Start<'_, 'a>, key: &[u8]) -> Found<'a> {
    tree.entry_after(find::<K>(tree, start, key)?.before())
}

/// The entry at one end of the table.
pub fn outermost<'a>(tree: &Tree<'a>, end: End) -> Found<'a> {
    match end {
        End::Front => tree.entry_after(tree.start()?),
        End::Back => tree.entry_before(tree.end()?),
    }
}
