//! The climb of a finger search: at each height the finger's page, then its neighbour on the key's side.

use super::Search;
use super::descent::prefetch_start;
use super::trace::{Trace, VisitRole};
use crate::index::finger::{FINGER_HEIGHTS, Finger};
use crate::index::page::{Side, TreePage};
use crate::index::probe::Probe;
use crate::pager::PageId;

#[inline(always)]
fn link(page: TreePage<'_>, side: Side) -> PageId {
    std::hint::select_unpredictable(side == Side::Left, page.left(), page.right())
}

/// Whether the key is more than the bucket's width away, so that the neighbour, which is probably
/// not in the cache, is not worth a look. A wrong guess costs a test of the parent or its neighbour.
#[inline(always)]
fn is_far(bucket: TreePage<'_>, probe: impl Probe) -> bool {
    probe
        .word()
        .zip(bucket.word_fences())
        .is_some_and(|(word, (low, high))| {
            let distance = low.wrapping_sub(word).min(word.wrapping_sub(high));
            distance > high.wrapping_sub(low)
        })
}

impl<'a, P: Probe, T: Trace> Search<'_, 'a, P, T> {
    /// The heights that the finger remembers, other than the root's.
    #[inline(always)]
    fn heights(&self) -> u8 {
        self.tree.state.height.min(FINGER_HEIGHTS as u8)
    }

    /// The lowest page whose range holds the key, among the finger's ancestors and the neighbours
    /// of its pages. `None` leaves the root. The key lies on `side` of the finger's bucket.
    #[inline(always)]
    pub(super) fn climb(&mut self, finger: &mut Finger, side: Side) -> Option<TreePage<'a>> {
        if let Some(bucket) = self.tree.hinted(finger.path[0], 0)
            && !is_far(bucket, self.probe)
            && let Some(neighbour) = self.step_sideways(finger, bucket, side)
        {
            return Some(neighbour);
        }
        for height in 1..self.heights() {
            let Some(node) = self.tree.hinted(finger.path[usize::from(height)], height) else {
                continue;
            };
            self.trace.visit(node.id(), height, VisitRole::Finger);
            let found = match node.side(self.probe) {
                Side::Inside => Some(node),
                side => self.step_sideways(finger, node, side),
            };
            if found.is_some() {
                return found;
            }
        }
        None
    }

    /// The neighbour on `side`, if its range holds the key. The finger then moves to it.
    #[inline(always)]
    fn step_sideways(
        &mut self,
        finger: &mut Finger,
        page: TreePage<'a>,
        side: Side,
    ) -> Option<TreePage<'a>> {
        let neighbour = self.tree.hinted(link(page, side), page.height())?;
        prefetch_start(neighbour, self.probe, self.tree.state, page.height());
        self.trace
            .visit(neighbour.id(), page.height(), VisitRole::Neighbour);
        if neighbour.side(self.probe) != Side::Inside {
            return None;
        }
        *finger.path.get_mut(usize::from(page.height()))? = neighbour.id();
        finger.doubted |= 2 << page.height();
        self.keep_up(finger);
        Some(neighbour)
    }

    /// A step sideways may cross into another parent, and that into another. Without upkeep a long
    /// walk would leave the ancestors behind. Two tests a step are enough, as crossings are rare.
    #[inline(always)]
    fn keep_up(&mut self, finger: &mut Finger) {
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
            let side = ancestor.side(self.probe);
            if side != Side::Inside {
                *step = link(ancestor, side);
                finger.doubted |= 2 << height;
            }
        }
    }
}
