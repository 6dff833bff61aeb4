//! The descent: from a node to the child whose range holds the key, down to a bucket.

use std::cmp::Ordering;
use std::ops::Range;

use super::Search;
use super::trace::{Trace, VisitRole};
use crate::error::Fallible;
use crate::index::finger::Finger;
use crate::index::key::{compare, head};
use crate::index::page::{Body, Heads, Kind, LargeNode, NO_HINT, Source, TreePage, settle};
use crate::index::probe::{Bytes, Probe};
use crate::index::tree::TreeState;
use crate::pager::PageId;
use crate::search::{Kernel, Lanes, prefetch, rank};

/// The lines that a search reads before it knows where in the page to look.
#[inline(always)]
pub(super) fn prefetch_start(page: TreePage<'_>, probe: impl Probe, state: &TreeState, height: u8) {
    // The summary, or else the fences and about as many slots as such a page has.
    let lines = match (probe.word(), height) {
        (Some(_), _) => 3,
        (None, 0) if state.len > 64 * state.buckets.min(u32::MAX.into()) => 20,
        (None, _) => 8,
    };
    (1..lines).for_each(|line| prefetch(page.0, 64 * line));
}

/// Where `word` is in the child at `position`, if the keys under `node` are evenly spread.
/// A good guess lets the bucket's keys arrive with its summary, which saves one wait for memory.
#[inline(always)]
fn likely_slot(state: &TreeState, node: TreePage<'_>, position: usize, word: u64) -> usize {
    let real = |number: u64| number as i64 as f32;
    let (low, high) = node.word_fences().unwrap_or_default();
    let offset = word.wrapping_sub(node.word_key(position).unwrap_or(low));
    let share = real(offset >> 1)
        / (real(high.wrapping_sub(low).wrapping_sub(1) >> 1) * real(state.buckets));
    // Adding 2^23 leaves the whole part of a small number in the low bits.
    usize::from(
        (share * real(state.len.wrapping_mul(node.count() as u64)) + 8_388_608.0).to_bits() as u8,
    )
}

/// Finds the bucket from a node, or else from the root.
pub(super) struct Descent<'t, 'a, P, T, W> {
    pub search: Search<'t, 'a, P, T>,
    pub way: W,
}

/// Where a descent starts, and what it does with the pages that it passes.
pub(super) trait Way<'a> {
    fn start(&self) -> Option<TreePage<'a>>;
    fn pass(&mut self, id: PageId, height: u8);
}

/// From the root, leaving nothing behind.
impl<'a> Way<'a> for () {
    #[inline(always)]
    fn start(&self) -> Option<TreePage<'a>> {
        None
    }

    #[inline(always)]
    fn pass(&mut self, _: PageId, _: u8) {}
}

/// From where a climb ended, moving the finger along.
impl<'a> Way<'a> for (Option<TreePage<'a>>, &mut Finger) {
    #[inline(always)]
    fn start(&self) -> Option<TreePage<'a>> {
        self.0
    }

    #[inline(always)]
    fn pass(&mut self, id: PageId, height: u8) {
        if let Some(step) = self.1.path.get_mut(usize::from(height)) {
            *step = id;
        }
    }
}

impl<'a, P: Probe, T: Trace, W: Way<'a>> Descent<'_, 'a, P, T, W> {
    #[inline(always)]
    fn enter(&mut self, id: PageId, height: u8, role: VisitRole) -> Fallible<TreePage<'a>> {
        self.search.trace.visit(id, height, role);
        self.way.pass(id, height);
        let page = self.search.tree.page(id, height)?;
        prefetch_start(page, self.search.probe, self.search.tree.state, height);
        Ok(page)
    }
}

impl<'a, P: Probe, T: Trace, W: Way<'a>> Kernel for Descent<'_, 'a, P, T, W> {
    type Output = Fallible<TreePage<'a>>;

    #[inline(always)]
    fn run<L: Lanes>(mut self, lanes: L) -> Self::Output {
        let state = self.search.tree.state;
        let (mut page, mut height) = match self.way.start() {
            Some(node) => (node, node.height()),
            None => (
                self.enter(state.root, state.height, VisitRole::Root)?,
                state.height,
            ),
        };
        while page.is(Kind::Large) && height > 0 {
            let (_, child) = self.search.route_large(lanes, LargeNode(page))?;
            height -= 1;
            page = self.enter(child, height, VisitRole::Child)?;
        }
        // Only a node of height 1 is a sorted page.
        if height == 0 {
            return Ok(page);
        }
        let position = self.search.route_sorted(lanes, page);
        let child = page.child(position);
        if let Some(word) = self.search.probe.word()
            && state.shape.value_width == Some(8)
            && let Some(bucket) = self.search.tree.pages.ready(child)
        {
            TreePage(bucket).prefetch_words(likely_slot(state, page, position, word));
        }
        self.enter(child, 0, VisitRole::Child)
    }
}

