//! Watching which pages a search reads.

use crate::pager::PageId;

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
    /// Its low fence broke a tie between heads.
    Fence,
    /// It is an ancestor, tested to keep the finger right after a step sideways.
    Ancestor,
}

/// One page or body that a search read.
#[cfg(feature = "unstable")]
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
pub(super) trait Trace {
    #[inline]
    fn visit(&mut self, _page: PageId, _height: u8, _role: VisitRole) {}
}

impl Trace for () {}

#[cfg(feature = "unstable")]
impl Trace for &mut Vec<Visit> {
    fn visit(&mut self, page: PageId, height: u8, role: VisitRole) {
        self.push(Visit { page, height, role });
    }
}
