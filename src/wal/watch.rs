//! Telling by one system call, and with no lock, that a log has nothing new.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::position::RING_START;
use super::record::RecordHeader;
use super::{LogId, LogPosition};
use crate::Result;
use crate::disk::{File, Mapping};

/// Looks at the two places where the next record can appear: one by a read, and one through a map.
#[derive(Debug)]
pub struct LogWatch {
    file: Arc<File>,
    id: LogId,
    /// `None` where a map would bind the writer's file. That costs a second read.
    ring_start: Option<Mapping>,
    /// The file's length when it was last measured. Relaxed: it only chooses which call is made.
    measured: AtomicU64,
}

impl LogWatch {
    pub(super) fn new(file: Arc<File>, id: LogId) -> Result<Self> {
        let map = || file.map(RING_START as usize + size_of::<u64>());
        Ok(Self {
            ring_start: (!file.is_bound_by_maps()).then(map).transpose()?,
            measured: file.size()?.into(),
            file,
            id,
        })
    }

    /// Notes the file's length. A look at its very end is in doubt until then.
    pub fn measure(&self) -> Result<()> {
        self.file
            .size()
            .map(|len| self.measured.store(len, Relaxed))
    }

    /// Whether nothing bears the sequence number of `next`. If in doubt, it gives false.
    #[allow(unsafe_code)]
    pub fn is_end(&self, next: LogPosition) -> bool {
        let first_word = RecordHeader::first_word(self.id, next.sequence);
        let holds_another = |offset| {
            let mut word = [0; 8];
            let len = self.file.read_at(offset, &mut word);
            len.is_ok_and(|len| len == word.len()) && u64::from_le_bytes(word) != first_word
        };
        // A read that finds nothing would not tell a log that ends here from one that was cut short.
        let is_absent = match next.offset > RING_START && next.offset == self.measured.load(Relaxed)
        {
            true => self.file.size().is_ok_and(|len| len == next.offset),
            false => holds_another(next.offset),
        };
        if !is_absent {
            return false;
        }
        match &self.ring_start {
            // SAFETY: the call has just shown that the file reaches past this word, and no writer
            // shortens a log.
            Some(mapping) => first_word != unsafe { mapping.word(RING_START as usize) },
            None => holds_another(RING_START),
        }
    }
}
