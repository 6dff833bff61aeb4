//! The write-ahead log: a ring of checksummed records in one file. Payloads are opaque here.
//!
//! `docs/log-format.md` gives every byte and the rules for reading them.

mod frame;
mod header;
mod name;
mod position;
mod reader;
mod ring;
mod syncer;
#[cfg(test)]
mod tests;
mod window;
mod writer;

pub use frame::Record;
pub use header::LogId;
pub use name::{OwnedLog, log_path, vacate};
pub use position::LogPosition;
pub use reader::{Found, LogReader, Stop};
pub use writer::LogWriter;
