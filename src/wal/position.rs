//! Places in the log, and the bounds that every place obeys.

/// Where records begin. The header has a page to itself, so that no commit rewrites it.
pub(super) const RING_START: u64 = 4096;

/// The ring is never longer than this, so that any payload's length fits in a header.
pub(super) const MAX_RING_LEN: u64 = 1 << 40;

/// Records start at multiples of this, which shortens the search for them.
pub(super) const ALIGNMENT: usize = 8;

/// Where the next record is expected. It is either there or at the ring's start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LogPosition {
    /// The offset in the file.
    pub offset: u64,
    /// The record's number within its generation.
    pub sequence: u64,
}

impl LogPosition {
    /// The position of a new log's first record.
    pub const START: Self = Self {
        offset: RING_START,
        sequence: 1,
    };

    /// The other place where this record can be.
    pub(super) fn at_ring_start(self) -> Self {
        Self {
            offset: RING_START,
            ..self
        }
    }

    /// The position after a record that lies here and takes `stored_len` bytes.
    pub(super) fn after(self, stored_len: u64) -> Self {
        Self {
            offset: self.offset + stored_len,
            sequence: self.sequence + 1,
        }
    }

    /// Whether a writer could have reached it. Arithmetic on such a position cannot overflow.
    pub(super) fn is_possible(self) -> bool {
        (RING_START..=RING_START + MAX_RING_LEN).contains(&self.offset)
            && self.offset.is_multiple_of(ALIGNMENT as u64)
            && (1..1 << 63).contains(&self.sequence)
    }
}
