//! An embedded, crash-safe, ordered index with finger search, in one memory-mapped file.

mod api;
mod disk;
mod engine;
mod error;
mod index;
mod inspect;
mod pager;
mod search;
mod sync;
mod wal;

pub use api::encoding::{Key, Leading, Prefix, Value};
#[cfg(feature = "unstable")]
#[doc(hidden)]
pub use api::unstable;
pub use api::{
    Cursor, CursorMut, Database, Iter, MAX_VALUE_LEN, Options, Snapshot, Table, TableInfo,
    TableReader, TableWriter, TailTable, TailWriter, Transaction,
};
pub use error::{Error, Result};
pub use index::{Finger, MAX_KEY_LEN, TableKind};
pub use inspect::{CheckReport, Fault, Stats};
pub use search::NodeSearch;
