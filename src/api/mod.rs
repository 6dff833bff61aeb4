//! The public surface.

pub mod encoding;
