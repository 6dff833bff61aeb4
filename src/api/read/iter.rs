//! Iterating over a range of entries from both ends, in pages that cannot change meanwhile.

use std::iter::FusedIterator;
use std::marker::PhantomData;

use super::key_range::KeyRange;
use super::lookup::{RowReader, row};
use crate::api::definition::{Types, debug_handle};
use crate::api::encoding::{Key, Value};
use crate::error::{Error, Fallible, Result};
use crate::index::{Finger, Position, Tree, Walk};

/// A walk with its tree, which ends after an error.
pub struct Entries<'a> {
    walk: Walk<'a>,
    tree: Tree<'a>,
    /// Why the walk could not start. It is the first item.
    error: Option<Box<Error>>,
}

impl<'a> Entries<'a> {
    /// `sound` says whether the tree may be read.
    #[inline]
    pub fn new(
        tree: Tree<'a>,
        sound: Fallible<()>,
        finger: &mut Finger,
        range: Result<KeyRange<impl AsRef<[u8]>, impl AsRef<[u8]>>>,
    ) -> Self {
        let walk = sound.and_then(|()| {
            let range = range?;
            let (start, end) = range.bounds();
            Walk::new(&tree, finger, start, end)
        });
        let (walk, error) = match walk {
            Ok(walk) => (walk, None),
            Err(error) => (Walk::finished(), Some(error)),
        };
        Self { walk, tree, error }
    }

    #[inline]
    fn fail<T>(&mut self, error: Error) -> Option<Result<T>> {
        self.walk = Walk::finished();
        Some(Err(error))
    }

    /// What `read` makes of the first entry that is left.
    #[inline(always)]
    pub fn next<T>(
        &mut self,
        read: impl FnOnce(&Tree<'a>, Position<'a>) -> Result<T>,
    ) -> Option<Result<T>> {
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
        Some(read(&{ self.tree }, entry))
    }

    /// What `read` makes of the last entry that is left.
    #[inline]
    pub fn next_back<T>(
        &mut self,
        read: impl FnOnce(&Tree<'a>, Position<'a>) -> Result<T>,
    ) -> Option<Result<T>> {
        match self
            .error
            .take()
            .map_or_else(|| self.walk.next_back(self.tree), Err)
        {
            Ok(entry) => Some(read(&self.tree, entry?)),
            Err(error) => self.fail(*error),
        }
    }
}

/// Entries in order of key, from either end. After an error from a damaged page it ends.
#[must_use = "iterators do nothing unless they are consumed"]
pub struct Iter<'a, K, V> {
    entries: Entries<'a>,
    front: RowReader<'a>,
    types: Types<K, V>,
}

impl<'a, K, V> Iter<'a, K, V> {
    #[inline]
    pub(in crate::api) fn new(entries: Entries<'a>) -> Self {
        Self {
            entries,
            front: RowReader::default(),
            types: PhantomData,
        }
    }
}

impl<'a, K: Key, V: Value> Iterator for Iter<'a, K, V> {
    type Item = Result<(K::Ref<'a>, V::Ref<'a>)>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        self.entries.next(
            #[inline(always)]
            |tree, entry| self.front.row::<K, V>(tree, entry),
        )
    }

    fn last(mut self) -> Option<Self::Item> {
        self.next_back()
    }
}

impl<K: Key, V: Value> DoubleEndedIterator for Iter<'_, K, V> {
    #[inline]
    fn next_back(&mut self) -> Option<Self::Item> {
        self.entries.next_back(row::<K, V>)
    }
}

impl<K: Key, V: Value> FusedIterator for Iter<'_, K, V> {}

debug_handle!(Iter<'_, K, V>);
