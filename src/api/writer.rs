//! Changing an ordinary table.

use std::marker::PhantomData;
use std::ops::{Bound, RangeBounds};

use super::CursorMut;
use super::definition::Types;
use super::encoding::{Key, Value};
use super::iter::with_encoded;
use super::reader::{self, debug_handle, read_selected};
use crate::engine::Txn;
use crate::error::{Error, Fallible, Result};
use crate::index::{Finger, MAX_KEY_LEN};

/// The longest value, in encoded bytes: 1 GiB.
pub const MAX_VALUE_LEN: usize = 1 << 30;

/// Refuses an entry that is past a limit, or whose type broke its word on its width.
#[inline]
pub(super) fn check_entry(txn: &Txn, key: &[u8], value: &[u8]) -> Fallible<()> {
    let shape = &txn.selected_tree().state.shape;
    let has_width =
        |width: Option<u32>, bytes: &[u8]| width.is_none_or(|width| width as usize == bytes.len());
    if key.len() <= MAX_KEY_LEN
        && value.len() <= MAX_VALUE_LEN
        && has_width(shape.key_width, key)
        && has_width(shape.value_width, value)
    {
        return Ok(());
    }
    Err(refusal(txn, key, value))
}

#[cold]
fn refusal(txn: &Txn, key: &[u8], value: &[u8]) -> Box<Error> {
    let table = txn.selected_tree().state.table;
    let schema = txn
        .catalog()
        .tables()
        .find(|(_, definition)| definition.table == table)
        .map(|(_, definition)| &definition.schema);
    let types = schema
        .into_iter()
        .flat_map(|schema| [(&schema.key, key.len()), (&schema.value, value.len())]);
    let mut wrong_widths = types.filter_map(|(info, len)| {
        let width = info.width.filter(|&width| width != len)?;
        Some(Error::encoding(
            info.name.as_str(),
            format_args!("expected {width} bytes, found {len}"),
        ))
    });
    Box::new(wrong_widths.next().unwrap_or(match key.len() {
        len if len > MAX_KEY_LEN => Error::KeyTooLarge {
            len,
            max: MAX_KEY_LEN,
        },
        _ => Error::ValueTooLarge {
            len: value.len(),
            max: MAX_VALUE_LEN,
        },
    }))
}

// The calls below are not generic, so each is compiled once, here, with the whole write path inlined.

/// Runs `work` on an entry. It is compiled twice: with constant lengths for an entry of two words,
/// the commonest kind, and for any other.
#[inline(always)]
pub(super) fn specialised<T>(key: &[u8], value: &[u8], work: impl FnOnce(&[u8], &[u8]) -> T) -> T {
    match (<&[u8; 8]>::try_from(key), <&[u8; 8]>::try_from(value)) {
        (Ok(key), Ok(value)) => work(key, value),
        _ => work(key, value),
    }
}

fn insert(txn: &mut Txn, finger: Option<&mut Finger>, key: &[u8], value: &[u8]) -> Fallible<bool> {
    specialised(
        key,
        value,
        #[inline(always)]
        |key, value| {
            check_entry(txn, key, value)?;
            let cell = txn.admit_value(key, value)?;
            txn.write(
                #[inline(always)]
                |writer| writer.put(finger, key, cell),
            )
        },
    )
}

fn remove(txn: &mut Txn, finger: Option<&mut Finger>, key: &[u8]) -> Fallible<bool> {
    txn.write(
        #[inline(always)]
        |writer| writer.remove(finger, key),
    )
}

fn remove_range(txn: &mut Txn, start: Bound<&[u8]>, end: Bound<&[u8]>) -> Fallible<u64> {
    let just_after = |key: &[u8]| [key, &[0]].concat();
    let start = match start {
        Bound::Included(key) => key.to_vec(),
        Bound::Excluded(key) => just_after(key),
        Bound::Unbounded => Vec::new(),
    };
    let end = match end {
        Bound::Included(key) => Some(just_after(key)),
        Bound::Excluded(key) => Some(key.to_vec()),
        Bound::Unbounded => None,
    };
    txn.write(|writer| writer.remove_range(&start, end.as_deref()))
}

