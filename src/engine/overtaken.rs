//! Reading the files beside a writer in another process, whose checkpoints may overtake the reader.
//!
//! A reader locks a checkpoint's number, reads the log, then reads the header again. If the header
//! has not moved, the lock came in time and no record was overwritten. If it has, it starts over.

use std::io;

use crate::error::{Error, Fallible};
use crate::pager::DataFile;

/// An attempt fails only if a checkpoint ends within it, and takes far less time than a checkpoint.
const ATTEMPTS: usize = 1000;

/// The result of the first `attempt` that is not overtaken, which it says with `None`.
pub fn retry_while_overtaken<T>(
    file: &DataFile,
    mut attempt: impl FnMut() -> Fallible<Option<T>>,
) -> Fallible<T> {
    for _ in 0..ATTEMPTS {
        if let Some(result) = attempt()? {
            return Ok(result);
        }
    }
    let cause = io::Error::new(
        io::ErrorKind::WouldBlock,
        "its writer takes checkpoints faster than they can be read",
    );
    Err(Error::io(file.file().path(), "follow", cause).into())
}
