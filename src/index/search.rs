//! Finding a key: from the root, or from a finger by a climb and a descent.
//!
//! The instruction set and the form of the key are chosen once, and the whole search is inlined
//! under that choice.

use std::ops::Range;

use super::finger::{FINGER_HEIGHTS, Finger};
use super::key::{Probe, compare, head};
use super::page::{Body, Kind, LargeNode, NO_HINT, Side, Source, TreePage, settle, tied};
use super::tree::Tree;
use crate::error::Fallible;
use crate::pager::PageId;
use crate::search::{Kernel, Lanes, prefetch, rank};

/// Where a key is, or would be.
#[derive(Clone, Copy)]
pub struct Spot<'a> {
    /// The bucket whose range holds the key.
    pub bucket: TreePage<'a>,
    /// How many of its keys are smaller.
    pub slot: u32,
    /// Whether the key is in that slot.
    pub found: bool,
}

/// Why a search read a page.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VisitRole {
    /// The finger named it, and its range was tested.
    Finger,
    /// It is beside a page that the finger named, and its range was tested.
    Neighbour,
    /// It is the root.
    Root,
    /// Its parent chose it.
    Child,
    /// It is a node's body.
    Body,
    /// Its low fence settled a tie between heads.
    Fence,
    /// It is an ancestor, tested to keep the finger right after a step sideways.
    Ancestor,
}

/// One page or body that a search read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Visit {
    /// Its id.
    pub page: PageId,
    /// Its height, or for a body its node's.
    pub height: u8,
    /// Why it was read.
    pub role: VisitRole,
}

/// Watches a search. The unit type does not, at no cost.
trait Trace {
    #[inline(always)]
    fn visit(&mut self, _page: PageId, _height: u8, _role: VisitRole) {}
}

impl Trace for () {}

impl Trace for &mut Vec<Visit> {
    fn visit(&mut self, page: PageId, height: u8, role: VisitRole) {
        self.push(Visit { page, height, role });
    }
}

/// Where a search starts, and what it leaves behind.
trait Start {
    /// How many heights of the finger to try before the root.
    const REACH: usize;
    fn finger(&mut self) -> Option<&mut Finger>;
}

struct FromRoot;

impl Start for FromRoot {
    const REACH: usize = 0;

    #[inline(always)]
    fn finger(&mut self) -> Option<&mut Finger> {
        None
    }
}

struct FromFinger<'f, const REACH: usize>(&'f mut Finger);

impl<const REACH: usize> Start for FromFinger<'_, REACH> {
    const REACH: usize = REACH;

    #[inline(always)]
    fn finger(&mut self) -> Option<&mut Finger> {
        Some(self.0)
    }
}

struct Search<'t, 'a, P, S, T> {
    tree: &'t Tree<'a>,
    probe: P,
    start: S,
    trace: T,
}

impl<'a, P: Probe, S: Start, T: Trace> Kernel for Search<'_, 'a, P, S, T> {
    type Output = Fallible<Spot<'a>>;

    #[inline(always)]
    fn run<L: Lanes>(mut self, lanes: L) -> Self::Output {
        let mut hint = NO_HINT;
        let mut page = match self.climb(&mut hint) {
            Some(page) => page,
            None => self.enter(
                self.tree.state.root,
                self.tree.state.height,
                VisitRole::Root,
            )?,
        };
        while page.height() > 0 {
            let (_, child) = self.route(lanes, page)?;
            page = self.enter(child, page.height() - 1, VisitRole::Child)?;
        }
        let rank = page.rank(lanes, self.probe, hint);
        let slot = (rank.at_most - usize::from(rank.exact)) as u32;
        if let Some(finger) = self.start.finger() {
            finger.slot = slot;
        }
        Ok(Spot {
            bucket: page,
            slot,
            found: rank.exact,
        })
    }
}

