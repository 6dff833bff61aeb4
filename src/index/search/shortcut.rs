//! A search from the root of the commonest large tree, in as few instructions as it can take.
//!
//! Such a search mostly waits for its bucket to come from memory. If it is short enough, the
//! processor starts the next one meanwhile. So all that does not depend on the key is done once,
//! and whatever is unusual is left to the general search. It goes through the same body, node and
//! bucket as that one, so a trace of the general search describes it too.

use super::context::Spot;
use super::prefetch::{prefetch_likely_slot, prefetch_summary};
use crate::index::page::{LargeNode, Rank, Source, TreePage, Word};
use crate::index::shape::{TableId, TableKind};
use crate::index::tree::Tree;
use crate::pager::{PageId, Pages};
use crate::search::{Cpu, compiled, rank};

/// The root's body, in an ordinary table of eight-byte keys whose root is at height 2 and has one piece.
#[derive(Clone, Copy)]
pub struct Shortcut<'a> {
    pages: &'a Pages,
    heads: &'a [u8],
    children: &'a [[u8; 4]],
    index: &'a [u8],
    table: TableId,
    /// The mean entries of a bucket.
    entries: f32,
    cpu: Cpu,
}

impl<'a> Tree<'a> {
    /// The shortcut, if the tree has one. It holds until the tree changes.
    pub fn shortcut(&self) -> Option<Shortcut<'a>> {
        let (state, shape) = (self.state, self.state.shape);
        if (shape.kind, state.height) != (TableKind::Ordinary, 2)
            || shape.column_widths()?.0 != size_of::<u64>()
        {
            return None;
        }
        let root = LargeNode(self.hinted(state.root, 2)?);
        let (1, Source::Body { id, index: 0 }) = (root.0.count(), root.source(0)) else {
            return None;
        };
        let body = self.whole_body(id).ok()?;
        (body.plan.len == root.degree()).then(|| Shortcut {
            pages: self.pages,
            heads: body.heads,
            children: body.children.as_chunks().0,
            index: body.index,
            table: state.table,
            entries: state.mean_entries(),
            cpu: self.cpu,
        })
    }
}

impl<'a> Shortcut<'a> {
    /// Where `key` is or would be. `None` leaves it to the general search.
    #[inline]
    pub fn find(&self, key: &[u8]) -> Option<Spot<'a>> {
        let word = u64::from_be_bytes(key.try_into().ok()?);
        let (bucket, packed) = search(self.cpu, self, word)?;
        Some(Spot {
            bucket,
            slot: packed >> 1,
            found: packed & 1 != 0,
        })
    }

    #[inline]
    fn page(&self, id: PageId) -> Option<TreePage<'a>> {
        let page = TreePage(self.pages.ready(id)?);
        prefetch_summary(page);
        Some(page)
    }
}

compiled! {
    /// Gives the slot with a low bit for "found", so that the result fits two registers.
    fn search<'s, 'a>(lanes; way: &'s Shortcut<'a>, word: u64) -> Option<(TreePage<'a>, usize)> {
        let child = rank(lanes, way.heads, way.index, word)?.wrapping_sub(1);
        let node = way.page(PageId(u32::from_le_bytes(*way.children.get(child)?)))?;
        if !node.is_of_words(way.table, 1) {
            return None;
        }
        let position = node.route(lanes, Word(word));
        let bucket = way.page(node.column_child(position))?;
        prefetch_likely_slot(bucket, way.entries, node, position, word);
        if !bucket.is_of_words(way.table, 0) {
            return None;
        }
        let Rank { at_most, exact } = bucket.rank_of_word(lanes, word);
        Some((bucket, (2 * at_most).wrapping_sub(exact.into())))
    }
}
