//! The one function that changes a tree. The writer and recovery both go through it.
//!
//! A step that does not fit the tree is an error, never a panic: the log may be forged.

mod entries;
mod large;
mod neighbours;
mod whole;

#[cfg(feature = "unstable")]
pub use whole::opened;

use super::geometry::Geometry;
use super::page::{Misfit, TreePage};
use super::step::Step;
use super::tree::{Tree, TreeState};
use crate::error::{Error, Fallible};
use crate::pager::{Edit, PageId, Pages};
use crate::search::{Cpu, prefetch};

/// The tree that a step changes.
pub struct Target<'a> {
    /// All pages.
    pub edit: &'a mut Edit,
    /// The tree's root and counts.
    pub state: &'a mut TreeState,
    /// The file's capacities.
    pub geometry: &'a Geometry,
    /// The instruction set for reading the tree.
    pub cpu: Cpu,
}

impl Target<'_> {
    /// The tree, for reading.
    #[inline(always)]
    pub fn tree(&self) -> Tree<'_> {
        Tree {
            pages: self.edit.pages(),
            state: self.state,
            cpu: self.cpu,
        }
    }

    #[cold]
    fn misfit(&self, page: PageId, cause: Misfit) -> Box<Error> {
        self.edit
            .pages()
            .corrupt(page, format!("a step does not apply: {cause}"))
    }
}

/// Hints that `step` will soon be applied. Unlike the writer, replay has not just searched its page.
#[inline]
pub fn prefetch_for(pages: &Pages, step: &Step<'_>) {
    if let Step::Put { page, slot, .. } | Step::Remove { page, slot, .. } = *step
        && let Some(page) = pages.ready(page)
    {
        (0..3).for_each(|line| prefetch(page, 64 * line));
        // In a bucket of words, the entries that will be shifted.
        [slot, slot + 32]
            .into_iter()
            .for_each(|slot| TreePage(page).prefetch_words(slot));
    }
}

/// Makes one change. After an error the edit can only be dropped.
#[inline(always)]
pub fn apply(target: &mut Target<'_>, step: &Step<'_>) -> Fallible<()> {
    match *step {
        Step::Put {
            page,
            slot,
            replace,
            key,
            cell,
        } => target.put(page, slot, replace, key, cell),
        Step::Remove { page, slot, count } => target.remove(page, slot..slot + count),
        Step::Value { id, bytes } => target.edit.create_extent(id, bytes, 0),
        Step::Split {
            site,
            new,
            keep,
            separator,
        } => target.split(site, new, keep, separator),
        Step::Transfer {
            site,
            keep,
            separator,
        } => target.transfer(site, keep, separator),
        Step::Fuse { site } => target.fuse(site),
        Step::Plant { root } => target.plant(root),
        Step::Fell => target.fell(),
        Step::Grow { root } => target.grow(root),
        Step::Shrink => target.shrink(),
        Step::TailCut { end } => target.cut(end),
        Step::RebuildBegin { node, draft, plan } => target.begin_rebuild(node, draft, plan),
        Step::RebuildProgress { node, bytes } => target.extend_draft(node, bytes),
        Step::RebuildFinish { node } => target.finish_rebuild(node),
    }
}
