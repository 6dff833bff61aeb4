//! Finding a key: in the finger's bucket, by a climb from there, or from the root.

mod climb;
mod descent;
mod large;
mod shortcut;
mod stages;
mod trace;

pub use shortcut::Shortcut;
#[cfg(feature = "unstable")]
pub use trace::{Visit, VisitRole};

use self::trace::Trace;
use super::finger::Finger;
use super::page::{Side, TreePage};
use super::probe::{Probe, Word};
use super::tree::Tree;
use crate::error::Fallible;
use crate::search::Lanes;

/// Where a key is, or would be.
#[derive(Clone, Copy)]
pub struct Spot<'a> {
    /// The bucket whose range holds the key.
    pub bucket: TreePage<'a>,
    /// How many of its keys are smaller.
    pub slot: usize,
    /// Whether the key is in that slot.
    pub found: bool,
}

/// What a search tries when the key is not in its finger's bucket.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    /// The neighbour, and then each ancestor with its neighbour.
    Climb,
    /// The root at once, for keys that are either very near or anywhere.
    Root,
}

/// A finger whose bucket does not hold the key.
struct Onward<'f, 'a> {
    finger: &'f mut Finger,
    /// That bucket, if it is live, and the side of it on which the key lies.
    missed: Option<(TreePage<'a>, Side)>,
    reach: Reach,
}

/// One search, on its way to a bucket.
struct Search<'t, 'a, P, T> {
    tree: &'t Tree<'a>,
    probe: P,
    trace: T,
}

impl<'a, P: Probe, T: Trace> Search<'_, 'a, P, T> {
    /// The bucket whose range holds the key.
    #[inline(always)]
    fn bucket(mut self, lanes: impl Lanes, from: Option<Onward<'_, 'a>>) -> Fallible<TreePage<'a>> {
        let Some(Onward {
            finger,
            missed,
            reach,
        }) = from
        else {
            return self.descend(lanes, None, None);
        };
        let from = match reach {
            Reach::Climb => self.climb(lanes, finger, missed),
            Reach::Root => None,
        };
        self.descend(lanes, from, Some(finger))
    }
}

impl<'a> Tree<'a> {
    /// The key as a word, if it is one in a table of words.
    #[inline(always)]
    fn word(key: &[u8], key_width: Option<u32>) -> Option<Word> {
        key.try_into()
            .ok()
            .filter(|_| key_width == Some(8))
            .map(|bytes| Word(u64::from_be_bytes(bytes)))
    }

    /// Searches from `finger` and moves it, or without one searches from the root. A caller whose
    /// types fix the `key_width` passes that, so that only one form of search is inlined.
    #[inline(always)]
    pub fn find_from(
        &self,
        finger: Option<&mut Finger>,
        reach: Reach,
        key: &[u8],
        key_width: Option<u32>,
    ) -> Fallible<Spot<'a>> {
        match Self::word(key, key_width) {
            Some(word) => stages::find_word(self, word, finger, reach),
            None => stages::find_bytes(self.cpu, self, key, finger, reach),
        }
    }

    /// Searches from the root.
    pub fn find(&self, key: &[u8]) -> Fallible<Spot<'a>> {
        self.find_from(None, Reach::Root, key, self.state.shape.key_width)
    }

    /// Searches from `finger`, and moves it.
    pub fn find_near(&self, finger: &mut Finger, key: &[u8]) -> Fallible<Spot<'a>> {
        self.find_from(Some(finger), Reach::Climb, key, self.state.shape.key_width)
    }

    /// [`Self::find_near`], which also lists the pages that it reads.
    #[cfg(feature = "unstable")]
    pub fn trace(
        &self,
        finger: &mut Finger,
        key: &[u8],
        visits: &mut Vec<Visit>,
    ) -> Fallible<Spot<'a>> {
        match Self::word(key, self.state.shape.key_width) {
            Some(word) => trace::follow(self, word, finger, visits)?,
            None => trace::follow(self, super::probe::Bytes::new(key), finger, visits)?,
        }
        self.find_near(finger, key)
    }

    /// The parent of a page that is not the root, and the page's position in it.
    pub(super) fn parent_of(&self, page: TreePage<'a>) -> Fallible<(TreePage<'a>, usize)> {
        if page.height() < self.state.height {
            let (parent, position) = stages::locate(self.cpu, self, page.low(), page.height() + 1)?;
            if self.child_at(parent, position)? == page.id() {
                return Ok((parent, position));
            }
        }
        Err(self
            .pages
            .corrupt(page.id(), "a search for its low fence does not lead to it"))
    }
}
