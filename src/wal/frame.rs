//! The frame in front of each payload, and the buffer in which a record is built.

use std::mem::offset_of;

use zerocopy::little_endian::{U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::position::{ALIGNMENT, MAX_RING_LEN};
use super::{LogId, LogPosition};

pub(super) const FRAME_LEN: usize = size_of::<Frame>();

const LEN_BITS: u32 = MAX_RING_LEN.ilog2();

/// Stands for this many unsynced records or more, and so proves no sync.
const UNKNOWN_LAG: u64 = u64::MAX >> LEN_BITS;

/// The bytes that a payload takes in the log, with its frame and padding.
pub(super) fn framed_len(payload_len: u64) -> u64 {
    // Capped so as not to overflow. A payload that long fits in no ring anyway.
    FRAME_LEN as u64
        + payload_len
            .min(MAX_RING_LEN)
            .next_multiple_of(ALIGNMENT as u64)
}

/// A frame has its own checksum, so it can be trusted without reading its payload.
#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Frame {
    /// Masked with the generation, so that counters in a payload do not resemble frames.
    masked_sequence: U64,
    /// The payload's length and, above it, how many records before this one were unsynced.
    len_and_lag: U64,
    payload_checksum: U32,
    checksum: U32,
}

const _: () = assert!(FRAME_LEN == 24 && FRAME_LEN.is_multiple_of(ALIGNMENT));

impl Frame {
    /// The frame of a record at `at`, written when all records below `synced` were durable.
    pub fn new(id: LogId, at: LogPosition, synced: u64, payload: &[u8]) -> Self {
        let lag = (at.sequence - synced).min(UNKNOWN_LAG);
        let mut frame = Self {
            masked_sequence: (at.sequence ^ id.generation).into(),
            len_and_lag: (payload.len() as u64 | lag << LEN_BITS).into(),
            payload_checksum: crc32fast::hash(payload).into(),
            checksum: U32::ZERO,
        };
        frame.checksum = frame.expected_checksum(id, at.offset).into();
        frame
    }

    /// The frame that `bytes` start with, unchecked, if there are enough of them.
    pub fn read(bytes: &[u8]) -> Option<Self> {
        Some(Self::read_from_prefix(bytes).ok()?.0)
    }

    fn expected_checksum(&self, id: LogId, offset: u64) -> u32 {
        id.checksum(offset, &self.as_bytes()[..offset_of!(Self, checksum)])
    }

    /// Whether this log's writer wrote this frame at `offset`.
    pub fn is_whole(&self, id: LogId, offset: u64) -> bool {
        self.checksum == self.expected_checksum(id, offset)
    }

    pub fn sequence(&self, id: LogId) -> u64 {
        self.masked_sequence.get() ^ id.generation
    }

    pub fn payload_len(&self) -> u64 {
        self.len_and_lag.get() % MAX_RING_LEN
    }

    pub fn matches(&self, payload: &[u8]) -> bool {
        self.payload_checksum == crc32fast::hash(payload)
    }

    /// Whether it says that the record `sequence` was durable before it was written.
    pub fn follows_sync_of(&self, id: LogId, sequence: u64) -> bool {
        let lag = self.len_and_lag.get() >> LEN_BITS;
        let distance = self.sequence(id).wrapping_sub(sequence);
        // No ring holds records further apart. This rules out nearly all bytes that are no frame.
        distance < MAX_RING_LEN / FRAME_LEN as u64 && distance > lag && lag != UNKNOWN_LAG
    }
}

/// A reusable buffer for one payload, with room in front for its frame, so that appending it
/// takes one write and no copy.
#[derive(Debug)]
pub struct Record {
    bytes: Vec<u8>,
}

impl Default for Record {
    fn default() -> Self {
        let bytes = vec![0; FRAME_LEN];
        Self { bytes }
    }
}

impl Record {
    /// Empties the payload and keeps the memory.
    #[inline]
    pub fn clear(&mut self) {
        self.bytes.truncate(FRAME_LEN);
    }

    /// The payload's length in bytes.
    #[inline]
    pub fn payload_len(&self) -> usize {
        self.bytes.len() - FRAME_LEN
    }

    /// The vector that ends with the payload. Only append to it: it starts with the frame's room.
    #[inline]
    pub fn payload_mut(&mut self) -> &mut Vec<u8> {
        &mut self.bytes
    }

    /// Fills in the frame, and returns it with the payload. Padding is skipped, not written.
    pub(super) fn seal(&mut self, id: LogId, at: LogPosition, synced: u64) -> &[u8] {
        let (room, payload) = self.bytes.split_at_mut(FRAME_LEN);
        room.copy_from_slice(Frame::new(id, at, synced, payload).as_bytes());
        &self.bytes
    }
}
