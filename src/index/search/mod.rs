//! Finding a key: in the finger's bucket, by a climb from there, or from the root.
//!
//! The test of the finger's bucket is inlined into the caller. The way to any other bucket, and
//! the search within a bucket, are one call each, compiled for the instruction set and for the
//! form of the key.

mod climb;
mod descent;
mod trace;

#[cfg(feature = "unstable")]
pub use trace::{Visit, VisitRole};

use self::descent::{Descent, Locate};
use self::trace::Trace;
use super::finger::Finger;
use super::key::{Bytes, Probe, Word};
use super::page::{NO_HINT, Rank, Side, TreePage};
use super::tree::Tree;
use crate::error::Fallible;
use crate::search::{Kernel, Lanes};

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

/// One search, on its way to a bucket.
struct Search<'t, 'a, P, T> {
    tree: &'t Tree<'a>,
    probe: P,
    trace: T,
}

/// The search within one bucket.
struct InBucket<'a, P>(TreePage<'a>, P);

impl<P: Probe> Kernel for InBucket<'_, P> {
    type Output = Rank;

    #[inline(always)]
    fn run<L: Lanes>(self, lanes: L) -> Rank {
        self.0.rank(lanes, self.1)
    }
}

/// The two calls of a search. They are not generic, so each is compiled once, in this crate.
trait Compiled: Probe {
    fn bucket<'a>(
        self,
        tree: &Tree<'a>,
        finger: Option<(&mut Finger, Reach)>,
    ) -> Fallible<TreePage<'a>>;
    fn rank(self, tree: &Tree<'_>, bucket: TreePage<'_>) -> Rank;
}

macro_rules! compile_for {
    ($($probe:ty),*) => {$(
        impl Compiled for $probe {
            #[inline(never)]
            fn bucket<'a>(self, tree: &Tree<'a>, finger: Option<(&mut Finger, Reach)>) -> Fallible<TreePage<'a>> {
                Search { tree, probe: self, trace: () }.bucket(finger)
            }

            #[inline(never)]
            fn rank(self, tree: &Tree<'_>, bucket: TreePage<'_>) -> Rank {
                tree.cpu.run(InBucket(bucket, self))
            }
        }
    )*};
}

compile_for!(Word, Bytes<'_>);

impl<'a, P: Probe, T: Trace> Search<'_, 'a, P, T> {
    /// The bucket whose range holds the key, given that it is not the finger's.
    #[inline(always)]
    fn bucket(mut self, finger: Option<(&mut Finger, Reach)>) -> Fallible<TreePage<'a>> {
        let (from, finger) = match finger {
            Some((finger, Reach::Climb)) => (self.climb(finger), Some(finger)),
            finger => (None, finger.map(|(finger, _)| finger)),
        };
        match from {
            Some(bucket) if bucket.height() == 0 => Ok(bucket),
            _ => self.tree.cpu.run(Descent {
                search: self,
                from,
                finger,
            }),
        }
    }
}

impl<'a> Tree<'a> {
    /// The key as a word, if it is one in a table of words.
    #[inline(always)]
    fn word(&self, key: &[u8]) -> Option<Word> {
        key.try_into()
            .ok()
            .filter(|_| self.state.shape.key_width == Some(8))
            .map(|bytes| Word(u64::from_be_bytes(bytes)))
    }

    /// The finger's bucket, if its range holds the key.
    #[inline(always)]
    fn own_bucket(&self, finger: &Finger, probe: impl Probe) -> Option<TreePage<'a>> {
        let bucket = self.hinted(finger.path[0], 0)?;
        (bucket.side(probe) == Side::Inside).then_some(bucket)
    }

    #[inline(always)]
    fn search(
        &self,
        mut probe: impl Compiled,
        mut finger: Option<&mut Finger>,
        reach: Reach,
    ) -> Fallible<Spot<'a>> {
        let bucket = match finger.as_deref_mut() {
            None => probe.bucket(self, None)?,
            Some(finger) => match self.own_bucket(finger, probe) {
                Some(bucket) => {
                    probe.expect_near(finger.slot.into());
                    bucket
                }
                None => probe.bucket(self, Some((finger, reach)))?,
            },
        };
        let Rank { at_most, exact } = probe.rank(self, bucket);
        let slot = at_most.wrapping_sub(exact.into());
        if let Some(finger) = finger {
            finger.slot = slot as u16;
        }
        Ok(Spot {
            bucket,
            slot,
            found: exact,
        })
    }

    /// Searches from `finger` and moves it, or without one searches from the root.
    #[inline(always)]
    pub fn find_from(
        &self,
        finger: Option<&mut Finger>,
        reach: Reach,
        key: &[u8],
    ) -> Fallible<Spot<'a>> {
        match self.word(key) {
            Some(word) => self.search(word, finger, reach),
            None => self.search(Bytes { key, near: NO_HINT }, finger, reach),
        }
    }

    /// Searches from the root.
    pub fn find(&self, key: &[u8]) -> Fallible<Spot<'a>> {
        self.find_from(None, Reach::Root, key)
    }

    /// Searches from `finger`, and moves it.
    pub fn find_near(&self, finger: &mut Finger, key: &[u8]) -> Fallible<Spot<'a>> {
        self.find_from(Some(finger), Reach::Climb, key)
    }

    /// [`Self::find_near`], which also lists the pages that it reads.
    #[cfg(feature = "unstable")]
    pub fn trace(
        &self,
        finger: &mut Finger,
        key: &[u8],
        visits: &mut Vec<Visit>,
    ) -> Fallible<Spot<'a>> {
        let bytes = Bytes { key, near: NO_HINT };
        if let Some(bucket) = self.hinted(finger.path[0], 0) {
            visits.push(Visit {
                page: bucket.id(),
                height: 0,
                role: VisitRole::Finger,
            });
        }
        if self.own_bucket(finger, bytes).is_none() {
            let finger = Some((&mut *finger, Reach::Climb));
            match self.word(key) {
                Some(probe) => Search {
                    tree: self,
                    probe,
                    trace: visits,
                }
                .bucket(finger)?,
                None => Search {
                    tree: self,
                    probe: bytes,
                    trace: visits,
                }
                .bucket(finger)?,
            };
        }
        self.find_near(finger, key)
    }

    /// The parent of a page that is not the root, and the page's position in it.
    pub(super) fn parent_of(&self, page: TreePage<'a>) -> Fallible<(TreePage<'a>, usize)> {
        if page.height() < self.state.height {
            let search = Search {
                tree: self,
                probe: Bytes {
                    key: page.low(),
                    near: NO_HINT,
                },
                trace: (),
            };
            let (parent, position) = self.cpu.run(Locate {
                search,
                height: page.height() + 1,
            })?;
            if self.child_at(parent, position)? == page.id() {
                return Ok((parent, position));
            }
        }
        Err(self
            .pages
            .corrupt(page.id(), "a search for its low fence does not lead to it"))
    }
}
