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
use super::page::{Kind, NO_HINT, Rank, Side, TreePage};
use super::probe::{Bytes, Probe, Word};
use super::tree::Tree;
use crate::error::Fallible;
use crate::search::{Cpu, Kernel, Lanes};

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

/// The search within one bucket, which for a word is a bucket of columns.
struct InBucket<'a, P>(TreePage<'a>, P);

impl<P: Probe> Kernel for InBucket<'_, P> {
    type Output = Rank;

    #[inline(always)]
    fn run<L: Lanes>(self, lanes: L) -> Rank {
        self.1.rank_in(lanes, self.0)
    }
}

/// The calls of a search. They are not generic, so each is compiled once, in this crate.
trait Compiled: Probe {
    fn bucket_from_root<'a>(self, tree: &Tree<'a>) -> Fallible<TreePage<'a>>;
    fn bucket_from<'a>(
        self,
        tree: &Tree<'a>,
        finger: &mut Finger,
        side: Option<Side>,
    ) -> Fallible<TreePage<'a>>;
    fn rank(self, cpu: Cpu, bucket: TreePage<'_>) -> Rank;
}

macro_rules! compile_for {
    ($($probe:ty),*) => {$(
        impl Compiled for $probe {
            #[inline(never)]
            fn bucket_from_root<'a>(self, tree: &Tree<'a>) -> Fallible<TreePage<'a>> {
                tree.cpu.run(Descent { search: Search { tree, probe: self, trace: () }, way: () })
            }

            #[inline(never)]
            fn bucket_from<'a>(self, tree: &Tree<'a>, finger: &mut Finger, side: Option<Side>) -> Fallible<TreePage<'a>> {
                Search { tree, probe: self, trace: () }.bucket_from(finger, side)
            }

            #[inline(never)]
            fn rank(self, cpu: Cpu, bucket: TreePage<'_>) -> Rank {
                cpu.run(InBucket(bucket, self))
            }
        }
    )*};
}

compile_for!(Word, Bytes<'_>);

impl<'a, P: Probe, T: Trace> Search<'_, 'a, P, T> {
    /// The bucket whose range holds the key, which lies on `side` of the finger's. With no side
    /// there is no climb.
    #[inline(always)]
    fn bucket_from(mut self, finger: &mut Finger, side: Option<Side>) -> Fallible<TreePage<'a>> {
        let from = match side {
            Some(side) => self.climb(finger, side),
            None => None,
        };
        match from {
            Some(bucket) if bucket.height() == 0 => Ok(bucket),
            _ => self.tree.cpu.run(Descent {
                search: self,
                way: (from, finger),
            }),
        }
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

    /// The finger's bucket if its range holds the key, or else the side on which to look.
    #[inline(always)]
    fn own_bucket(&self, finger: &Finger, probe: impl Probe) -> Result<TreePage<'a>, Side> {
        let bucket = self.hinted(finger.path[0], 0).ok_or(Side::Right)?;
        match bucket.side(probe) {
            Side::Inside => Ok(bucket),
            side => Err(side),
        }
    }

    #[inline(always)]
    fn search(
        &self,
        mut probe: impl Compiled,
        mut finger: Option<&mut Finger>,
        reach: Reach,
    ) -> Fallible<Spot<'a>> {
        let bucket = match finger.as_deref_mut() {
            None => probe.bucket_from_root(self)?,
            Some(finger) => match self.own_bucket(finger, probe) {
                Ok(bucket) => {
                    probe.expect_near(finger.slot.into());
                    bucket
                }
                Err(side) => {
                    probe.bucket_from(self, finger, (reach == Reach::Climb).then_some(side))?
                }
            },
        };
        let Rank { at_most, exact } = match probe.word() {
            Some(word) if !bucket.is(Kind::Columns) => Bytes {
                key: &word.to_be_bytes(),
                near: NO_HINT,
            }
            .rank(self.cpu, bucket),
            _ => probe.rank(self.cpu, bucket),
        };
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
            Some(word) => self.search(word, finger, reach),
            None => self.search(Bytes { key, near: NO_HINT }, finger, reach),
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
        let bytes = Bytes { key, near: NO_HINT };
        if let Some(bucket) = self.hinted(finger.path[0], 0) {
            visits.push(Visit {
                page: bucket.id(),
                height: 0,
                role: VisitRole::Finger,
            });
        }
        if let Err(side) = self.own_bucket(finger, bytes) {
            match Self::word(key, self.state.shape.key_width) {
                Some(probe) => Search {
                    tree: self,
                    probe,
                    trace: visits,
                }
                .bucket_from(finger, Some(side))?,
                None => Search {
                    tree: self,
                    probe: bytes,
                    trace: visits,
                }
                .bucket_from(finger, Some(side))?,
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
