//! The calls that read a table, which every table handle has.

use std::marker::PhantomData;

use super::definition::Types;
use super::encoding::{Key, Value};
use super::reader;
use crate::error::{Fallible, Result};
use crate::index::{Finger, Position, Reach, Shortcut, Spot, Tree};

/// Where a search starts.
pub(super) enum Start<'s, 'a> {
    Root(Option<&'s Shortcut<'a>>),
    Finger(&'s mut Finger),
}

/// A decoded entry.
pub(super) type Row<'a, K, V> = (<K as Value>::Ref<'a>, <V as Value>::Ref<'a>);

#[inline(always)]
pub(super) fn row<'a, K: Key, V: Value>(
    tree: &Tree<'a>,
    entry: Position<'a>,
) -> Result<Row<'a, K, V>> {
    let (Position { bucket, slot }, widths) = (entry, [K::WIDTH, V::WIDTH]);
    let (key, cell) = (
        bucket.typed_key(slot, widths),
        bucket.typed_cell(slot, widths),
    );
    Ok((K::decode(key)?, V::decode(tree.value(cell)?)?))
}

#[inline(always)]
pub(super) fn maybe_row<'a, K: Key, V: Value>(
    tree: &Tree<'a>,
    entry: Fallible<Option<Position<'a>>>,
) -> Result<Option<Row<'a, K, V>>> {
    entry?.map(|entry| row::<K, V>(tree, entry)).transpose()
}

#[inline(always)]
pub(super) fn find<'a, K: Key>(
    tree: &Tree<'a>,
    start: Start<'_, 'a>,
    key: K::Ref<'_>,
) -> Result<Spot<'a>> {
    let (width, key) = (
        K::WIDTH.and_then(|width| u32::try_from(width).ok()),
        K::encode(key)?,
    );
    let finger = match start {
        Start::Finger(finger) => Some(finger),
        Start::Root(shortcut) => {
            if let Some(shortcut) = shortcut.filter(|_| width == Some(8))
                && let Some(spot) = shortcut.find(key.as_ref())
            {
                return Ok(spot);
            }
            None
        }
    };
    Ok(tree.find_from(finger, Reach::Climb, key.as_ref(), width)?)
}

#[inline(always)]
pub(super) fn floor<'a, K: Key, V: Value>(
    tree: &Tree<'a>,
    start: Start<'_, 'a>,
    key: K::Ref<'_>,
) -> Result<Option<Row<'a, K, V>>> {
    maybe_row::<K, V>(
        tree,
        tree.entry_before(find::<K>(tree, start, key)?.after()),
    )
}

#[inline(always)]
pub(super) fn ceiling<'a, K: Key, V: Value>(
    tree: &Tree<'a>,
    start: Start<'_, 'a>,
    key: K::Ref<'_>,
) -> Result<Option<Row<'a, K, V>>> {
    maybe_row::<K, V>(
        tree,
        tree.entry_after(find::<K>(tree, start, key)?.before()),
    )
}

#[inline(always)]
pub(super) fn get<'a, K: Key, V: Value>(
    tree: &Tree<'a>,
    start: Start<'_, 'a>,
    key: K::Ref<'_>,
) -> Result<Option<V::Ref<'a>>> {
    let spot = find::<K>(tree, start, key)?;
    if !spot.found {
        return Ok(None);
    }
    let cell = spot.bucket.typed_cell(spot.slot, [K::WIDTH, V::WIDTH]);
    V::decode(tree.value(cell)?).map(Some)
}

