//! An embedded, crash-safe, ordered index with finger search, in one memory-mapped file.

pub mod api;

pub mod disk;

mod error;

pub mod search;

pub mod wal;

pub use api::encoding::{Key, Leading, Prefix, Value};
pub use error::{Error, Result};
