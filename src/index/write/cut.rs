//! Choosing where to cut the entries of one sorted page, or of two neighbours.

use std::borrow::Cow;

use crate::index::Shape;
use crate::index::page::{Fences, Fill, Kind, TreePage};
use crate::pager::PageId;
use crate::search::shortest_separator;

/// A boundary between two pages.
pub(super) struct Cut {
    /// The entries on its left.
    pub keep: usize,
    pub separator: Vec<u8>,
}

/// The entries of a page, and of its right neighbour if one is given, as one sequence.
#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    pub left: TreePage<'a>,
    pub right: Option<TreePage<'a>>,
}

/// The separator between two adjacent keys of a bucket.
fn separator_between(shape: &Shape, left: &[u8], right: &[u8]) -> Vec<u8> {
    match shape.column_key_width() {
        Some(_) => right.to_vec(),
        None => shortest_separator(left, right).to_vec(),
    }
}

impl Cut {
    /// The cut that gives `key` an empty bucket. The key goes at `slot`, before or after all of
    /// the bucket's. `None` if the bucket has no room for the new fence.
    pub fn beside(bucket: TreePage<'_>, shape: &Shape, slot: usize, key: &[u8]) -> Option<Self> {
        let separator = match slot {
            0 => separator_between(shape, key, bucket.key(0)),
            _ => separator_between(shape, bucket.key(slot - 1), key),
        };
        let fences = match slot {
            0 => Fences {
                low: &separator,
                high: bucket.high(),
            },
            _ => Fences {
                low: bucket.low(),
                high: Some(&separator),
            },
        };
        (bucket.fill().used <= bucket.room_between(fences)).then_some(Self {
            keep: slot,
            separator,
        })
    }
}

impl<'a> Row<'a> {
    /// The entries of one page.
    pub fn of(page: TreePage<'a>) -> Self {
        Self {
            left: page,
            right: None,
        }
    }

    fn len(&self) -> usize {
        self.left.count() + self.right.map_or(0, TreePage::count)
    }

    fn locate(&self, index: usize) -> (TreePage<'a>, usize) {
        match self.right {
            Some(right) if index >= self.left.count() => (right, index - self.left.count()),
            _ => (self.left, index),
        }
    }

    fn key(&self, index: usize) -> Cow<'a, [u8]> {
        let (page, slot) = self.locate(index);
        page.whole_key(slot)
    }

    fn fences(&self) -> Fences<'a> {
        Fences {
            low: self.left.low(),
            high: self.right.unwrap_or(self.left).high(),
        }
    }

    /// What the entry weighs when it is not a node's first, at most.
    fn entry_weight(&self, index: usize) -> usize {
        let (page, slot) = self.locate(index);
        match slot == 0 && index > 0 && page.height() > 0 {
            true => page.weight_of(page.low().len() + size_of::<PageId>()),
            false => page.weight(slot),
        }
    }

    /// What all entries would weigh in one page.
    pub fn weight(&self) -> usize {
        let first_of_right = |right: TreePage<'_>| match right.count() {
            0 => 0,
            _ => (right.fill().used + self.entry_weight(self.left.count()))
                .saturating_sub(right.weight(0)),
        };
        self.left.fill().used + self.right.map_or(0, first_of_right)
    }

    /// How full one page over the whole range would be.
    pub fn fill(&self) -> Fill {
        Fill {
            used: self.weight(),
            room: self.left.room_between(self.fences()),
        }
    }

    /// The number of leading entries whose weight is nearest to `target`, or with `at_most` not
    /// above it, and that weight. Each side keeps an entry.
    fn leading(&self, target: usize, at_most: bool) -> (usize, usize) {
        let most = self.len() - 1;
        if self.left.is(Kind::Columns) {
            return (target.clamp(1, most), target.clamp(1, most));
        }
        // From the present boundary, a transfer weighs only the entries that it moves.
        let (mut keep, mut weight) = (self.left.count(), self.left.fill().used);
        while keep > most || (keep > 1 && weight > target) {
            keep -= 1;
            weight = weight.saturating_sub(self.entry_weight(keep));
        }
        while keep < most {
            let next = self.entry_weight(keep);
            if keep > 0 && weight + if at_most { next } else { next / 2 } > target {
                break;
            }
            (keep, weight) = (keep + 1, weight + next);
        }
        (keep, weight)
    }

    /// The cut that leaves about `target` of the weight on the left, if both sides then fit.
    pub fn cut(&self, shape: &Shape, target: usize, at_most: bool) -> Option<Cut> {
        if self.len() < 2 {
            return None;
        }
        let (keep, left_weight) = self.leading(target, at_most);
        self.fitting(shape, keep, left_weight)
    }

    /// The cut in the middle by weight, if both sides then fit. In one page they always do: a bucket's
    /// separator is no longer than the entries beside it, and half a node leaves room for any.
    pub fn even_cut(&self, shape: &Shape) -> Option<Cut> {
        self.cut(shape, self.weight() / 2, false)
    }

    /// The cut after `keep` entries, if both sides have some and fit.
    pub fn cut_at(&self, shape: &Shape, keep: usize) -> Option<Cut> {
        if !(1..self.len()).contains(&keep) {
            return None;
        }
        self.fitting(
            shape,
            keep,
            (0..keep).map(|index| self.entry_weight(index)).sum(),
        )
    }

    fn fitting(&self, shape: &Shape, keep: usize, left_weight: usize) -> Option<Cut> {
        debug_assert!((1..self.len()).contains(&keep), "each side keeps an entry");
        let mut right_weight = self.weight().saturating_sub(left_weight);
        let separator = if self.left.height() == 0 {
            separator_between(shape, &self.key(keep - 1), &self.key(keep))
        } else {
            // The right node's first key becomes its fence.
            right_weight = (right_weight + self.left.weight_of(size_of::<PageId>()))
                .saturating_sub(self.entry_weight(keep));
            self.key(keep).into_owned()
        };
        let fences = self.fences();
        let fits = left_weight
            <= self.left.room_between(Fences {
                high: Some(&separator),
                ..fences
            })
            && right_weight
                <= self.left.room_between(Fences {
                    low: &separator,
                    ..fences
                });
        fits.then_some(Cut { keep, separator })
    }
}
