//! Static predecessor search over plain bytes. Nothing here knows of files or pages.

mod lanes;

pub use lanes::{Cpu, Kernel, Lanes, prefetch};
