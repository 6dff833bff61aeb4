//! Building a large node's next body, a bounded amount at a time, while the old pieces serve.
//!
//! A draft grows in phases: the children's heads, ids and suffixes, the search structure in memory,
//! and that structure's bytes. Its length tells which is next. A child that has changed since the
//! draft began gets a filler, as no piece will ever point there.

use super::policy::{MOST_SUFFIX_BYTES, TIE_SAMPLES, catch_up_budget, lagging_pieces};
use super::writer::Writer;
use crate::error::Fallible;
use crate::index::Step;
use crate::index::page::{Body, BodyPlan, LargeNode, MAX_SUFFIX_WIDTH, TreePage};
use crate::pager::PageId;
use crate::search::{Builder, common_prefix, head, max_work};

impl Writer<'_> {
    /// Starts a body for the node's first `len` children, in place of any draft.
    pub(super) fn begin_rebuild(&mut self, node: PageId, len: usize) -> Fallible<()> {
        let (prefix, suffix_width) =
            self.prefix_and_suffix_width(self.tree().large_node(node)?.0, len)?;
        let draft = self.new_id()?;
        self.context.builders.spend(draft);
        self.perform(Step::RebuildBegin {
            node,
            draft,
            plan: BodyPlan {
                len,
                prefix: &prefix,
                suffix_width,
            },
        })
    }

    /// The prefix and the suffix width for a body, from the fences of a few of its `len` children.
    fn prefix_and_suffix_width(
        &self,
        node: TreePage<'_>,
        len: usize,
    ) -> Fallible<(Vec<u8>, usize)> {
        let tree = self.tree();
        if len < 3 || tree.state.shape.key_width.is_some_and(|width| width <= 8) {
            return Ok((Vec::new(), 0));
        }
        let low = |position| tree.child_page(node, position).map(TreePage::low);
        let prefix = low(1)?[..common_prefix(low(1)?, low(len - 1)?)].to_vec();
        let (after_head, mut longest_tie) = (prefix.len() + 8, 0);
        for sample in 0..TIE_SAMPLES {
            let position = 1 + sample * (len - 2) / TIE_SAMPLES;
            let (first, second) = (low(position)?, low(position + 1)?);
            if common_prefix(first, second) >= after_head {
                longest_tie = longest_tie.max(first.len().max(second.len()) - after_head + 8);
            }
        }
        Ok((
            prefix,
            longest_tie
                .min(MAX_SUFFIX_WIDTH)
                .min(MOST_SUFFIX_BYTES / len)
                / 8
                * 8,
        ))
    }

    /// After a change to a node whose rebuild lags, does a share large enough that the rebuild
    /// ends before its list is full. Updates alone keep up, except in bursts or with long keys.
    pub(super) fn keep_pace(&mut self, id: PageId) -> Fallible<()> {
        let node = self.tree().large_node(id)?;
        let Some(draft) = node
            .draft()
            .filter(|_| node.0.count() > lagging_pieces(self.target.geometry))
        else {
            return Ok(());
        };
        let plan = self.tree().body(draft)?.plan;
        let whole = plan.len + plan.max_size() / 8 + max_work(plan.len);
        self.advance_rebuild(id, catch_up_budget(whole, self.target.geometry))
    }

    /// The last resort for a node whose list is full: a whole rebuild at once.
    pub(super) fn force_rebuild(&mut self, id: PageId) -> Fallible<()> {
        self.context.counters.rebuilds_forced += 1;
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
            let (work, bytes) = if !body.has_columns() {
                self.extend_column(node, &body, budget)?
            } else {
                let Some(builder) = self.context.builders.get(draft) else {
                    if body.index.is_empty() {
                        self.context
                            .builders
                            .add(draft, Builder::new(self.context.node_search, body.plan.len));
                    } else {
                        // Another release's builder may have written these bytes.
                        self.begin_rebuild(id, body.plan.len.min(node.0.degree()))?;
                    }
                    continue;
                };
                match builder
                    .finished()
                    .map(|index| index.get(body.index.len()..).unwrap_or_default())
                {
                    None => (builder.advance(body.heads, budget), Vec::new()),
                    Some([]) => {
                        self.context.builders.spend(draft);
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
            self.context.counters.rebuild_work += work as u64;
            budget = budget.saturating_sub(work.max(1));
        }
        Ok(())
    }

    /// The next bytes of the first column that is not whole: about `budget` units, and how many.
    fn extend_column(
        &self,
        node: LargeNode<'_>,
        body: &Body<'_>,
        budget: usize,
    ) -> Fallible<(usize, Vec<u8>)> {
        let (tree, plan) = (self.tree(), body.plan);
        let (column, written, width) = match (body.heads.len(), body.children.len()) {
            (written, _) if written < 8 * plan.len => (Column::Heads, written, 8),
            (_, written) if written < 4 * plan.len => (Column::Children, written, 4),
            _ => (Column::Suffixes, body.suffixes.len(), plan.suffix_width),
        };
        let (first, units_each) = (written / width, width.div_ceil(8));
        let indexes = first
            ..plan
                .len
                .min(first.saturating_add(budget.div_ceil(units_each)));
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
            // Only a child that has become a tail table's first can lack the prefix.
            let low = || -> Fallible<_> {
                let page = child
                    .some()
                    .filter(|_| index > 0)
                    .map(|child| tree.page(child, node.0.height() - 1))
                    .transpose()?;
                Ok(page
                    .map(TreePage::low)
                    .filter(|low| low.starts_with(plan.prefix))
                    .unwrap_or_default())
            };
            match column {
                Column::Heads => {
                    last_head = last_head.max(head(low()?, plan.prefix.len()));
                    bytes.extend(last_head.to_le_bytes());
                }
                Column::Children => bytes.extend(child.0.to_le_bytes()),
                Column::Suffixes => bytes.extend(&plan.suffix_of(low()?)[..width]),
            }
        }
        Ok((indexes.len() * units_each, bytes))
    }
}

#[derive(Clone, Copy)]
enum Column {
    Heads,
    Children,
    Suffixes,
}
