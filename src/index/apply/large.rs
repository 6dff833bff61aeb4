//! Changes to the piece list of a large node, and the three steps of a rebuild.

use std::ops::Range;

use super::target::Target;
use crate::error::Fallible;
use crate::index::page::{
    Body, BodyPlan, Fences, Kind, LargeNode, Misfit, PageHeader, Piece, Source, TreePage,
};
use crate::pager::{Page, PageId};
use crate::search::head;

/// Splits between two pieces. No body may serve both sides, and a draft stays on the left.
pub(super) fn split(
    old: TreePage<'_>,
    keep: usize,
    [left, right]: [(PageHeader, Fences<'_>); 2],
) -> Result<[Box<Page>; 2], Misfit> {
    let node = LargeNode(old);
    let boundary = node.piece_at(keep);
    if node.start(boundary) != keep || !node.divides_at(boundary) {
        return Err("a body or the draft straddles the split");
    }
    let pieces: Vec<_> = node.pieces().collect();
    Ok([
        LargeNode::build(left.0, left.1, &pieces[..boundary], node.draft())?,
        LargeNode::build(right.0, right.1, &pieces[boundary..], None)?,
    ])
}

/// Lists the pieces of both in one page. Of two drafts, gives back the right one to be freed.
pub(super) fn join(
    left: TreePage<'_>,
    right: TreePage<'_>,
    header: PageHeader,
    fences: Fences<'_>,
) -> Result<(Box<Page>, Option<PageId>), Misfit> {
    if !right.is(Kind::Large) {
        return Err("neighbours differ in their layouts");
    }
    let (left, right) = (LargeNode(left), LargeNode(right));
    let dropped = left.draft().and(right.draft());
    let mut pieces: Vec<_> = left.pieces().collect();
    pieces.extend(right.pieces().enumerate().map(|(number, piece)| Piece {
        head: if number == 0 {
            head(right.0.low(), 0)
        } else {
            piece.head
        },
        draft_index: piece.draft_index.filter(|_| dropped.is_none()),
        ..piece
    }));
    Ok((
        LargeNode::build(header, fences, &pieces, left.draft().or(right.draft()))?,
        dropped,
    ))
}

impl Target<'_> {
    /// The pieces that list the node's children at `positions`, cut to fit.
    fn pieces_within(&self, node: LargeNode<'_>, positions: Range<usize>) -> Fallible<Vec<Piece>> {
        let tree = self.tree();
        let mut pieces = Vec::new();
        for (number, mut piece) in node.pieces().enumerate() {
            let start = node.start(number);
            let skipped = positions.start.saturating_sub(start);
            piece.len = piece
                .len
                .min(positions.end.saturating_sub(start))
                .saturating_sub(skipped);
            if piece.len == 0 {
                continue;
            }
            if let Source::Body { id, index } = piece.source
                && skipped > 0
            {
                piece.source = Source::Body {
                    id,
                    index: index + skipped,
                };
                piece.draft_index = piece.draft_index.map(|index| index + skipped);
                piece.head = head(
                    tree.page(tree.child_in(&piece, 0)?, node.0.height() - 1)?
                        .low(),
                    0,
                );
            }
            pieces.push(piece);
        }
        Ok(pieces)
    }

    /// Gives a node new pieces and a new draft, and frees the extents that it no longer uses.
    fn relist(&mut self, id: PageId, pieces: &[Piece], draft: Option<PageId>) -> Fallible<()> {
        let old = self.tree().large_node(id)?;
        let new = LargeNode::build(*old.0.header(), old.0.fences(), pieces, draft)
            .map_err(|cause| self.misfit(id, cause))?;
        let (mut unused, used) = (old.extents(), LargeNode(TreePage(&new)).extents());
        unused.retain(|extent| !used.contains(extent));
        self.store(&new)?;
        unused
            .into_iter()
            .try_for_each(|extent| self.edit.free(extent))
    }

    pub(super) fn splice_large(
        &mut self,
        id: PageId,
        removed: Range<usize>,
        added: Option<(&[u8], PageId)>,
    ) -> Fallible<()> {
        let node = self.tree().large_node(id)?;
        let mut pieces = self.pieces_within(node, 0..removed.start)?;
        pieces.extend(added.map(|(low, child)| Piece {
            head: head(low, 0),
            len: 1,
            source: Source::Child(child),
            draft_index: None,
        }));
        pieces.extend(self.pieces_within(node, removed.end..node.0.degree())?);
        self.relist(id, &pieces, node.draft())
    }

    pub(super) fn begin_rebuild(
        &mut self,
        id: PageId,
        draft: PageId,
        plan: BodyPlan<'_>,
    ) -> Fallible<()> {
        let (node, len) = (self.tree().large_node(id)?, plan.len);
        if !(1..=node.0.degree()).contains(&len) || !plan.is_valid() {
            return Err(self.misfit(id, "the draft's sizes are impossible"));
        }
        let mut pieces = self.pieces_within(node, 0..len)?;
        pieces.extend(self.pieces_within(node, len..node.0.degree())?);
        let mut position = 0;
        for piece in &mut pieces {
            piece.draft_index = (position < len).then_some(position);
            position += piece.len;
        }
        self.edit
            .create_extent(draft, &plan.opening(), plan.max_size())?;
        self.state.list_busy(id);
        self.relist(id, &pieces, Some(draft))
    }

    fn draft_of(&self, node: PageId) -> Fallible<(PageId, Body<'_>)> {
        let draft = self
            .tree()
            .large_node(node)?
            .draft()
            .ok_or_else(|| self.misfit(node, "the node has no draft"))?;
        Ok((draft, self.tree().body(draft)?))
    }

    pub(super) fn extend_draft(&mut self, node: PageId, bytes: &[u8]) -> Fallible<()> {
        let (draft, body) = self.draft_of(node)?;
        let capacity = body.plan.max_size();
        if self.edit.pages().extent(draft)?.len() + bytes.len() > capacity {
            return Err(self.misfit(node, "the draft outgrows every possible body"));
        }
        self.state.list_busy(node);
        self.edit.extend_extent(draft, bytes, capacity)
    }

    pub(super) fn finish_rebuild(&mut self, id: PageId) -> Fallible<()> {
        let (draft, body) = self.draft_of(id)?;
        if !body.has_columns() {
            return Err(self.misfit(id, "the draft is not whole"));
        }
        let mut pieces: Vec<Piece> = Vec::new();
        for piece in self.tree().large_node(id)?.pieces() {
            let source = piece
                .draft_index
                .map_or(piece.source, |index| Source::Body { id: draft, index });
            match pieces.last_mut() {
                Some(last) if matches!(last.source, Source::Body { id, index } if source == Source::Body { id, index: index + last.len }) =>
                {
                    last.len += piece.len;
                }
                _ => pieces.push(Piece { source, ..piece }),
            }
        }
        self.state.unlist_busy(id);
        self.relist(id, &pieces, None)
    }
}
