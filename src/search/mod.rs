//! Static predecessor search over plain bytes. Nothing here knows of files or pages.
//!
//! A *body* is a column of keys, which the caller stores, and an *index* over them, which a
//! [`Builder`] makes and [`rank()`] reads in place. `docs/node-bodies.md` gives every byte.
//!
//! Read in this order. Each file uses only those before it.
//!
//! 1. `bytes` and `lanes`: comparing keys, and the vector operations.
//! 2. `limits`, `kind`, `query` and `output`: what all structures share.
//! 3. `tree`, `fusion`, `tree_builder` and `beame_fich`: the three structures.
//! 4. `rank` and `builder`: searching and building one of any kind.
//! 5. `inspect` and `shapes`: for tools, benchmarks and tests.

mod beame_fich;
mod builder;
mod bytes;
mod fusion;
#[cfg(any(test, feature = "unstable"))]
mod inspect;
mod kind;
mod lanes;
mod limits;
mod output;
mod query;
mod rank;
#[cfg(any(test, feature = "unstable"))]
pub mod shapes;
#[cfg(test)]
mod tests;
mod tree;
mod tree_builder;

pub use builder::{Builder, max_index_len, max_work};
pub use bytes::{
    after_prefix, common_prefix, common_prefix_after, compare, end_hash, head, shortest_separator,
};
#[cfg(any(test, feature = "unstable"))]
pub use inspect::{describe, probes};
pub use kind::{NodeSearch, kind_of};
pub(crate) use lanes::compiled;
pub use lanes::{Cpu, Kernel, LINE, Lanes, Portable, prefetch};
pub use limits::MAX_KEYS;
pub use rank::rank;
