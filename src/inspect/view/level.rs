//! The pages at one height of a tree, in order. They are reached from the root rather than by
//! their links, so a damaged page hides only what is below it.

use std::ops::Range;

use crate::error::Error;
use crate::index::Tree;
use crate::index::page::TreePage;
use crate::pager::PageId;

/// A page that the tree refers to, but that cannot be read.
pub struct Unreadable {
    /// Its id, or [`PageId::NONE`] if its parent's body is what is damaged.
    pub id: PageId,
    /// Why.
    pub error: Box<Error>,
}

/// An iterator over one height. Damage above that height is passed over in silence.
pub struct Level<'a> {
    tree: Tree<'a>,
    height: u8,
    from: &'a [u8],
    /// The nodes on the way down, each with the children that are still to come.
    path: Vec<(TreePage<'a>, Range<usize>)>,
    root: Option<PageId>,
    /// A sound tree has each id once. This ends a walk over nodes that share their children.
    reads_left: u32,
}

impl<'a> Level<'a> {
    /// The pages at `height`, from the one whose range holds the key `from`.
    pub fn new(tree: Tree<'a>, height: u8, from: &'a [u8]) -> Self {
        Self {
            tree,
            height,
            from,
            path: Vec::new(),
            root: tree.state.root.some(),
            reads_left: tree.pages.id_limit(),
        }
    }

    /// The height and the id of the next page on the way.
    fn next_id(&mut self) -> Option<(u8, Result<PageId, Box<Error>>)> {
        self.reads_left = self.reads_left.checked_sub(1)?;
        if let Some(root) = self.root.take() {
            return Some((self.tree.state.height, Ok(root)));
        }
        loop {
            let (node, positions) = self.path.last_mut()?;
            if let Some(position) = positions.next() {
                return Some((node.height() - 1, self.tree.child_at(*node, position)));
            }
            self.path.pop();
        }
    }
}

impl<'a> Iterator for Level<'a> {
    type Item = Result<TreePage<'a>, Unreadable>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let (height, child) = self.next_id()?;
            let id = *child.as_ref().unwrap_or(&PageId::NONE);
            match child.and_then(|id| self.tree.page(id, height)) {
                Ok(page) if page.high().is_some_and(|high| high <= self.from) => {}
                Ok(page) if height > self.height => self.path.push((page, 0..page.degree())),
                read if height == self.height => {
                    return Some(read.map_err(|error| Unreadable { id, error }));
                }
                _ => {}
            }
        }
    }
}
