//! Read-only views of a database: its check and its statistics.

mod check;
mod stats;
#[cfg(feature = "unstable")]
pub mod view;

pub use check::{CheckReport, Fault, check};
pub use stats::{Stats, stats};
