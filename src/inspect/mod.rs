//! Read-only views of a database: its check and its statistics.

mod check;
mod stats;

pub use check::{CheckReport, Fault, check};
pub use stats::{Stats, stats};
