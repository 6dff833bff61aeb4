//! Which part of the ring is in use, and where the next record goes. No I/O.

use super::LogPosition;
use super::position::{MAX_RING_LEN, RING_START};

/// From here up, a payload of half the ring's length fits along with its header.
const MIN_RING_LEN: u64 = 64;

#[derive(Debug)]
pub(super) struct Ring {
    /// The offset that no record passes.
    end: u64,
    /// Where the oldest unreleased record lies. Equal to `next` if there is none.
    oldest: LogPosition,
    /// The position after the newest record.
    next: LogPosition,
    /// Where the records went back to the ring's start, until `oldest` follows them.
    wrap: Option<LogPosition>,
}

impl Ring {
    pub fn new(limit: u64) -> Self {
        Self {
            end: RING_START + limit.clamp(MIN_RING_LEN, MAX_RING_LEN),
            oldest: LogPosition::START,
            next: LogPosition::START,
            wrap: None,
        }
    }

    pub fn end(&self) -> u64 {
        self.end
    }

    pub fn next(&self) -> LogPosition {
        self.next
    }

    /// The bytes that unreleased records take.
    pub fn used(&self) -> u64 {
        match self.wrap {
            Some(wrap) => (wrap.offset - self.oldest.offset) + (self.next.offset - RING_START),
            None => self.next.offset - self.oldest.offset,
        }
    }

    fn is_empty(&self) -> bool {
        self.oldest.sequence == self.next.sequence
    }

    /// Where a record of `len` bytes would go, if there is room for it.
    pub fn place(&self, len: u64) -> Option<LogPosition> {
        let fit = |at: LogPosition, end| (at.offset + len <= end).then_some(at);
        let start = self.next.at_ring_start();
        if self.is_empty() {
            // Starting over keeps the file as small as the longest run between checkpoints.
            fit(start, self.end)
        } else if self.wrap.is_some() {
            fit(self.next, self.oldest.offset)
        } else {
            fit(self.next, self.end).or(fit(start, self.oldest.offset))
        }
    }

    /// Takes the space that `place` chose.
    pub fn push(&mut self, at: LogPosition, len: u64) {
        debug_assert_eq!(self.place(len), Some(at));
        if self.is_empty() {
            self.oldest = at;
        } else if at != self.next {
            self.wrap = Some(self.next);
        }
        self.next = at.after(len);
        debug_assert!(self.used() <= self.end - RING_START);
    }

    /// Frees the records before `upto`, a position that `next` has had.
    pub fn release(&mut self, upto: LogPosition) {
        assert!(upto.sequence <= self.next.sequence, "released unwritten");
        if upto.sequence <= self.oldest.sequence {
            return;
        }
        self.oldest = match self.wrap.take_if(|wrap| wrap.sequence <= upto.sequence) {
            Some(wrap) if wrap.sequence == upto.sequence => upto.at_ring_start(),
            _ => upto,
        };
    }
}
