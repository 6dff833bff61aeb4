//! Checks that a large node's pieces, bodies and draft describe its children.

use super::tree::TreeCheck;
use crate::error::Fallible;
use crate::index::page::{Body, LargeNode, Piece, Source};
use crate::pager::PageId;
use crate::search::head;
use crate::search::{Kernel, Lanes, rank};

/// Whether a body's search structure ranks each head, and the numbers beside it, as a binary search does.
struct IndexIsRight<'a>(Body<'a>);

impl Kernel for IndexIsRight<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<L: Lanes>(self, lanes: L) -> bool {
        let body = self.0;
        let heads: Vec<u64> = (0..body.plan.len).map(|index| body.head(index)).collect();
        let gaps = heads.windows(2).map(|pair| pair[0].midpoint(pair[1]));
        let mut queries = heads
            .iter()
            .flat_map(|&head| [head.wrapping_sub(1), head, head.wrapping_add(1)])
            .chain(gaps);
        heads.is_sorted()
            && queries.all(|query| {
                rank(lanes, body.heads, body.index, query)
                    == Some(heads.partition_point(|&head| head <= query))
            })
    }
}

/// Whether a draft's columns hold whole items, and its heads so far ascend.
fn can_be_continued(draft: &Body<'_>) -> bool {
    let heads = (0..draft.heads.len() / 8).map(|index| draft.head(index));
    draft.heads.len().is_multiple_of(8)
        && draft.children.len().is_multiple_of(4)
        && draft.suffixes.len().is_multiple_of(draft.plan.suffix_width)
        && heads.is_sorted()
}

impl<'a> TreeCheck<'a> {
    pub(super) fn large_node(&mut self, node: LargeNode<'a>) -> Fallible<()> {
        let tree = self.tree;
        let mut sound = true;
        for id in node.extents() {
            let Some(body) = self.absorb(tree.body(id))?.filter(|_| self.own(id)) else {
                sound = false;
                continue;
            };
            let in_use = node.pieces().any(|piece| piece.body() == Some(id));
            let is_right = match Some(id) == node.draft() {
                true => !in_use && can_be_continued(&body),
                false => body.has_columns() && tree.cpu.run(IndexIsRight(body)),
            };
            if !is_right {
                self.absorb(Err::<(), _>(tree.bad_body(id)))?;
                sound = false;
            }
        }
        if !node
            .pieces()
            .filter_map(|piece| Some((piece.draft_index?, piece.len)))
            .is_sorted_by(|first, second| first.0 + first.1 <= second.0)
        {
            self.fault(node.0.id(), "expected its pieces in the order of the draft");
        }
        for (number, piece) in node.pieces().enumerate().filter(|_| sound) {
            let checked = self.piece(node, number, &piece);
            self.absorb(checked)?;
        }
        Ok(())
    }

    fn piece(&mut self, node: LargeNode<'a>, number: usize, piece: &Piece) -> Fallible<()> {
        let tree = self.tree;
        let mut listings = Vec::new();
        if let Source::Body { id, index } = piece.source {
            listings.push((id, tree.body(id)?, index));
        }
        if let Some((id, index)) = node.draft().zip(piece.draft_index) {
            listings.push((id, tree.body(id)?, index));
        }
        let whole_keys = tree.state.shape.key_width == Some(8);
        if let Some((id, ..)) = listings.iter().find(|(_, body, index)| {
            index + piece.len > body.plan.len || (whole_keys && !body.plan.prefix.is_empty())
        }) {
            return Err(tree.pages.corrupt(
                *id,
                "a piece runs past its end, or it has a prefix that its keys cannot",
            ));
        }
        for offset in 0..piece.len {
            let child = tree.page(tree.child_in(piece, offset)?, node.0.height() - 1)?;
            if offset == 0 && number > 0 {
                self.expect(
                    node.0.id(),
                    "a piece with the head",
                    head(child.low(), 0),
                    piece.head,
                );
            }
            for &(id, body, index) in &listings {
                let index = index + offset;
                if index < body.children.len() / 4 {
                    self.expect(id, "the child", child.id(), body.child(index));
                }
                let head_matters = index > 0 && child.left() != PageId::NONE;
                let (own, written) = (
                    head(child.low(), body.plan.prefix.len()),
                    body.heads.len() / 8,
                );
                let has_head = match index < written {
                    true => own == body.head(index),
                    false => own >= body.head(written.wrapping_sub(1)),
                };
                let has_suffix = body
                    .plan
                    .suffix_of(child.low())
                    .starts_with(body.suffix(index));
                if head_matters
                    && !(child.low().starts_with(body.plan.prefix) && has_head && has_suffix)
                {
                    self.fault(
                        id,
                        format!(
                            "expected the head and tail at index {index} to match the low fence of page {}",
                            child.id()
                        ),
                    );
                }
            }
        }
        Ok(())
    }
}
