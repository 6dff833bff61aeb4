//! The pager's thresholds, each with its reason. None of them is part of the format.

use std::time::Duration;

/// An opener waits a minute for a writer that is closing, which is time to write any likely budget.
pub(super) const CLOSE_ATTEMPTS: usize = 30_000;
/// The wait between two attempts.
pub(super) const CLOSE_PAUSE: Duration = Duration::from_millis(2);

// Memory.

/// Extents come from the heap, which cannot borrow the frame pool's idle memory. Counting each of
/// their bytes this many times keeps them to a small share on top of a full pool.
pub(super) const EXTENT_WEIGHT: usize = 8;
/// Slabs double from this size, so that a small database takes little memory.
pub(super) const FIRST_SLAB: usize = 64 << 10;
/// The largest slab is one huge page.
pub(super) const LARGEST_SLAB: usize = 2 << 20;
/// Idle blocks may pass the budget by one part in this many. Otherwise each checkpoint would give back
/// the memory that the commits after it ask for again.
pub(super) const IDLE_SHARE: usize = 8;

// Writing.

/// The longest run that is gathered in memory and written with one call. Beyond it the call is a
/// small part of the cost, and the buffer leaves the cache.
pub(super) const LONGEST_WRITE: u32 = 64;
/// Linux caches a file in units as long as the writes that made them, and a later write costs by
/// the unit that it falls in. Spilled pages are often overwritten, a few at a time.
pub(super) const LONGEST_SPILL_WRITE: usize = 8;
/// Fewer pages are written sooner than a thread starts.
pub(super) const FEWEST_SPILLED_BY_THREAD: usize = 64;
/// A checkpoint pauses at the first chunk that takes it past this many pages. The disk then starts on
/// them, and whoever waits for the checkpointer gets in.
pub(super) const PAGES_AT_A_TIME: u32 = 256;

// Free space.

/// A write of fewer pages costs more for the call than for its bytes.
pub(super) const SHORT_RUN: u32 = 4;
/// Waiting holes and what checkpoints replace come to this many percent of the live pages, at most.
/// That leaves extents a margin under the 50 that `docs/operations.md` states.
pub(super) const SLACK_TARGET_PERCENT: u64 = 36;
/// Past this many percent, a file of many extents fills its lowest holes first, which costs a write for nearly
/// every page. It lies above the target, so that a file which rests there does not pay that.
pub(super) const SLACK_LIMIT_PERCENT: u64 = 41;
/// Holes wait for about this many checkpoints, so a file with few changes keeps few of them.
pub(super) const WAITING_CHECKPOINTS: u64 = 4;
/// Once extents are one part in this many of what is written, the live pages may fall far below the file's end.
pub(super) const EXTENT_SHARE: u64 = 64;
/// How many copies of the page table and the manifest the headroom keeps space for: the last
/// checkpoint's, the next one's, and one whose places a grown manifest no longer fits.
pub(super) const BOOKKEEPING_COPIES: u32 = 3;

// Reading ahead.

/// A scattered read takes about as long as this many pages of a long one.
pub(super) const SCATTER_COST: u32 = 64;
/// So many first touches in a row, each near the last, are a scan and no accident.
pub(super) const STREAK_LENGTH: u32 = 3;
/// A touch is near the last if reading all between would cost no more than a scattered read.
pub(super) const STREAK_GAP: u32 = SCATTER_COST;
/// A scan is read ahead in aligned windows of this many pages, which keeps a disk busy.
pub(super) const READ_AHEAD_WINDOW: u32 = 512;