impl<'a, P: Probe, S: Start, T: Trace> Search<'_, 'a, P, S, T> {
    /// The lowest page, among the finger's and their neighbours, whose range holds the key.
    #[inline(always)]
    fn climb(&mut self, hint: &mut usize) -> Option<TreePage<'a>> {
        let (tree, probe) = (self.tree, self.probe);
        let finger = self.start.finger()?;
        if let Some(bucket) = tree.hinted(finger.path[0], 0) {
            self.trace.visit(bucket.id(), 0, VisitRole::Finger);
            let side = bucket.side(probe);
            if side == Side::Inside {
                *hint = finger.slot as usize;
                return Some(bucket);
            }
            if S::REACH > 1
                && !is_far(bucket, probe)
                && let Some(neighbour) = self.step_sideways(bucket, side)
            {
                return Some(neighbour);
            }
        }
        for height in 1..tree.state.height.min(S::REACH as u8) {
            let Some(node) = tree.hinted(self.start.finger()?.path[usize::from(height)], height)
            else {
                continue;
            };
            self.trace.visit(node.id(), height, VisitRole::Finger);
            let found = match node.side(probe) {
                Side::Inside => Some(node),
                side => self.step_sideways(node, side),
            };
            if found.is_some() {
                return found;
            }
        }
        None
    }

    /// The neighbour on `side`, if its range holds the key. The finger then moves to it.
    #[inline(always)]
    fn step_sideways(&mut self, page: TreePage<'a>, side: Side) -> Option<TreePage<'a>> {
        let link = |page: TreePage<'_>, side| {
            if side == Side::Left {
                page.left()
            } else {
                page.right()
            }
        };
        let neighbour = self.tree.hinted(link(page, side), page.height())?;
        prefetch_start(neighbour);
        self.trace
            .visit(neighbour.id(), page.height(), VisitRole::Neighbour);
        if neighbour.side(self.probe) != Side::Inside {
            return None;
        }
        let path = &mut self.start.finger()?.path;
        *path.get_mut(usize::from(page.height()))? = neighbour.id();
        // The step may have crossed into another parent. Without this, a long walk would leave
        // the ancestors behind, and a later search would cost by the walk's length.
        for height in page.height() + 1..self.tree.state.height.min(FINGER_HEIGHTS as u8) {
            let Some(ancestor) = self.tree.hinted(path[usize::from(height)], height) else {
                break;
            };
            self.trace.visit(ancestor.id(), height, VisitRole::Ancestor);
            match ancestor.side(self.probe) {
                Side::Inside => break,
                side => path[usize::from(height)] = link(ancestor, side),
            }
        }
        Some(neighbour)
    }

    #[inline(always)]
    fn enter(&mut self, id: PageId, height: u8, role: VisitRole) -> Fallible<TreePage<'a>> {
        if let Some(page) = self.tree.pages.ready(id) {
            prefetch_start(TreePage(page));
        }
        self.trace.visit(id, height, role);
        if let Some(step) = self
            .start
            .finger()
            .and_then(|finger| finger.path.get_mut(usize::from(height)))
        {
            *step = id;
        }
        self.tree.page(id, height)
    }

    /// The position and the id of the child whose range holds the key.
    #[inline(always)]
    fn route(&mut self, lanes: impl Lanes, node: TreePage<'a>) -> Fallible<(usize, PageId)> {
        if !node.is(Kind::Large) {
            let position = node
                .rank(lanes, self.probe, NO_HINT)
                .at_most
                .saturating_sub(1);
            return Ok((position, node.child(position)));
        }
        let (tree, height, node) = (self.tree, node.height(), LargeNode(node));
        let key_head = head(self.probe.bytes(), 0);
        let at_most = |head| node.heads_at_most(lanes, head);
        let mut end = at_most(key_head);
        if self.probe.word().is_none() {
            let tied = tied(end, key_head, |piece| node.head(piece), at_most);
            end = self.settle_by_fences(tied.start.max(1)..end, height, |piece| {
                tree.child_in(&node.piece(piece), 0)
            })?;
        }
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
        let at_most = |head| rank(lanes, body.heads, body.index, head);
        let within = |end: usize| end.max(live.start + 1).min(live.end);
        if let Some(word) = self.probe.word() {
            return Ok(at_most(word).map(|end| within(end) - 1));
        }
        let probe = self.probe;
        let key = probe.bytes();
        let order = compare(key.get(..body.prefix.len()).unwrap_or(key), body.prefix, 0);
        if order.is_ne() {
            return Ok(Some(if order.is_lt() {
                live.start
            } else {
                live.end - 1
            }));
        }
        let key_head = head(key, body.prefix.len());
        let Some(end) = at_most(key_head) else {
            return Ok(None);
        };
        let tied = tied(
            end,
            key_head,
            |index| body.head(index),
            |head| at_most(head).unwrap_or(0),
        );
        let end = self.settle_by_fences(within(tied.start)..within(end), height, |index| {
            Ok(body.child(index))
        })?;
        Ok(Some(end - 1))
    }

    /// The end of those `tied` children of a node whose low fences are at most the key.
    #[inline(always)]
    fn settle_by_fences(
        &mut self,
        tied: Range<usize>,
        height: u8,
        child: impl Fn(usize) -> Fallible<PageId>,
    ) -> Fallible<usize> {
        let order = |position| {
            let page = self.tree.page(child(position)?, height - 1)?;
            self.trace.visit(page.id(), height - 1, VisitRole::Fence);
            Ok(compare(page.low(), self.probe.bytes(), 0))
        };
        settle(tied, NO_HINT, order).map(|rank| rank.at_most)
    }
}

