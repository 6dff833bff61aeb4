//! The way through a large node: to a piece by its page, and within it by the body.

use std::cmp::Ordering;
use std::ops::Range;

use super::context::Search;
use super::policy::PIECES_FOR_BODY_SEARCH;
use super::trace::{Trace, VisitRole};
use crate::error::Fallible;
use crate::index::page::{Body, Heads, LargeNode, NO_HINT, SearchKey, Source, break_tie};
use crate::pager::PageId;
use crate::search::{Lanes, head, rank};

/// The index, within `live`, of the child whose range holds the key. `None` if the body is unsound.
/// `order_of_fence` compares a child's low fence with the key, where the body cannot.
#[inline(always)]
fn route_in_body<E>(
    lanes: impl Lanes,
    body: &Body<'_>,
    live: Range<usize>,
    sought: impl SearchKey,
    mut order_of_fence: impl FnMut(PageId) -> Result<Ordering, E>,
) -> Result<Option<usize>, E> {
    debug_assert!(!live.is_empty());
    let within = |end: usize| end.max(live.start + 1).min(live.end);
    if let Some(word) = sought.word() {
        return Ok(rank(lanes, body.heads, body.index, word).map(|end| within(end) - 1));
    }
    sought.with_bytes(
        #[inline(always)]
        |key| {
            let prefix = body.plan.prefix;
            match lanes.compare(key.get(..prefix.len()).unwrap_or(key), prefix) {
                Ordering::Less => return Ok(Some(live.start)),
                Ordering::Greater => return Ok(Some(live.end - 1)),
                Ordering::Equal => {}
            }
            let key_head = head(key, prefix.len());
            let Some(end) = rank(lanes, body.heads, body.index, key_head) else {
                return Ok(None);
            };
            let key_suffix = key.get(prefix.len() + 8..).unwrap_or_default();
            let key_suffix = key_suffix
                .get(..body.plan.suffix_width)
                .unwrap_or(key_suffix);
            let rank = break_tie(
                within(body.start_of_tie(end, key_head))..within(end),
                NO_HINT,
                #[inline(always)]
                |index| {
                    let suffix = body
                        .suffix(index)
                        .get(..key_suffix.len())
                        .unwrap_or_default();
                    match lanes.compare(suffix, key_suffix) {
                        Ordering::Equal => order_of_fence(body.child(index)),
                        order => Ok(order),
                    }
                },
            );
            Ok(Some(rank?.at_most - 1))
        },
    )
}

impl<'a, K: SearchKey, T: Trace> Search<'_, 'a, K, T> {
    /// The position and the id of the child whose range holds the key.
    #[inline(always)]
    pub(super) fn route_large(
        &mut self,
        lanes: impl Lanes,
        node: LargeNode<'a>,
    ) -> Fallible<(usize, PageId)> {
        let (tree, height) = (self.tree, node.0.height());
        debug_assert!(height > 0, "a bucket is never routed through");
        let (start, len, source) = if node.0.count() == 1 {
            (0, node.degree(), node.source(0))
        } else {
            let number = match self.sought.word() {
                Some(word) => node.at_most(lanes, word).saturating_sub(1),
                None => {
                    let tied = node.tied(lanes, self.sought.with_bytes(|key| head(key, 0)));
                    let tied = tied.start.max(1)..tied.end;
                    if let Some(found) = self.route_by_body_alone(lanes, node, tied.clone()) {
                        return Ok(found);
                    }
                    self.piece_among_tied(lanes, node, tied)?
                }
            };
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
        let found = route_in_body(
            lanes,
            &body,
            first..first + len.max(1),
            self.sought,
            #[inline(always)]
            |child| self.order_of_fence(lanes, child, height),
        )?;
        let found = found.ok_or_else(|| tree.bad_body(id))?;
        debug_assert!((first..first + len.max(1)).contains(&found));
        Ok((start + found - first, body.child(found)))
    }

    /// Where pieces tie, as all do if keys have long prefixes, this reads no child's fence. Parts
    /// of the body are outdated, so its answer counts only if a piece has both its neighbours too.
    #[inline(always)]
    fn route_by_body_alone(
        &mut self,
        lanes: impl Lanes,
        node: LargeNode<'a>,
        tied: Range<usize>,
    ) -> Option<(usize, PageId)> {
        let mut pieces = tied.start - 1..tied.end;
        if pieces.len() < PIECES_FOR_BODY_SEARCH {
            return None;
        }
        let id = pieces.clone().find_map(|piece| node.piece(piece).body())?;
        self.trace.visit(id, node.0.height(), VisitRole::Body);
        let body = self.tree.whole_body(id).ok()?;
        let all = 0..body.plan.len.max(1);
        let found = route_in_body(lanes, &body, all, self.sought, |_| Err(())).ok()??;
        pieces.find_map(
            #[inline(always)]
            |number| {
                let piece = node.piece(number);
                let Source::Body { id: listed, index } = piece.source else {
                    return None;
                };
                (listed == id && index < found && found + 1 < index + piece.len)
                    .then(|| (node.start(number) + found - index, body.child(found)))
            },
        )
    }

    /// The piece that holds the key, given that it is one of `tied` or the one before them.
    #[inline(always)]
    fn piece_among_tied(
        &mut self,
        lanes: impl Lanes,
        node: LargeNode<'a>,
        tied: Range<usize>,
    ) -> Fallible<usize> {
        debug_assert!(tied.start > 0, "the first piece has no fence to compare");
        let rank = break_tie(
            tied,
            NO_HINT,
            #[inline(always)]
            |piece| {
                let child = self.tree.child_in(&node.piece(piece), 0)?;
                self.order_of_fence(lanes, child, node.0.height())
            },
        );
        Ok(rank?.at_most - 1)
    }

    /// Compares the low fence of a child of a node at `height` with the key.
    #[inline(always)]
    fn order_of_fence(
        &mut self,
        lanes: impl Lanes,
        child: PageId,
        height: u8,
    ) -> Fallible<Ordering> {
        self.trace.visit(child, height - 1, VisitRole::Fence);
        let low = self.tree.page(child, height - 1)?.low();
        Ok(self.sought.with_bytes(
            #[inline(always)]
            |key| lanes.compare(low, key),
        ))
    }
}
