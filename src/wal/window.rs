//! A buffered stretch of the log, which grows while reading goes well.

use std::io;
use std::sync::Arc;

use super::policy::{MAX_READ_AHEAD, MIN_READ_AHEAD};
use crate::disk::File;
use crate::{Error, Result};

#[derive(Debug)]
pub(super) struct Window {
    file: Arc<File>,
    /// The offset that `bytes` were read from.
    start: u64,
    bytes: Vec<u8>,
    read_ahead: usize,
}

impl Window {
    pub fn new(file: Arc<File>) -> Self {
        Self {
            file,
            start: 0,
            bytes: Vec::new(),
            read_ahead: MIN_READ_AHEAD,
        }
    }

    pub fn file(&self) -> &Arc<File> {
        &self.file
    }

    /// The buffered bytes from `offset` on. A writer may have changed the file since.
    pub fn bytes_from(&self, offset: u64) -> &[u8] {
        let skipped = offset.checked_sub(self.start);
        skipped
            .and_then(|skipped| self.bytes.get(usize::try_from(skipped).ok()?..))
            .unwrap_or_default()
    }

    /// Reads afresh from `offset`: at least `len` bytes, if the file has that many.
    pub fn load(&mut self, offset: u64, len: u64) -> Result<()> {
        let ahead = self.read_ahead as u64;
        match self.load_exactly(offset, len.max(ahead)) {
            // A sector that cannot be read must not take the records before it along.
            Err(_) if len < ahead => self.load_exactly(offset, len),
            loaded => loaded,
        }
    }

    fn load_exactly(&mut self, offset: u64, mut len: u64) -> Result<()> {
        if len > MAX_READ_AHEAD as u64 {
            len = len.min(self.file.size()?.saturating_sub(offset));
        }
        // Taken, so that a failure leaves nothing buffered.
        let mut bytes = std::mem::take(&mut self.bytes);
        let len = usize::try_from(len).unwrap_or(usize::MAX);
        let reserved = bytes.try_reserve_exact(len.saturating_sub(bytes.len()));
        reserved.map_err(|cause| Error::io(self.file.path(), "read", io::Error::from(cause)))?;
        bytes.resize(len, 0);
        let read = self.file.read_at(offset, &mut bytes)?;
        bytes.truncate(read);
        (self.start, self.bytes) = (offset, bytes);
        Ok(())
    }

    /// Makes the next load longer.
    pub fn widen(&mut self) {
        self.read_ahead = (self.read_ahead * 2).min(MAX_READ_AHEAD);
    }

    /// Forgets the bytes, gives back the memory of a large record, and makes the next load short.
    pub fn reset(&mut self) {
        self.bytes.clear();
        self.bytes.shrink_to(MAX_READ_AHEAD);
        self.read_ahead = MIN_READ_AHEAD;
    }
}
