//! Beame and Fich's predecessor search, fitted to 64-bit keys and vector registers.
//!
//! A block sees its keys as a trie of four 16-bit characters, and stores only the *heavy* nodes,
//! those with many keys below them. A search hashes all its prefixes at once to find the deepest
//! heavy node on its path. What is left is a problem on **shorter keys**, the node's 16-bit
//! labels, and then one on **fewer keys**, those of a light child.
//!
//! A block looks for the first key that is `>= x + 1`, and gives a position at or shortly before
//! it. So a missing child and repeated keys need no case of their own, and no branch.
//!
//! Read in this order: `layout`, `search`, `node_builder`, `block_builder`, `builder`.

mod block_builder;
mod builder;
mod layout;
mod node_builder;
mod search;
#[cfg(test)]
mod tests;

pub(super) use block_builder::Outcome;
pub(super) use builder::{BeameFichBuilder, max_len, max_work};
#[cfg(any(test, feature = "unstable"))]
pub(super) use search::describe;
pub(super) use search::rank;
