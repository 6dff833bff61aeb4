//! The one function that changes a tree. The writer and recovery both go through it.
//!
//! A step that does not fit the tree is an error, never a panic: the log may be forged.
//!
//! Read in this order: `target`, `entries`, `large`, `neighbours`, `whole`, `dispatch`.

mod dispatch;
mod entries;
mod large;
mod neighbours;
mod target;
mod whole;

pub use dispatch::{apply, prefetch_for};
pub use target::Target;
#[cfg(feature = "unstable")]
pub use whole::opened;