/// Writes the reading calls for a handle that has `tree()`, `shortcut()` and `require_sound()`. What
/// they return borrows for `$life`.
macro_rules! read_calls {
    ($life:lifetime) => {
        /// The number of entries, in constant time.
        #[inline]
        pub fn len(&self) -> u64 {
            self.tree().state.len
        }

        /// Whether there are no entries.
        #[inline]
        pub fn is_empty(&self) -> bool {
            self.len() == 0
        }

        /// The value of `key`.
        #[inline(always)]
        pub fn get(&self, key: K::Ref<'_>) -> $crate::Result<Option<V::Ref<$life>>> {
            self.require_sound()?;
            reader::get::<K, V>(&self.tree(), reader::Start::Root(self.shortcut()), key)
        }

        /// [`get`](Self::get), by a search from `finger`, which is left where the search ended.
        #[inline(always)]
        pub fn get_near(
            &self,
            finger: &mut $crate::Finger,
            key: K::Ref<'_>,
        ) -> $crate::Result<Option<V::Ref<$life>>> {
            self.require_sound()?;
            reader::get::<K, V>(&self.tree(), reader::Start::Finger(finger), key)
        }

        /// Whether `key` is there. It does not read the value.
        #[inline]
        pub fn contains_key(&self, key: K::Ref<'_>) -> $crate::Result<bool> {
            self.require_sound()?;
            Ok(reader::find::<K>(&self.tree(), reader::Start::Root(self.shortcut()), key)?.found)
        }

        /// The last entry whose key is at most `key`.
        #[inline]
        pub fn floor(
            &self,
            key: K::Ref<'_>,
        ) -> $crate::Result<Option<(K::Ref<$life>, V::Ref<$life>)>> {
            self.require_sound()?;
            reader::floor::<K, V>(&self.tree(), reader::Start::Root(self.shortcut()), key)
        }

        /// [`floor`](Self::floor), by a search from `finger`, which is left where the search ended.
        #[inline]
        pub fn floor_near(
            &self,
            finger: &mut $crate::Finger,
            key: K::Ref<'_>,
        ) -> $crate::Result<Option<(K::Ref<$life>, V::Ref<$life>)>> {
            self.require_sound()?;
            reader::floor::<K, V>(&self.tree(), reader::Start::Finger(finger), key)
        }

        /// The first entry whose key is at least `key`.
        #[inline]
        pub fn ceiling(
            &self,
            key: K::Ref<'_>,
        ) -> $crate::Result<Option<(K::Ref<$life>, V::Ref<$life>)>> {
            self.require_sound()?;
            reader::ceiling::<K, V>(&self.tree(), reader::Start::Root(self.shortcut()), key)
        }

        /// [`ceiling`](Self::ceiling), by a search from `finger`, which is left where the search ended.
        #[inline]
        pub fn ceiling_near(
            &self,
            finger: &mut $crate::Finger,
            key: K::Ref<'_>,
        ) -> $crate::Result<Option<(K::Ref<$life>, V::Ref<$life>)>> {
            self.require_sound()?;
            reader::ceiling::<K, V>(&self.tree(), reader::Start::Finger(finger), key)
        }

        /// The entry with the smallest key.
        pub fn first(&self) -> $crate::Result<Option<(K::Ref<$life>, V::Ref<$life>)>> {
            self.require_sound()?;
            let tree = &self.tree();
            reader::maybe_row::<K, V>(tree, tree.entry_after(tree.start()?))
        }

        /// The entry with the largest key.
        pub fn last(&self) -> $crate::Result<Option<(K::Ref<$life>, V::Ref<$life>)>> {
            self.require_sound()?;
            let tree = &self.tree();
            reader::maybe_row::<K, V>(tree, tree.entry_before(tree.end()?))
        }

        /// All entries, in order of key.
        #[inline]
        pub fn iter(&self) -> $crate::Iter<$life, K, V> {
            $crate::Iter::all(self.tree().to_owned(), self.require_sound())
        }

        /// The entries whose keys are within `bounds`, in order. Reversed bounds hold none.
        #[inline]
        pub fn range<'k>(
            &self,
            bounds: impl std::ops::RangeBounds<K::Ref<'k>>,
        ) -> $crate::Iter<$life, K, V>
        where
            K::Ref<'k>: Clone,
        {
            self.range_near(&mut $crate::Finger::new(), bounds)
        }

        /// [`range`](Self::range), by a search from `finger`, which is left at the start of the
        /// range, or at its end if it has no start.
        #[inline]
        pub fn range_near<'k>(
            &self,
            finger: &mut $crate::Finger,
            bounds: impl std::ops::RangeBounds<K::Ref<'k>>,
        ) -> $crate::Iter<$life, K, V>
        where
            K::Ref<'k>: Clone,
        {
            $crate::Iter::range(self.tree().to_owned(), self.require_sound(), finger, bounds)
        }

        /// The entries whose keys start with `prefix`: the start of a string or of bytes, or the
        /// whole leading elements of a tuple.
        pub fn prefix(&self, prefix: impl $crate::Prefix<K>) -> $crate::Iter<$life, K, V> {
            $crate::Iter::prefix(self.tree().to_owned(), self.require_sound(), prefix)
        }

        /// A cursor that stands nowhere yet.
        pub fn cursor(&self) -> $crate::Cursor<$life, K, V> {
            self.cursor_near($crate::Finger::new())
        }

        /// A cursor that stands nowhere yet, and whose first [`seek`](crate::Cursor::seek) starts from `finger`.
        pub fn cursor_near(&self, finger: $crate::Finger) -> $crate::Cursor<$life, K, V> {
            $crate::Cursor::new(self.tree().to_owned(), self.require_sound(), finger)
        }
    };
}