/// Finds the node at a height, and the position of the key's child in it.
pub(super) struct Locate<'t, 'a, 'k> {
    pub search: Search<'t, 'a, Bytes<'k>, ()>,
    pub height: u8,
}

impl<'a> Kernel for Locate<'_, 'a, '_> {
    type Output = Fallible<(TreePage<'a>, usize)>;

    #[inline(always)]
    fn run<L: Lanes>(mut self, lanes: L) -> Self::Output {
        let tree = self.search.tree;
        let mut node = tree.page(tree.state.root, tree.state.height)?;
        loop {
            let (position, child) = if node.is(Kind::Large) {
                self.search.route_large(lanes, LargeNode(node))?
            } else {
                let position = self.search.route_sorted(lanes, node);
                (position, node.child(position))
            };
            if node.height() <= self.height {
                return Ok((node, position));
            }
            node = tree.page(child, node.height() - 1)?;
        }
    }
}

impl<'a, P: Probe, T: Trace> Search<'_, 'a, P, T> {
    /// The position of the child whose range holds the key.
    #[inline(always)]
    fn route_sorted(&self, lanes: impl Lanes, node: TreePage<'a>) -> usize {
        self.probe.rank_in(lanes, node).at_most.saturating_sub(1)
    }

    /// The position and the id of the child whose range holds the key.
    #[inline(always)]
    fn route_large(&mut self, lanes: impl Lanes, node: LargeNode<'a>) -> Fallible<(usize, PageId)> {
        let (tree, height) = (self.tree, node.0.height());
        let (start, len, source) = if node.0.count() == 1 {
            (0, node.degree(), node.source(0))
        } else {
            let number = self.piece_for(lanes, node)?;
            (
                node.start(number),
                node.piece(number).len,
                node.source(number),
            )
        };
        let (id, first) = match source {
            Source::Child(child) => return Ok((start, child)),
            Source::Body { id, index } => (id, index),
        };
        self.trace.visit(id, height, VisitRole::Body);
        let body = tree.whole_body(id)?;
        let found = self.route_body(lanes, &body, first..first + len.max(1), height)?;
        let found = found.ok_or_else(|| tree.bad_body(id))?;
        Ok((start + found - first, body.child(found)))
    }

    #[inline(always)]
    fn piece_for(&mut self, lanes: impl Lanes, node: LargeNode<'a>) -> Fallible<usize> {
        if let Some(word) = self.probe.word() {
            return Ok(node.at_most(lanes, word).saturating_sub(1));
        }
        let tied = node.tied(lanes, self.probe.with_bytes(|key| head(key, 0)));
        let rank = settle(
            tied.start.max(1)..tied.end,
            NO_HINT,
            #[inline(always)]
            |piece| {
                self.order_of_fence(self.tree.child_in(&node.piece(piece), 0)?, node.0.height())
            },
        );
        Ok(rank?.at_most - 1)
    }

    /// The index, within `live`, of the child whose range holds the key. `None` if the body is unsound.
    #[inline(always)]
    fn route_body(
        &mut self,
        lanes: impl Lanes,
        body: &Body<'a>,
        live: Range<usize>,
        height: u8,
    ) -> Fallible<Option<usize>> {
        let within = |end: usize| end.max(live.start + 1).min(live.end);
        let (probe, prefix) = (self.probe, body.plan.prefix);
        if let Some(word) = probe.word() {
            return Ok(rank(lanes, body.heads, body.index, word).map(|end| within(end) - 1));
        }
        let (order, key_head) = probe.with_bytes(|key| {
            (
                compare(key.get(..prefix.len()).unwrap_or(key), prefix, 0),
                head(key, prefix.len()),
            )
        });
        if order.is_ne() {
            return Ok(Some(if order.is_lt() {
                live.start
            } else {
                live.end - 1
            }));
        }
        let Some(end) = rank(lanes, body.heads, body.index, key_head) else {
            return Ok(None);
        };
        let tied = within(body.start_of_run(end, key_head))..within(end);
        if tied.is_empty() {
            return Ok(Some(tied.end - 1));
        }
        let key_tail = probe.with_bytes(|key| body.plan.tail_of(key));
        let key_tail = key_tail.get(..body.plan.tail_width).unwrap_or_default();
        let rank = settle(
            tied,
            NO_HINT,
            #[inline(always)]
            |index| match body.tail(index).cmp(key_tail) {
                Ordering::Equal => self.order_of_fence(body.child(index), height),
                order => Ok(order),
            },
        );
        Ok(Some(rank?.at_most - 1))
    }

    /// Compares the low fence of a child of a node at `height` with the key.
    #[inline(always)]
    fn order_of_fence(&mut self, child: PageId, height: u8) -> Fallible<Ordering> {
        self.trace.visit(child, height - 1, VisitRole::Fence);
        let low = self.tree.page(child, height - 1)?.low();
        Ok(self.probe.with_bytes(
            #[inline(always)]
            |key| compare(low, key, 0),
        ))
    }
}
