//! The climb of a finger search: at each height the finger's page, then its neighbour on the key's side.

use std::hint::select_unpredictable;

use super::Search;
use super::descent::prefetch_start;
use super::trace::{Trace, VisitRole};
use crate::index::finger::{FINGER_HEIGHTS, Finger};
use crate::index::page::{Side, TreePage};
use crate::index::probe::Probe;
use crate::pager::PageId;
use crate::search::Lanes;

/// Among small buckets, a search goes on sideways until it has passed this many entries.
const WALK_ENTRIES: usize = 64;
/// A bucket counts as at least this many, which bounds the walk.
const LEAST_ENTRIES: usize = 11;
/// After a walk that found nothing, this many searches try only one neighbour.
const PAUSE: u8 = 16;

#[inline(always)]
fn link(page: TreePage<'_>, side: Side) -> PageId {
    select_unpredictable(side == Side::Left, page.left(), page.right())
}

/// Whether the parent is a better bet than the neighbour. A wrong guess costs a test of the parent or
/// its neighbour.
#[inline(always)]
fn skips_neighbour(bucket: TreePage<'_>, probe: impl Probe) -> bool {
    match probe.word().zip(bucket.word_fences()) {
        // The key is more than the bucket's width away, and the neighbour is probably not in the cache.
        Some((word, (low, high))) => {
            low.wrapping_sub(word).min(word.wrapping_sub(high)) > high.wrapping_sub(low)
        }
        // A walk would take several steps, and short separators are settled in one scan.
        None => (bucket.count() < WALK_ENTRIES / 2) & (bucket.header().low_len.get() <= 8),
    }
}

impl<'a, P: Probe, T: Trace> Search<'_, 'a, P, T> {
    /// The heights that the finger remembers, other than the root's.
    #[inline(always)]
    fn heights(&self) -> u8 {
        self.tree.state.height.min(FINGER_HEIGHTS as u8)
    }

    /// The lowest page whose range holds the key, among the finger's ancestors and the neighbours
    /// of its pages. `None` leaves the root. `missed` is the finger's bucket, and the key's side of it.
    #[inline(always)]
    pub(super) fn climb(
        &mut self,
        lanes: impl Lanes,
        finger: &mut Finger,
        missed: Option<(TreePage<'a>, Side)>,
    ) -> Option<TreePage<'a>> {
        if let Some((bucket, side)) = missed
            && let Some(bucket) = self.walk(lanes, finger, bucket, side)
        {
            return Some(bucket);
        }
        for height in 1..self.heights() {
            let Some(node) = self.tree.hinted(finger.path[usize::from(height)], height) else {
                continue;
            };
            self.trace.visit(node.id(), height, VisitRole::Finger);
            let side = node.side(lanes, self.probe);
            if side == Side::Inside {
                return Some(node);
            }
            if let Some(neighbour) = self.neighbour(node, side)
                && neighbour.side(lanes, self.probe) == Side::Inside
            {
                self.move_to(lanes, finger, neighbour, side);
                return Some(neighbour);
            }
        }
        None
    }

    /// The bucket beside the finger's that holds the key, or one a little further if buckets are
    /// small: testing a few fences costs less than searching the parent.
    #[inline(always)]
    fn walk(
        &mut self,
        lanes: impl Lanes,
        finger: &mut Finger,
        mut bucket: TreePage<'a>,
        side: Side,
    ) -> Option<TreePage<'a>> {
        if skips_neighbour(bucket, self.probe) {
            return None;
        }
        let mut passed = 0;
        while passed < WALK_ENTRIES {
            let neighbour = self.neighbour(bucket, side)?;
            if !neighbour.ends_before(lanes, self.probe, side) {
                // Only a damaged link leads past the key.
                let back = select_unpredictable(side == Side::Left, Side::Right, Side::Left);
                if neighbour.ends_before(lanes, self.probe, back) {
                    return None;
                }
                self.move_to(lanes, finger, neighbour, side);
                return Some(neighbour);
            }
            if finger.pause > 0 || self.probe.word().is_some() {
                finger.pause = finger.pause.saturating_sub(1);
                return None;
            }
            (bucket, passed) = (neighbour, passed + neighbour.count().max(LEAST_ENTRIES));
        }
        finger.pause = PAUSE;
        None
    }

    /// The page on `side` of this one.
    #[inline(always)]
    fn neighbour(&mut self, page: TreePage<'a>, side: Side) -> Option<TreePage<'a>> {
        let neighbour = self.tree.hinted(link(page, side), page.height())?;
        prefetch_start(neighbour, self.probe, self.tree.state, page.height());
        self.trace
            .visit(neighbour.id(), page.height(), VisitRole::Neighbour);
        Some(neighbour)
    }

    /// Moves the finger sideways to `page`. That may cross into another parent, and that into
    /// another, so without upkeep a long walk would leave the ancestors behind. Two tests a step
    /// are enough, as crossings are rare.
    #[inline(always)]
    fn move_to(&mut self, lanes: impl Lanes, finger: &mut Finger, page: TreePage<'a>, side: Side) {
        if let Some(step) = finger.path.get_mut(usize::from(page.height())) {
            *step = page.id();
            finger.doubted |= 2 << page.height();
        }
        let ancestors = ((1 << self.heights()) - 1) & !1;
        for _ in 0..2 {
            finger.doubted &= ancestors;
            if finger.doubted == 0 {
                return;
            }
            let height = finger.doubted.trailing_zeros() as u8;
            finger.doubted &= finger.doubted - 1;
            let step = &mut finger.path[usize::from(height)];
            let Some(ancestor) = self.tree.hinted(*step, height) else {
                return;
            };
            self.trace.visit(ancestor.id(), height, VisitRole::Ancestor);
            if ancestor.ends_before(lanes, self.probe, side) {
                *step = link(ancestor, side);
                finger.doubted |= 2 << height;
            }
        }
    }
}