/// Whether the key is so many bucket widths away that the neighbour, which is probably not in the
/// cache, is not worth a look. A wrong guess costs one test of the parent or of its neighbour.
#[inline(always)]
fn is_far(bucket: TreePage<'_>, probe: impl Probe) -> bool {
    probe
        .word()
        .zip(bucket.word_fences())
        .is_some_and(|(word, (low, high))| {
            let distance = if word < low {
                low - word
            } else {
                word.wrapping_sub(high)
            };
            distance > high.wrapping_sub(low)
        })
}

/// The lines that a search reads before it knows where in the page to look.
#[inline(always)]
fn prefetch_start(page: TreePage<'_>) {
    prefetch(page.0, 64);
    prefetch(page.0, 128);
}

/// Finds the node at some height whose range holds a key, and the key's child in it.
struct Locate<'t, 'a, 'k>(Search<'t, 'a, &'k [u8], FromRoot, ()>, u8);

impl<'a> Kernel for Locate<'_, 'a, '_> {
    type Output = Fallible<(TreePage<'a>, usize)>;

    #[inline(always)]
    fn run<L: Lanes>(self, lanes: L) -> Self::Output {
        let Self(mut search, height) = self;
        let mut node = search
            .tree
            .page(search.tree.state.root, search.tree.state.height)?;
        loop {
            let (position, child) = search.route(lanes, node)?;
            if node.height() <= height {
                return Ok((node, position));
            }
            node = search.tree.page(child, node.height() - 1)?;
        }
    }
}

impl<'a> Tree<'a> {
    #[inline(always)]
    fn search(&self, key: &[u8], start: impl Start, trace: impl Trace) -> Fallible<Spot<'a>> {
        match <[u8; 8]>::try_from(key) {
            Ok(probe) if self.state.shape.key_width == Some(8) => self.cpu.run(Search {
                tree: self,
                probe,
                start,
                trace,
            }),
            _ => self.cpu.run(Search {
                tree: self,
                probe: key,
                start,
                trace,
            }),
        }
    }

    /// Searches from the root.
    pub fn find(&self, key: &[u8]) -> Fallible<Spot<'a>> {
        self.search(key, FromRoot, ())
    }

    /// Searches from `finger`, and moves it.
    pub fn find_near(&self, finger: &mut Finger, key: &[u8]) -> Fallible<Spot<'a>> {
        self.search(key, FromFinger::<FINGER_HEIGHTS>(finger), ())
    }

    /// Tries only the finger's bucket before the root, for keys that are either very near or anywhere.
    pub(super) fn find_here_or_from_root(
        &self,
        finger: &mut Finger,
        key: &[u8],
    ) -> Fallible<Spot<'a>> {
        self.search(key, FromFinger::<1>(finger), ())
    }

    /// [`Self::find_near`], which also lists the pages that it reads.
    #[cfg(feature = "unstable")]
    pub fn trace(
        &self,
        finger: &mut Finger,
        key: &[u8],
        visits: &mut Vec<Visit>,
    ) -> Fallible<Spot<'a>> {
        self.search(key, FromFinger::<FINGER_HEIGHTS>(finger), visits)
    }

    /// The parent of a page that is not the root, and the page's position in it.
    pub(super) fn parent_of(&self, page: TreePage<'a>) -> Fallible<(TreePage<'a>, usize)> {
        if page.height() < self.state.height {
            let search = Search {
                tree: self,
                probe: page.low(),
                start: FromRoot,
                trace: (),
            };
            let (parent, position) = self.cpu.run(Locate(search, page.height() + 1))?;
            if self.child_at(parent, position)? == page.id() {
                return Ok((parent, position));
            }
        }
        Err(self
            .pages
            .corrupt(page.id(), "a search for its low fence does not lead to it"))
    }
}