/// An ordinary table in a transaction, from [`Transaction::table`](crate::Transaction::table).
///
/// It reads as a [`TableReader`](crate::TableReader) does, but what it returns borrows from this
/// handle, and so cannot be kept across a write.
///
/// ```
/// # use fingertip::{Database, Table};
/// # let db = Database::temporary()?;
/// const WORDS: Table<&str, u32> = Table::new("words");
///
/// let mut tx = db.write()?;
/// let mut words = tx.table(WORDS)?;
/// for word in ["ant", "bee", "bear", "cat"] {
///     words.insert(word, word.len() as u32)?;
/// }
/// assert_eq!(words.prefix("be").count(), 2);
/// assert_eq!(words.remove_range("b".."c")?, 2);
/// tx.commit()?;
/// # Ok::<(), fingertip::Error>(())
/// ```
pub struct TableWriter<'a, K, V> {
    txn: &'a mut Txn,
    types: Types<K, V>,
}

impl<'a, K: Key, V: Value> TableWriter<'a, K, V> {
    /// The table is the one that `txn` has selected.
    #[inline]
    pub(super) fn new(txn: &'a mut Txn) -> Self {
        Self {
            txn,
            types: PhantomData,
        }
    }

    /// Sets the value of `key`, and gives true if the key is new. Sorted input is fast without a finger.
    ///
    /// A key past [`MAX_KEY_LEN`] or a value past [`MAX_VALUE_LEN`] is refused.
    #[inline]
    pub fn insert(&mut self, key: K::Ref<'_>, value: V::Ref<'_>) -> Result<bool> {
        self.insert_from(None, key, value)
    }

    /// [`insert`](Self::insert), by a search from `finger`, which is left where the search ended.
    #[inline]
    pub fn insert_near(
        &mut self,
        finger: &mut Finger,
        key: K::Ref<'_>,
        value: V::Ref<'_>,
    ) -> Result<bool> {
        self.insert_from(Some(finger), key, value)
    }

    #[inline]
    fn insert_from(
        &mut self,
        finger: Option<&mut Finger>,
        key: K::Ref<'_>,
        value: V::Ref<'_>,
    ) -> Result<bool> {
        self.txn.fail_on_panic(|txn| {
            let (key, value) = (K::encode(key)?, V::encode(value)?);
            Ok(insert(txn, finger, key.as_ref(), value.as_ref())?)
        })
    }

    /// Removes `key`, and gives true if it was there.
    #[inline]
    pub fn remove(&mut self, key: K::Ref<'_>) -> Result<bool> {
        self.remove_from(None, key)
    }

    /// [`remove`](Self::remove), by a search from `finger`, which is left where the search ended.
    #[inline]
    pub fn remove_near(&mut self, finger: &mut Finger, key: K::Ref<'_>) -> Result<bool> {
        self.remove_from(Some(finger), key)
    }

    #[inline]
    fn remove_from(&mut self, finger: Option<&mut Finger>, key: K::Ref<'_>) -> Result<bool> {
        (self.txn).fail_on_panic(|txn| Ok(remove(txn, finger, K::encode(key)?.as_ref())?))
    }

    /// Removes the keys within `bounds`, and gives their number. It frees whole buckets without
    /// visiting their entries, unless they hold large values.
    pub fn remove_range<'k>(&mut self, bounds: impl RangeBounds<K::Ref<'k>>) -> Result<u64>
    where
        K::Ref<'k>: Clone,
    {
        Ok(self.txn.fail_on_panic(|txn| {
            with_encoded::<K, _>(bounds, |start, end| remove_range(txn, start, end))
        })?)
    }

    /// Shows `keep` each entry in order, removes those for which it gives false, and gives their number.
    ///
    /// If `keep` panics, or an entry cannot be read after others were removed, the transaction can
    /// only abort.
    pub fn retain(&mut self, mut keep: impl FnMut(K::Ref<'_>, V::Ref<'_>) -> bool) -> Result<u64> {
        let mut removed = 0;
        let walked = self.txn.fail_on_panic(|txn| -> Result<()> {
            let mut cursor = CursorMut::<K, V>::new(txn);
            loop {
                let Some(kept) = cursor.next()?.map(|(key, value)| keep(key, value)) else {
                    return Ok(());
                };
                removed += u64::from(!kept && cursor.remove()?);
            }
        });
        match walked {
            Err(error) if removed > 0 => Err(*self.txn.fail(error.into())),
            walked => walked.map(|()| removed),
        }
    }

    /// A cursor that can remove entries, and stands nowhere yet.
    pub fn cursor_mut(&mut self) -> CursorMut<'_, K, V> {
        CursorMut::new(self.txn)
    }

    read_selected!();
}

debug_handle!(TableWriter);
