//! The locks that processes share a file by. Each is one byte of the data file, far past its end,
//! and the kernel releases it when its holder dies.

use std::ops::Range;
use std::sync::Arc;

use super::data_file::DataFile;
use crate::disk::LockMode;
use crate::error::{Error, Result};
use crate::sync::lock;

/// The writer holds this byte exclusively.
const WRITER: u64 = 1 << 62;
/// A reader of checkpoint `n` shares the byte `READERS + n`.
const READERS: u64 = WRITER + 1;

impl DataFile {
    /// Becomes the file's one writer, or fails at once.
    pub fn lock_writer(&self) -> Result<()> {
        self.lock_byte(WRITER, LockMode::Exclusive)
    }

    /// Keeps writers out until the file is closed, or fails at once if there is one.
    #[cfg(feature = "unstable")]
    pub fn exclude_writer(&self) -> Result<()> {
        self.lock_byte(WRITER, LockMode::Shared)
    }

    /// Releases the lock now, even if a forked child still has the file open.
    pub fn unlock_writer(&self) -> Result<()> {
        self.file().unlock(WRITER)
    }

    fn lock_byte(&self, byte: u64, mode: LockMode) -> Result<()> {
        match self.file().try_lock(byte, mode)? {
            true => Ok(()),
            false => Err(Error::Locked {
                file: self.file().path().to_owned(),
            }),
        }
    }

    /// The checkpoints before `latest` that readers with other handles hold.
    pub fn held_by_others(&self, latest: u64) -> Result<Held> {
        if latest == 0 {
            return Ok(Held::default());
        }
        let spans = self.file().locked_by_others(READERS..READERS + latest)?;
        let number = |byte: u64| byte.saturating_sub(READERS);
        Ok(Held(
            spans
                .into_iter()
                .map(|span| number(span.start)..number(span.end))
                .collect(),
        ))
    }
}

/// Keeps the writer from reusing the places of one checkpoint.
pub struct ReaderLock {
    file: Arc<DataFile>,
    checkpoint: u64,
}

impl ReaderLock {
    /// The lock protects the checkpoint only if the header still names it afterwards.
    pub fn new(file: &Arc<DataFile>, checkpoint: u64) -> Result<Self> {
        let mut holders = lock(&file.reader_locks);
        file.lock_byte(READERS + checkpoint, LockMode::Shared)?;
        *holders.entry(checkpoint).or_default() += 1;
        Ok(Self {
            file: file.clone(),
            checkpoint,
        })
    }
}

impl Drop for ReaderLock {
    fn drop(&mut self) {
        let mut holders = lock(&self.file.reader_locks);
        let count = holders.entry(self.checkpoint).or_insert(1);
        *count -= 1;
        if *count == 0 {
            holders.remove(&self.checkpoint);
            // A lock that stays only delays reuse, and goes when the file is closed.
            let _ = self.file.file().unlock(READERS + self.checkpoint);
        }
    }
}

/// The old checkpoints that someone still reads.
#[derive(Debug, Default)]
pub struct Held(Vec<Range<u64>>);

impl Held {
    /// Adds a checkpoint that a snapshot of this handle reads.
    pub fn add(&mut self, checkpoint: u64) {
        self.0.push(checkpoint..checkpoint + 1);
    }

    /// Whether nobody reads an old checkpoint.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether someone reads a checkpoint within `life`.
    pub fn any_in(&self, life: &Range<u64>) -> bool {
        self.0
            .iter()
            .any(|held| held.start.max(life.start) < held.end.min(life.end))
    }
}
