//! The descent: from a node to the child whose range holds the key, down to a bucket.

use std::ops::Range;

use super::Search;
use super::trace::{Trace, VisitRole};
use crate::error::Fallible;
use crate::index::finger::Finger;
use crate::index::page::{Kind, LargeNode, TreePage};
use crate::index::probe::Probe;
use crate::index::tree::TreeState;
use crate::pager::PageId;
use crate::search::{LINE, Lanes, prefetch};

/// The lines that a search reads before it knows where in the page to look.
#[inline(always)]
pub(super) fn prefetch_start(page: TreePage<'_>, probe: impl Probe, state: &TreeState, height: u8) {
    let fetch = |lines: Range<usize>| lines.for_each(|line| prefetch(page.0, LINE * line));
    // The summary, or else the fences and about as many slots as such a page has.
    fetch(1..3);
    if probe.word().is_none() {
        fetch(3..8);
        if height == 1 {
            fetch(8..28);
        } else if height == 0 && state.len / 64 > state.buckets {
            fetch(8..20);
        }
    }
}

/// Fetches where `word` is in `bucket`, the child at `position`, if the keys under `node` are evenly
/// spread and a bucket has so many `entries`. A good guess lets the bucket's keys arrive with its
/// summary, which saves one wait for memory.
#[inline(always)]
pub(super) fn prefetch_likely_slot(
    bucket: TreePage<'_>,
    entries: f32,
    node: TreePage<'_>,
    position: usize,
    word: u64,
) {
    let real = |number: u64| (number >> 1) as i64 as f32;
    let (low, high) = node.fences_as_words();
    let offset = word.wrapping_sub(node.key_as_word(position));
    let share = real(offset) / real(high.wrapping_sub(low).wrapping_sub(1));
    // Adding 2^23 leaves the whole part of a small number in the low bits.
    let slot = (share * (entries * node.count() as f32) + 8_388_608.0).to_bits() as u8;
    bucket.prefetch_words(slot.into());
}

impl<'a, P: Probe, T: Trace> Search<'_, 'a, P, T> {
    #[inline(always)]
    fn enter(
        &mut self,
        finger: &mut Option<&mut Finger>,
        id: PageId,
        height: u8,
        role: VisitRole,
    ) -> Fallible<TreePage<'a>> {
        self.trace.visit(id, height, role);
        if let Some(finger) = finger
            && let Some(step) = finger.path.get_mut(usize::from(height))
        {
            *step = id;
        }
        let page = self.tree.page(id, height)?;
        prefetch_start(page, self.probe, self.tree.state, height);
        Ok(page)
    }

    /// The bucket whose range holds the key, from a page whose range does, or else from the root.
    /// The finger moves along.
    #[inline(always)]
    pub(super) fn descend(
        &mut self,
        lanes: impl Lanes,
        from: Option<TreePage<'a>>,
        mut finger: Option<&mut Finger>,
    ) -> Fallible<TreePage<'a>> {
        let (state, finger) = (self.tree.state, &mut finger);
        let (mut page, mut height) = match from {
            Some(page) => (page, page.height()),
            None => (
                self.enter(finger, state.root, state.height, VisitRole::Root)?,
                state.height,
            ),
        };
        while page.is(Kind::Large) && height > 0 {
            let (_, child) = self.route_large(lanes, LargeNode(page))?;
            height -= 1;
            page = self.enter(finger, child, height, VisitRole::Child)?;
        }
        // Only a node of height 1 is a sorted page.
        if height == 0 {
            return Ok(page);
        }
        let position = self.probe.route_in(lanes, page);
        let child = page.child(position);
        if let Some(word) = self.probe.word()
            && state.shape.value_width == Some(8)
            && let Some(bucket) = self.tree.pages.ready(child)
        {
            prefetch_likely_slot(TreePage(bucket), state.mean_entries(), page, position, word);
        }
        self.enter(finger, child, 0, VisitRole::Child)
    }

    /// The node at `height` whose range holds the key, and the position of the key's child in it.
    #[inline(always)]
    pub(super) fn locate(
        &mut self,
        lanes: impl Lanes,
        height: u8,
    ) -> Fallible<(TreePage<'a>, usize)> {
        let tree = self.tree;
        let mut node = tree.page(tree.state.root, tree.state.height)?;
        loop {
            let (position, child) = if node.is(Kind::Large) {
                self.route_large(lanes, LargeNode(node))?
            } else {
                let position = self.probe.route_in(lanes, node);
                (position, node.child(position))
            };
            if node.height() <= height {
                return Ok((node, position));
            }
            node = tree.page(child, node.height() - 1)?;
        }
    }
}
