//! The descent: from a node to the child whose range holds the key, down to a bucket.

use std::ops::Range;

use super::Search;
use super::trace::{Trace, VisitRole};
use crate::error::Fallible;
use crate::index::finger::Finger;
use crate::index::key::{Bytes, Probe, compare, head};
use crate::index::page::{Body, Heads, Kind, LargeNode, NO_HINT, Source, TreePage, settle};
use crate::pager::PageId;
use crate::search::{Kernel, Lanes, prefetch, rank};

/// The lines that a search reads before it knows where in the page to look.
#[inline(always)]
pub(super) fn prefetch_start(page: TreePage<'_>) {
    prefetch(page.0, 64);
    prefetch(page.0, 128);
}

/// Finds the bucket, from a node or else from the root, and leaves the way in the finger.
pub(super) struct Descent<'t, 'a, 'f, P, T> {
    pub search: Search<'t, 'a, P, T>,
    pub from: Option<TreePage<'a>>,
    pub finger: Option<&'f mut Finger>,
}

impl<'a, P: Probe, T: Trace> Descent<'_, 'a, '_, P, T> {
    #[inline(always)]
    fn enter(&mut self, id: PageId, height: u8, role: VisitRole) -> Fallible<TreePage<'a>> {
        self.search.trace.visit(id, height, role);
        if let Some(step) = self
            .finger
            .as_mut()
            .and_then(|finger| finger.path.get_mut(usize::from(height)))
        {
            *step = id;
        }
        let page = self.search.tree.page(id, height)?;
        prefetch_start(page);
        if self.search.probe.word().is_none() {
            // Slots start after the fences, which may be long.
            (192..512)
                .step_by(64)
                .for_each(|line| prefetch(page.0, line));
        }
        Ok(page)
    }
}

impl<'a, P: Probe, T: Trace> Kernel for Descent<'_, 'a, '_, P, T> {
    type Output = Fallible<TreePage<'a>>;

    #[inline(always)]
    fn run<L: Lanes>(mut self, lanes: L) -> Self::Output {
        let state = self.search.tree.state;
        let (mut page, mut height) = match self.from {
            Some(node) => (node, node.height()),
            None => (
                self.enter(state.root, state.height, VisitRole::Root)?,
                state.height,
            ),
        };
        while height > 0 {
            let (_, child) = self.search.route(lanes, page)?;
            height -= 1;
            page = self.enter(child, height, VisitRole::Child)?;
        }
        Ok(page)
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
            let (position, child) = self.search.route(lanes, node)?;
            if node.height() <= self.height {
                return Ok((node, position));
            }
            node = tree.page(child, node.height() - 1)?;
        }
    }
}

impl<'a, P: Probe, T: Trace> Search<'_, 'a, P, T> {
    /// The position and the id of the child whose range holds the key.
    #[inline(always)]
    fn route(&mut self, lanes: impl Lanes, node: TreePage<'a>) -> Fallible<(usize, PageId)> {
        if !node.is(Kind::Large) {
            let position = node.rank(lanes, self.probe).at_most.saturating_sub(1);
            return Ok((position, node.child(position)));
        }
        let (tree, height, node) = (self.tree, node.height(), LargeNode(node));
        let end = match self.probe.word() {
            Some(word) => node.at_most(lanes, word),
            None => {
                let tied = node.tied(lanes, self.probe.with_bytes(|key| head(key, 0)));
                self.settle_by_fences(tied.start.max(1)..tied.end, height, 0, |piece| {
                    tree.child_in(&node.piece(piece), 0)
                })?
            }
        };
        let number = end.saturating_sub(1);
        let piece = node.piece(number);
        match piece.source {
            Source::Child(child) => Ok((node.start(number), child)),
            Source::Body { id, index } => {
                self.trace.visit(id, height, VisitRole::Body);
                let body = tree.body(id)?;
                let found =
                    self.route_body(lanes, &body, index..index + piece.len.max(1), height)?;
                let found = found.ok_or_else(|| tree.bad_body(id))?;
                Ok((node.start(number) + found - index, body.child(found)))
            }
        }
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
        if let Some(word) = self.probe.word() {
            return Ok(rank(lanes, body.heads, body.index, word).map(|end| within(end) - 1));
        }
        let skip = body.prefix.len();
        let (order, key_head) = self.probe.with_bytes(|key| {
            (
                compare(key.get(..skip).unwrap_or(key), body.prefix, 0),
                head(key, skip),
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
        Ok(Some(
            self.settle_by_fences(tied, height, skip, |index| Ok(body.child(index)))? - 1,
        ))
    }

    /// The end of those `tied` children of a node whose low fences are at most the key. The
    /// fences and the key share their first `skip` bytes.
    #[inline(always)]
    fn settle_by_fences(
        &mut self,
        tied: Range<usize>,
        height: u8,
        skip: usize,
        child: impl Fn(usize) -> Fallible<PageId>,
    ) -> Fallible<usize> {
        let rank = settle(
            tied,
            NO_HINT,
            #[inline(always)]
            |position| {
                let page = self.tree.page(child(position)?, height - 1)?;
                self.trace.visit(page.id(), height - 1, VisitRole::Fence);
                Fallible::Ok(self.probe.with_bytes(
                    #[inline(always)]
                    |key| compare(page.low(), key, skip),
                ))
            },
        );
        Ok(rank?.at_most)
    }
}
