//! What is left of a damaged file's page table: `damaged_file` reads through it, and `search` finds it.
//!
//! Nothing is mapped, so a sector that the device cannot read is one more lost page and no signal.

mod damaged_file;
mod search;

pub use damaged_file::{DamagedFile, Recogniser, SalvagedPage};
