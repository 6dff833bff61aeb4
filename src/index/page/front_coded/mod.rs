//! The layout for a node over keys of any length: each separator without the start that it shares
//! with the one before. Keys with long prefixes then need few nodes, which stay in the cache.
//!
//! Sharing is counted in symbols of three bytes. A slot is a word: 255 less the symbols shared,
//! the next symbol, and the child's id. After the slots come the end of each suffix, as a `u16`,
//! and the suffixes. The first separator is the node's low fence, and has no suffix.
//!
//! Read in this order: `node`, `assemble`, `splice`.

mod assemble;
mod node;
mod splice;

pub(super) use assemble::assemble;
pub(super) use node::{FrontCoded, OVERHEAD, encode};
pub(super) use splice::Splice;
