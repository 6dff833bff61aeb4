//! The tree that a step changes.

use crate::error::{Error, Fallible};
use crate::index::geometry::Geometry;
use crate::index::page::{Misfit, TreePage};
use crate::index::tree::{Tree, TreeState};
use crate::pager::{Edit, Page, PageId};
use crate::search::Cpu;

/// One tree in an open edit.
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
    #[inline]
    pub fn tree(&self) -> Tree<'_> {
        Tree {
            pages: self.edit.pages(),
            state: self.state,
            cpu: self.cpu,
        }
    }

    /// Replaces the page that has this one's id.
    pub(super) fn store(&mut self, page: &Page) -> Fallible<()> {
        self.edit.overwrite(TreePage(page).id(), page)
    }

    #[cold]
    pub(super) fn misfit(&self, page: PageId, cause: Misfit) -> Box<Error> {
        self.edit
            .pages()
            .corrupt(page, format!("a step does not apply: {cause}"))
    }
}