pub(super) use read_calls;

/// Writes the reading calls for a handle whose `txn` has selected its table.
macro_rules! read_selected {
    () => {
        #[inline]
        fn tree(&self) -> $crate::index::Tree<'_> {
            self.txn.selected_tree()
        }

        #[inline]
        fn require_sound(&self) -> $crate::error::Fallible<()> {
            self.txn.require_sound()
        }

        #[inline]
        fn shortcut(&self) -> Option<&$crate::index::Shortcut<'_>> {
            None
        }

        reader::read_calls!('_);
    };
}

pub(super) use read_selected;

/// Writes `Debug` for a table handle.
macro_rules! debug_handle {
    ($name:ident) => {
        impl<K, V> std::fmt::Debug for $name<'_, K, V> {
            fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                out.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    };
}

pub(super) use debug_handle;

/// A table of either kind, for reading. What it returns borrows from its snapshot or transaction.
///
/// A read fails only if it meets a damaged page, or a key or value that its type cannot encode
/// or decode.
///
/// ```
/// # use fingertip::{Database, Finger, Table};
/// # const RATES: Table<u64, f64> = Table::new("rates");
/// # let db = Database::temporary()?;
/// # let mut tx = db.write()?;
/// # for (day, rate) in [(10, 1.5), (20, 1.25), (30, 1.0)] { tx.table(RATES)?.insert(day, rate)?; }
/// # tx.commit()?;
/// let snapshot = db.read()?;
/// let rates = snapshot.table(RATES)?;
///
/// // The rate in force on each day. Each search starts where the last one ended.
/// let mut finger = Finger::new();
/// assert_eq!(rates.floor_near(&mut finger, 15)?, Some((10, 1.5)));
/// assert_eq!(rates.floor_near(&mut finger, 21)?, Some((20, 1.25)));
///
/// let latest_first: Vec<_> = rates.range(20..).rev().collect::<Result<_, _>>()?;
/// assert_eq!(latest_first, [(30, 1.0), (20, 1.25)]);
/// # Ok::<(), fingertip::Error>(())
/// ```
pub struct TableReader<'a, K, V> {
    tree: Tree<'a>,
    shortcut: Option<Shortcut<'a>>,
    types: Types<K, V>,
}

impl<'a, K: Key, V: Value> TableReader<'a, K, V> {
    #[inline]
    pub(super) fn new(tree: Tree<'a>) -> Self {
        Self {
            tree,
            shortcut: if K::WIDTH == Some(8) {
                tree.shortcut()
            } else {
                None
            },
            types: PhantomData,
        }
    }

    #[inline]
    pub(super) fn tree(&self) -> &Tree<'a> {
        &self.tree
    }

    #[inline]
    fn require_sound(&self) -> Fallible<()> {
        Ok(())
    }

    #[inline]
    fn shortcut(&self) -> Option<&Shortcut<'a>> {
        self.shortcut.as_ref()
    }

    read_calls!('a);
}

impl<K, V> Clone for TableReader<'_, K, V> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K, V> Copy for TableReader<'_, K, V> {}

debug_handle!(TableReader);

impl<'a, K: Key, V: Value> IntoIterator for &TableReader<'a, K, V> {
    type Item = Result<(K::Ref<'a>, V::Ref<'a>)>;
    type IntoIter = super::Iter<'a, K, V>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
