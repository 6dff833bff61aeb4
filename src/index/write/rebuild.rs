//! Building a large node's next body, a bounded piece at a time, while the old pieces serve.
//!
//! A draft grows in four phases: the children's heads, their ids, the search structure in memory,
//! and that structure's bytes. Its length tells which is next. A child that has changed since the
//! draft began gets a filler, as no piece will ever point there.

use super::Writer;
use crate::error::Fallible;
use crate::index::Step;
use crate::index::key::{common_prefix, head};
use crate::index::page::{Body, LargeNode};
use crate::pager::PageId;
use crate::search::{Builder, max_index_len, max_work};

impl Writer<'_> {
    /// A rebuild lags once the head lists more pieces than this.
    pub(super) fn rebuild_lag(&self) -> usize {
        self.target.geometry.piece_limit() / 2
    }

    /// Starts a body for the node's first `len` children, in place of any draft.
    pub(super) fn begin_rebuild(&mut self, node: PageId, len: usize) -> Fallible<()> {
        let tree = self.tree();
        let page = tree.large_node(node)?.0;
        let mut prefix = Vec::new();
        if len > 1 && tree.state.shape.key_width.is_none_or(|width| width > 8) {
            let (second, last) = (
                tree.child_page(page, 1)?.low(),
                tree.child_page(page, len - 1)?.low(),
            );
            prefix.extend_from_slice(&second[..common_prefix(second, last)]);
        }
        let draft = self.new_id()?;
        self.workshop.builders.spend(draft);
        self.perform(Step::RebuildBegin {
            node,
            draft,
            len,
            prefix: &prefix,
        })
    }

    /// After a change to a node whose rebuild lags, does a share large enough that the rebuild
    /// ends before the head is full. Updates alone keep up, except in bursts or with long keys.
    pub(super) fn keep_pace(&mut self, id: PageId) -> Fallible<()> {
        let node = self.tree().large_node(id)?.0;
        if node.count() <= self.rebuild_lag() {
            return Ok(());
        }
        let whole = 2 * node.degree() + max_work(node.degree()) + max_index_len(node.degree()) / 8;
        self.advance_rebuild(
            id,
            (2 * whole).div_ceil(self.target.geometry.pending as usize),
        )
    }

    /// The last resort for a head that is full: a whole rebuild at once.
    pub(super) fn force_rebuild(&mut self, id: PageId) -> Fallible<()> {
        self.workshop.counters.rebuilds_forced += 1;
        match self.tree().large_node(id)?.draft() {
            Some(_) => self.advance_rebuild(id, usize::MAX),
            None => self.plan_large(id),
        }
    }

    /// Finishes the rebuilds that an earlier handle left. It is called before a table's first
    /// update, or writers that each live for a few updates would start them over for ever.
    pub fn finish_rebuilds(&mut self) -> Fallible<()> {
        for node in self.target.state.busy {
            if node != PageId::NONE && self.target.state.busy.contains(&node) {
                self.advance_rebuild(node, usize::MAX)?;
            }
        }
        Ok(())
    }

    /// Does about `budget` units of the node's rebuild, or fewer if that ends it.
    #[inline(never)]
    pub(super) fn advance_rebuild(&mut self, id: PageId, mut budget: usize) -> Fallible<()> {
        while budget > 0 {
            let tree = self.target.tree();
            let node = tree.large_node(id)?;
            let draft = node.draft().ok_or_else(|| {
                tree.pages
                    .corrupt(id, "it is listed as being rebuilt, but has no draft")
            })?;
            let body = tree.body(draft)?;
            let (work, bytes) = if body.children.len() < 4 * body.len {
                self.gather(node, &body, budget)?
            } else {
                let Some(builder) = self.workshop.builders.get(draft) else {
                    if body.index.is_empty() {
                        self.workshop
                            .builders
                            .add(draft, Builder::new(self.workshop.node_search, body.len));
                    } else {
                        // Another release's builder may have written these bytes.
                        self.begin_rebuild(id, body.len.min(node.0.degree()))?;
                    }
                    continue;
                };
                match builder
                    .finished()
                    .map(|index| index.get(body.index.len()..).unwrap_or_default())
                {
                    None => (builder.advance(body.heads, budget), Vec::new()),
                    Some([]) => {
                        self.workshop.builders.spend(draft);
                        self.perform(Step::RebuildFinish { node: id })?;
                        return self.plan_large(id);
                    }
                    Some(rest) => {
                        let bytes = &rest[..rest.len().min(budget.saturating_mul(8))];
                        (bytes.len().div_ceil(8), bytes.to_vec())
                    }
                }
            };
            if !bytes.is_empty() {
                self.perform(Step::RebuildProgress {
                    node: id,
                    bytes: &bytes,
                })?;
            }
            self.workshop.counters.rebuild_work += work as u64;
            budget = budget.saturating_sub(work.max(1));
        }
        Ok(())
    }

    /// The next heads or, once those are whole, the next ids, for up to `budget` children.
    fn gather(
        &self,
        node: LargeNode<'_>,
        body: &Body<'_>,
        budget: usize,
    ) -> Fallible<(usize, Vec<u8>)> {
        let tree = self.tree();
        let heads_done = body.heads.len() == 8 * body.len;
        let first = if heads_done {
            body.children.len() / 4
        } else {
            body.heads.len() / 8
        };
        let indexes = first..body.len.min(first.saturating_add(budget));
        let mut drafted = node
            .pieces()
            .filter_map(|piece| Some((piece.draft_index?, piece)))
            .peekable();
        let (mut bytes, mut last_head) = (
            Vec::new(),
            first.checked_sub(1).map_or(0, |index| body.head(index)),
        );
        for index in indexes.clone() {
            while drafted
                .next_if(|(start, piece)| start + piece.len <= index)
                .is_some()
            {}
            let child = match drafted.peek() {
                Some((start, piece)) if *start <= index => tree.child_in(piece, index - start)?,
                _ => PageId::NONE,
            };
            if heads_done {
                bytes.extend(child.0.to_le_bytes());
                continue;
            }
            if index > 0 && child != PageId::NONE {
                let low = tree.page(child, node.0.height() - 1)?.low();
                // Only a child that has become a tail table's first can lack the prefix.
                if low.starts_with(body.prefix) {
                    last_head = last_head.max(head(low, body.prefix.len()));
                }
            }
            bytes.extend(last_head.to_le_bytes());
        }
        Ok((indexes.len(), bytes))
    }
}
