//! Which part of the ring is in use, and where the next record goes. No I/O.

use super::LogPosition;
use super::position::{MAX_RING_LEN, RING_START};

/// From here up, a payload of half the ring's length fits along with its frame.
const MIN_RING_LEN: u64 = 64;

#[derive(Debug)]
pub(super) struct Ring {
    /// The offset that no record passes.
    end: u64,
    /// Where the oldest unreleased record lies. Equal to `head` if there is none.
    tail: LogPosition,
    /// The position after the newest record.
    head: LogPosition,
    /// Where the head left for the ring's start, until the tail follows it.
    turn: Option<LogPosition>,
}

impl Ring {
    pub fn new(limit: u64) -> Self {
        Self {
            end: RING_START + limit.clamp(MIN_RING_LEN, MAX_RING_LEN),
            tail: LogPosition::START,
            head: LogPosition::START,
            turn: None,
        }
    }

    pub fn end(&self) -> u64 {
        self.end
    }

    pub fn head(&self) -> LogPosition {
        self.head
    }

    /// The bytes that unreleased records take.
    pub fn used(&self) -> u64 {
        match self.turn {
            Some(turn) => (turn.offset - self.tail.offset) + (self.head.offset - RING_START),
            None => self.head.offset - self.tail.offset,
        }
    }

    fn is_empty(&self) -> bool {
        self.tail.sequence == self.head.sequence
    }

    /// Where a record of `len` bytes would go, if there is room for it.
    pub fn place(&self, len: u64) -> Option<LogPosition> {
        let fit = |at: LogPosition, end| (at.offset + len <= end).then_some(at);
        let start = self.head.at_ring_start();
        if self.is_empty() {
            // Starting over keeps the file as small as the longest run between checkpoints.
            fit(start, self.end)
        } else if self.turn.is_some() {
            fit(self.head, self.tail.offset)
        } else {
            fit(self.head, self.end).or(fit(start, self.tail.offset))
        }
    }

    /// Takes the space that `place` chose.
    pub fn push(&mut self, at: LogPosition, len: u64) {
        if self.is_empty() {
            self.tail = at;
        } else if at != self.head {
            self.turn = Some(self.head);
        }
        self.head = at.after(len);
    }

    /// Frees the records before `upto`, a position that the head has had.
    pub fn release(&mut self, upto: LogPosition) {
        assert!(upto.sequence <= self.head.sequence, "released unwritten");
        if upto.sequence <= self.tail.sequence {
            return;
        }
        self.tail = match self.turn.take_if(|turn| turn.sequence <= upto.sequence) {
            Some(turn) if turn.sequence == upto.sequence => upto.at_ring_start(),
            _ => upto,
        };
    }
}
