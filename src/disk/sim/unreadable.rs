//! The bytes of a file that the device cannot read.

use std::ops::Range;

/// Spans that are not empty, and may overlap.
#[derive(Clone, Debug, Default)]
pub(super) struct Unreadable(Vec<Range<u64>>);

impl Unreadable {
    pub fn insert(&mut self, bytes: Range<u64>) {
        if !bytes.is_empty() {
            self.0.push(bytes);
        }
    }

    pub fn remove(&mut self, bytes: Range<u64>) {
        for span in std::mem::take(&mut self.0) {
            self.insert(span.start..span.end.min(bytes.start));
            self.insert(span.start.max(bytes.end)..span.end);
        }
    }

    /// How many of the `len` bytes at `offset` come before the first that is unreadable.
    pub fn readable_len(&self, offset: u64, len: usize) -> usize {
        let ahead = self.0.iter().filter(|span| span.end > offset);
        let gaps = ahead.map(|span| span.start.saturating_sub(offset));
        gaps.fold(len as u64, u64::min) as usize
    }
}
