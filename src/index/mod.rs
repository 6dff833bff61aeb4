//! The ordered index: page buckets under a level-linked tree, searched from fingers.
//!
//! [`page`] holds the layouts, [`Tree`] reads them, [`Step`] names every change that can be made
//! to them, [`apply`] makes one, and [`Writer`] decides which to make.

mod apply;
mod finger;
mod geometry;
pub mod page;
mod position;
mod probe;
mod search;
mod step;
mod tree;
mod wire;
mod write;

#[cfg(feature = "unstable")]
pub use apply::opened;
pub use apply::{Target, apply, prefetch_for};
pub use finger::Finger;
pub use geometry::{Geometry, MAX_KEY_LEN, Shape, TableKind};
pub use position::{Position, Walk};
pub use search::{Reach, Shortcut, Spot};
#[cfg(feature = "unstable")]
pub use search::{Visit, VisitRole};
pub use step::{End, Reason, Site, Step};
pub use tree::{TableId, Tree, TreeState};
pub use wire::{BadStep, Decoder, Encoder};
#[cfg(feature = "unstable")]
pub use write::Counters;
pub use write::{Journal, Player, TableHints, WriteContext, Writer};
