//! The stages of a search, and how they are compiled for the instruction set.
//!
//! A search for a word is so short that the test of the finger's bucket is inlined into the caller,
//! and each later stage is one call. A search for any other key is one call in all.

use super::{Onward, Reach, Search, Spot};
use crate::error::Fallible;
use crate::index::finger::Finger;
use crate::index::page::{Kind, NO_HINT, Rank, Side, TreePage};
use crate::index::probe::{Bytes, Probe, Word};
use crate::index::tree::Tree;
use crate::search::{Cpu, Lanes, Portable, compiled};

/// One way to run the stages of a search for a `P`.
trait Stages<P: Probe>: Copy {
    fn side(self, bucket: TreePage<'_>, probe: P) -> Side;
    fn bucket<'a>(
        self,
        tree: &Tree<'a>,
        probe: P,
        from: Option<Onward<'_, 'a>>,
    ) -> Fallible<TreePage<'a>>;
    fn rank(self, bucket: TreePage<'_>, probe: P) -> Rank;

    #[inline(always)]
    fn search<'a>(
        self,
        tree: &Tree<'a>,
        mut probe: P,
        mut finger: Option<&mut Finger>,
        reach: Reach,
    ) -> Fallible<Spot<'a>> {
        let own = if let Some(finger) = &finger
            && let Some(bucket) = tree.hinted(finger.path[0], 0)
        {
            Some((bucket, self.side(bucket, probe)))
        } else {
            None
        };
        let bucket = match (finger.as_deref_mut(), own) {
            (Some(finger), Some((bucket, Side::Inside))) => {
                probe.expect_near(finger.slot.into());
                bucket
            }
            (finger, missed) => self.bucket(
                tree,
                probe,
                finger.map(|finger| Onward {
                    finger,
                    missed,
                    reach,
                }),
            )?,
        };
        let Rank { at_most, exact } = self.rank(bucket, probe);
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
}

/// Every stage inlined, within one compiled function.
#[derive(Clone, Copy)]
struct Inlined<L>(L);

impl<L: Lanes, P: Probe> Stages<P> for Inlined<L> {
    #[inline(always)]
    fn side(self, bucket: TreePage<'_>, probe: P) -> Side {
        bucket.side(self.0, probe)
    }

    #[inline(always)]
    fn bucket<'a>(
        self,
        tree: &Tree<'a>,
        probe: P,
        from: Option<Onward<'_, 'a>>,
    ) -> Fallible<TreePage<'a>> {
        Search {
            tree,
            probe,
            trace: (),
        }
        .bucket(self.0, from)
    }

    #[inline(always)]
    fn rank(self, bucket: TreePage<'_>, probe: P) -> Rank {
        probe.rank_in(self.0, bucket)
    }
}

compiled! {
    fn bucket_from_root<'t, 'a>(lanes; tree: &'t Tree<'a>, word: Word) -> Fallible<TreePage<'a>> {
        Inlined(lanes).bucket(tree, word, None)
    }
}

compiled! {
    fn bucket_from_finger<'t, 'a, 'f>(lanes; tree: &'t Tree<'a>, word: Word, from: Onward<'f, 'a>) -> Fallible<TreePage<'a>> {
        Inlined(lanes).bucket(tree, word, Some(from))
    }
}

compiled! {
    fn rank_in_columns<'a>(lanes; bucket: TreePage<'a>, word: Word) -> Rank {
        word.rank_in(lanes, bucket)
    }
}

compiled! {
    fn rank_in_slots<'a>(lanes; bucket: TreePage<'a>, word: Word) -> Rank {
        bucket.rank(lanes, &word.0.to_be_bytes(), NO_HINT)
    }
}

impl Stages<Word> for Cpu {
    #[inline(always)]
    fn side(self, bucket: TreePage<'_>, word: Word) -> Side {
        bucket.side(Portable, word)
    }

    #[inline(always)]
    fn bucket<'a>(
        self,
        tree: &Tree<'a>,
        word: Word,
        from: Option<Onward<'_, 'a>>,
    ) -> Fallible<TreePage<'a>> {
        match from {
            Some(from) => bucket_from_finger(self, tree, word, from),
            None => bucket_from_root(self, tree, word),
        }
    }

    #[inline(always)]
    fn rank(self, bucket: TreePage<'_>, word: Word) -> Rank {
        match bucket.is(Kind::Columns) {
            true => rank_in_columns(self, bucket, word),
            false => rank_in_slots(self, bucket, word),
        }
    }
}

#[inline(always)]
pub(super) fn find_word<'a>(
    tree: &Tree<'a>,
    word: Word,
    finger: Option<&mut Finger>,
    reach: Reach,
) -> Fallible<Spot<'a>> {
    tree.cpu.search(tree, word, finger, reach)
}

compiled! {
    pub(super) fn find_bytes<'t, 'a, 'k, 'f>(lanes; tree: &'t Tree<'a>, key: &'k [u8], finger: Option<&'f mut Finger>, reach: Reach) -> Fallible<Spot<'a>> {
        Inlined(lanes).search(tree, Bytes::new(key), finger, reach)
    }
}

compiled! {
    /// The node at `height` whose range holds `key`, and the position of the key's child in it.
    pub(super) fn locate<'t, 'a, 'k>(lanes; tree: &'t Tree<'a>, key: &'k [u8], height: u8) -> Fallible<(TreePage<'a>, usize)> {
        let probe = Bytes::new(key);
        Search { tree, probe, trace: () }.locate(lanes, height)
    }
}
