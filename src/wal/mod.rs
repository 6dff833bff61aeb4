//! The write-ahead log: a ring of checksummed records in one file. Payloads are opaque here.
//!
//! `docs/log-format.md` gives every byte and the rules for reading them.

mod frame;
mod header;
mod position;
mod reader;
mod ring;
mod syncer;
#[cfg(test)]
mod tests;
mod window;
mod writer;

use std::path::{Path, PathBuf};

pub use frame::Record;
pub use header::LogId;
pub use position::LogPosition;
pub use reader::{Found, LogReader, Stop};
pub use writer::LogWriter;

/// The path of the log that belongs to the data file at `data`.
pub fn log_path(data: &Path) -> PathBuf {
    let mut path = data.as_os_str().to_owned();
    path.push("-wal");
    path.into()
}
