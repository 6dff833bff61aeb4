//! An index being written, with a meter of the work spent on it.

use zerocopy::{Immutable, IntoBytes};

/// A builder's only way to the keys and to its output, so that no work goes uncounted.
pub(super) struct Output<'a> {
    pub keys: &'a [[u8; 8]],
    pub index: &'a mut Vec<u8>,
    /// Bytes read and written since the build began.
    pub traffic: usize,
}

impl Output<'_> {
    /// The units of work done since the build began.
    pub fn units(&self) -> usize {
        self.traffic / 8
    }

    /// Counts a look at `words` values that the builder holds itself.
    pub fn charge(&mut self, words: usize) {
        self.traffic += 8 * words;
    }

    pub fn key(&mut self, position: usize) -> u64 {
        self.charge(1);
        u64::from_le_bytes(self.keys[position])
    }

    /// The offset of the next byte to be written.
    pub fn end(&self) -> usize {
        self.index.len()
    }

    /// Appends `value`, and returns its offset.
    pub fn push<T: IntoBytes + Immutable + ?Sized>(&mut self, value: &T) -> usize {
        let offset = self.end();
        self.index.extend_from_slice(value.as_bytes());
        self.traffic += size_of_val(value);
        offset
    }

    /// Overwrites bytes that were pushed before.
    pub fn patch<T: IntoBytes + Immutable>(&mut self, offset: usize, value: &T) {
        self.index[offset..][..size_of::<T>()].copy_from_slice(value.as_bytes());
        self.traffic += size_of::<T>();
    }

    /// Drops everything from `offset` on.
    pub fn rewind(&mut self, offset: usize) {
        self.index.truncate(offset);
    }
}
