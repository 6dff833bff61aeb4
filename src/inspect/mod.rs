//! Read-only views of a database: its check and its statistics.

mod check;
#[cfg(feature = "unstable")]
mod salvage;
mod stats;
#[cfg(feature = "unstable")]
pub mod view;

pub use check::{CheckReport, Fault, check};
#[cfg(feature = "unstable")]
pub use salvage::{Doubt, KeyRange, SalvageReport, SalvagedTable, salvage};
pub use stats::{Stats, stats};
