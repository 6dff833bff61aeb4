//! The thresholds of mapping, each with its reason.

/// Address space is cheap, and a file that fits its first map is never mapped twice.
pub(super) const FIRST_MAP: usize = 1 << 30;
/// A later map is this many times as long as the file, so that all maps together stay near the last.
pub(super) const MAP_GROWTH: usize = 4;
/// Under a cap a map passes the file's end by only this part, which still keeps the maps few.
pub(super) const CAPPED_MAP_SLACK: usize = 64;
/// What our maps leave for the heap. A map that fails is an error, but a small allocation that
/// fails ends the process.
pub(super) const HEAP_RESERVE: usize = 8 << 20;
/// Under a cap, maps start at this many addresses in turn, which is more than are ever open at once.
pub(super) const CAPPED_MAP_STARTS: usize = 1024;
