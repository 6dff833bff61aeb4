//! The harness of `cargo test`, as a library for the fuzz targets.

#[path = "../tests/common/mod.rs"]
mod common;
#[path = "../tests/harness/mod.rs"]
pub mod harness;
