//! The parts of the `fingertip` command, as a library for its tests and fuzzers. Promised to no one.
//!
//! Each module uses only those after it: `verbs`; `import`, `export` and `inspect`; `mdb`, `open`
//! and `table`; `output`; `spelling`; `failure`.
#![doc(hidden)]

mod export;
pub mod failure;
pub mod import;
mod inspect;
mod mdb;
pub mod open;
mod output;
mod spelling;
pub mod table;
pub mod verbs;
