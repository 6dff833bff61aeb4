//! Changing a tail table at its ends.

use std::marker::PhantomData;

use super::definition::Types;
use super::encoding::{Key, Value};
use super::reader::{self, debug_handle, read_selected};
use super::writer::{check_entry, specialised};
use crate::engine::Txn;
use crate::error::{Error, Fallible, Result};
use crate::index::End;

/// Not generic, so that it is compiled once, here, with the whole write path inlined.
fn push(txn: &mut Txn, key: &[u8], value: &[u8]) -> Fallible<()> {
    specialised(
        key,
        value,
        #[inline(always)]
        |key, value| {
            txn.require_sound()?;
            check_entry(txn, key, value)?;
            if !txn.selected_tree().is_above_last(key)? {
                return Err(Error::OutOfOrder.into());
            }
            let cell = txn.admit_value(key, value)?;
            txn.write(
                #[inline(always)]
                |writer| writer.push(key, cell),
            )
        },
    )
}

/// A [`TailTable`](crate::TailTable) in a transaction, from [`Transaction::tail`](crate::Transaction::tail).
///
/// It reads as a [`TableReader`](crate::TableReader) does, but what it returns borrows from this
/// handle. Nothing can be put in its middle:
///
/// ```compile_fail,E0599
/// # use fingertip::{Database, TailTable};
/// # const LOG: TailTable<u64, &str> = TailTable::new("log");
/// # let db = Database::temporary()?;
/// db.write()?.tail(LOG)?.insert(1, "first")?;
/// # Ok::<(), fingertip::Error>(())
/// ```
pub struct TailWriter<'a, K, V> {
    txn: &'a mut Txn,
    types: Types<K, V>,
}

impl<'a, K: Key, V: Value> TailWriter<'a, K, V> {
    /// The table is the one that `txn` has selected.
    #[inline]
    pub(super) fn new(txn: &'a mut Txn) -> Self {
        Self {
            txn,
            types: PhantomData,
        }
    }

    /// Appends an entry, in constant time. A key that is not above the last is refused with
    /// [`OutOfOrder`](Error::OutOfOrder).
    #[inline]
    pub fn push(&mut self, key: K::Ref<'_>, value: V::Ref<'_>) -> Result<()> {
        self.txn.fail_on_panic(|txn| {
            let (key, value) = (K::encode(key)?, V::encode(value)?);
            Ok(push(txn, key.as_ref(), value.as_ref())?)
        })
    }

    /// Removes the last entry, in constant time, and gives true if there was one.
    pub fn pop(&mut self) -> Result<bool> {
        Ok(self.txn.write(|writer| writer.pop())?)
    }

    /// Removes the keys from `key` on, and gives their number.
    pub fn truncate_from(&mut self, key: K::Ref<'_>) -> Result<u64> {
        self.cut(End::Back, key)
    }

    /// Removes the keys below `key`, and gives their number. Their pages are used again, so a
    /// queue stays the size of its contents.
    pub fn trim_before(&mut self, key: K::Ref<'_>) -> Result<u64> {
        self.cut(End::Front, key)
    }

    fn cut(&mut self, end: End, key: K::Ref<'_>) -> Result<u64> {
        self.txn.fail_on_panic(|txn| {
            let key = K::encode(key)?;
            Ok(txn.write(|writer| writer.cut_tail(end, key.as_ref()))?)
        })
    }

    read_selected!();
}

debug_handle!(TailWriter);
