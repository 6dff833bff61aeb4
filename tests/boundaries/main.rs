//! Sizes at which something just fits, or a number outgrows sixteen bits.

mod checksums;
#[path = "../common/mod.rs"]
mod common;
mod fits;
mod many_pages;
mod rig;
