//! Iterating over a range of entries from both ends.

use std::iter::FusedIterator;
use std::marker::PhantomData;
use std::ops::{Bound, RangeBounds};

use super::definition::Types;
use super::encoding::{Key, Prefix, Value};
use super::reader::{Row, debug_handle, row};
use crate::error::{Error, Fallible, Result};
use crate::index::{Finger, Tree, Walk};
use crate::search::after_prefix;

/// Entries in order of key, from either end. After an error from a damaged page it ends.
#[must_use = "iterators do nothing unless they are consumed"]
pub struct Iter<'a, K, V> {
    walk: Walk<'a>,
    tree: Tree<'a>,
    /// Why the walk could not start. It is the first item.
    error: Option<Box<Error>>,
    types: Types<K, V>,
}

/// Calls `work` with the bounds as bytes.
#[inline]
pub(super) fn with_encoded<'k, K: Key, T>(
    bounds: impl RangeBounds<K::Ref<'k>>,
    work: impl FnOnce(Bound<&[u8]>, Bound<&[u8]>) -> Fallible<T>,
) -> Fallible<T>
where
    K::Ref<'k>: Clone,
{
    let encode = |bound: Bound<&K::Ref<'k>>| -> Result<_> {
        Ok(match bound.cloned() {
            Bound::Included(key) => Bound::Included(K::encode(key)?),
            Bound::Excluded(key) => Bound::Excluded(K::encode(key)?),
            Bound::Unbounded => Bound::Unbounded,
        })
    };
    let (start, end) = (encode(bounds.start_bound())?, encode(bounds.end_bound())?);
    work(
        start.as_ref().map(AsRef::as_ref),
        end.as_ref().map(AsRef::as_ref),
    )
}

impl<'a, K: Key, V: Value> Iter<'a, K, V> {
    #[inline]
    fn new(tree: Tree<'a>, walk: Fallible<Walk<'a>>) -> Self {
        match walk {
            Ok(walk) => Self {
                walk,
                tree,
                error: None,
                types: PhantomData,
            },
            Err(error) => Self {
                walk: Walk::finished(),
                tree,
                error: Some(error),
                types: PhantomData,
            },
        }
    }

    #[inline]
    pub(super) fn all(tree: Tree<'a>, sound: Fallible<()>) -> Self {
        Self::new(
            tree,
            sound.and_then(|()| {
                Walk::new(
                    &tree,
                    &mut Finger::new(),
                    Bound::Unbounded,
                    Bound::Unbounded,
                )
            }),
        )
    }

    #[inline]
    pub(super) fn range<'k>(
        tree: Tree<'a>,
        sound: Fallible<()>,
        finger: &mut Finger,
        bounds: impl RangeBounds<K::Ref<'k>>,
    ) -> Self
    where
        K::Ref<'k>: Clone,
    {
        Self::new(
            tree,
            sound.and_then(|()| {
                with_encoded::<K, _>(bounds, |start, end| Walk::new(&tree, finger, start, end))
            }),
        )
    }

    pub(super) fn prefix(tree: Tree<'a>, sound: Fallible<()>, prefix: impl Prefix<K>) -> Self {
        let walk = sound.and_then(|()| {
            let prefix = prefix.encode_prefix()?;
            let end = after_prefix(prefix.as_ref());
            Walk::new(
                &tree,
                &mut Finger::new(),
                Bound::Included(prefix.as_ref()),
                end.as_deref().map_or(Bound::Unbounded, Bound::Excluded),
            )
        });
        Self::new(tree, walk)
    }

    #[inline]
    fn fail(&mut self, error: Error) -> Option<Result<Row<'a, K, V>>> {
        self.walk = Walk::finished();
        Some(Err(error))
    }
}

impl<'a, K: Key, V: Value> Iterator for Iter<'a, K, V> {
    type Item = Result<(K::Ref<'a>, V::Ref<'a>)>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let entry = match self.walk.next_in_bucket() {
            Some(entry) => entry,
            None => match self
                .error
                .take()
                .map_or_else(|| self.walk.refilled(self.tree), Err)
            {
                Ok(walk) => {
                    self.walk = walk;
                    self.walk.next_in_bucket()?
                }
                Err(error) => return self.fail(*error),
            },
        };
        Some(row::<K, V>(&{ self.tree }, entry))
    }

    fn last(mut self) -> Option<Self::Item> {
        self.next_back()
    }
}

impl<K: Key, V: Value> DoubleEndedIterator for Iter<'_, K, V> {
    #[inline]
    fn next_back(&mut self) -> Option<Self::Item> {
        match self
            .error
            .take()
            .map_or_else(|| self.walk.next_back(self.tree), Err)
        {
            Ok(entry) => Some(row::<K, V>(&self.tree, entry?)),
            Err(error) => self.fail(*error),
        }
    }
}

impl<K: Key, V: Value> FusedIterator for Iter<'_, K, V> {}

debug_handle!(Iter);
