//! The engine's thresholds, each with its reason. None of them affects what is stored or promised.

use std::time::Duration;

use super::settings::Settings;
use crate::pager::{MemoryUse, PAGE_SIZE};

/// A commit is held back for up to this long, which is about what a sync takes on a busy disk.
const LONGEST_PAUSE: Duration = Duration::from_millis(1);
/// Commits are held back while this last share of the log or the budget fills. Starting sooner would
/// slow the many that the checkpoint would have finished in time for.
const PACED_SHARE: f64 = 1.0 / 8.0;
/// Commits beside a checkpoint that fill this much of the budget are outrunning it. A checkpoint that
/// starts late leaves a writer a quarter of the paced share in which to show that it has slowed down.
const OUTRUNNING_SHARE: f64 = 1.0 - PACED_SHARE * 3.0 / 4.0;
/// Checkpoints start late only while all pages would fill at most this many budgets. Among more, few changes
/// share a page in any case, and the writer gains more from going on beside the checkpoint.
const BUDGETS_FOR_LATE_START: usize = 2;
/// The least that one eviction drops, so that few transactions pay for one.
const LEAST_EVICTION: usize = 1 << 20;

/// How long the checkpoint thread rests after a failure, such as a full disk. The writer meets the
/// same failure itself when it reaches a hard limit, and reports it.
pub(super) const REST_AFTER_FAILURE: Duration = Duration::from_millis(200);
/// A reader starts over only if a checkpoint ends within its attempt, which takes far less time.
pub(super) const FOLLOW_ATTEMPTS: usize = 1000;
/// How often a follower looks for commits while someone waits for one. A commit is then seen within
/// 10 ms, and the wake-ups take under a hundredth of a core even where each costs 50 µs.
pub(super) const WATCH_INTERVAL: Duration = Duration::from_millis(7);

/// An opening starts over when the file is replaced within its few calls, which hardly happens twice.
pub(super) const OPEN_ATTEMPTS: usize = 10;
/// Replay fetches a step's page this many entries ahead, which is about one wait for memory.
pub(super) const REPLAY_LOOKAHEAD: usize = 4;
/// A transaction keeps this many trees at hand, so that it can go between a table and its indexes
/// without changing the catalog. A search of them, and a savepoint, take time that grows with it.
pub(super) const RECENT_TREES: usize = 16;

// Compaction.

/// The file may grow by one part in this many.
pub(super) const HEADROOM_SHARE: u32 = 10;
/// Packing stops at holes of one part in this many, which is what rewriting the page table leaves.
pub(super) const PACKED_SHARE: u32 = 256;
/// Sliding rewrites most of the file, so it waits for holes of one part in this many.
pub(super) const SLIDING_SHARE: u32 = 16;
/// Sliding passes over the first holes, up to one part in this many, and so over a packed front.
pub(super) const SKIPPED_SHARE: u32 = 64;
/// Holes of this many pages in all are never worth a checkpoint.
pub(super) const NEGLIGIBLE_PAGES: u32 = 16;
/// A round's moves free places that only the next can use, and each leaves less to move.
pub(super) const PACKING_ROUNDS: usize = 8;
/// One round moves pages, the next the page table that it wrote, and the third cuts both off.
pub(super) const ROUNDS_FOR_GAIN: usize = 3;
/// A gap as long as the headroom crosses the file in about ten rounds. The rest are for extents
/// that block it.
pub(super) const SLIDING_ROUNDS: usize = 64;
/// A pass that shortens the file leaves more headroom, which may move what blocked it.
pub(super) const SLIDING_PASSES: usize = 3;

impl Settings {
    /// The longest record. One of half the log always fits a log that a checkpoint has emptied.
    pub(super) fn journal_limit(&self) -> usize {
        usize::try_from(self.log_limit / 2).unwrap_or(usize::MAX)
    }

    /// A checkpoint starts at half the budget or half the log, which leaves the other half to the
    /// commits that go on beside it.
    ///
    /// It [may start later](Self::should_start_late).
    pub(super) fn is_checkpoint_due(
        &self,
        memory: MemoryUse,
        log_used: u64,
        starts_late: bool,
    ) -> bool {
        let of_budget = memory.dirty as f64 / self.memory_budget as f64;
        let used = of_budget.max(log_used as f64 / self.log_limit as f64);
        used >= if starts_late { 1.0 - PACED_SHARE } else { 0.5 }
    }

    /// Whether the next checkpoint should start late, to judge by the commits beside this one. A writer that
    /// outruns checkpoints waits for them whenever they start. If they start late, more of its changes
    /// share each page that is written.
    pub(super) fn should_start_late(&self, memory: MemoryUse, pages: u32) -> bool {
        memory.charged() as f64 / self.memory_budget as f64 >= OUTRUNNING_SHARE
            && pages as usize <= self.memory_budget / PAGE_SIZE * BUDGETS_FOR_LATE_START
    }

    /// How long a commit waits for a running checkpoint. It rises smoothly, so that a writer that
    /// outruns the disk makes many short pauses and no long one at the hard limit.
    pub(super) fn pause_beside_checkpoint(&self, memory: MemoryUse, log_used: u64) -> Duration {
        if !self.background {
            return Duration::ZERO;
        }
        let of_budget = memory.charged() as f64 / self.memory_budget as f64;
        let used = of_budget.max(log_used as f64 / self.log_limit as f64);
        let excess = (1.0 - (1.0 - used) / PACED_SHARE).clamp(0.0, 1.0);
        LONGEST_PAUSE.mul_f64(excess * excess)
    }

    /// How much to evict before a transaction. Clean frames are a cache, in the half of the budget
    /// that dirty ones do not need before their checkpoint starts. Up to five eighths they go a
    /// little at a time, and whatever is beyond that goes at once.
    pub(super) fn eviction_due(&self, memory: MemoryUse) -> usize {
        let (cache, most) = (self.memory_budget / 2, self.memory_budget / 8 * 5);
        match memory.checkpointing.is_none() && memory.resident > cache.max(memory.dirty) {
            true => memory.resident.saturating_sub(most).max(LEAST_EVICTION),
            false => 0,
        }
    }

    /// What a spilling transaction keeps in memory: nearly all, since it may change any of it again.
    pub(super) fn kept_by_spill(&self) -> usize {
        self.memory_budget / 32 * 31
    }

    /// What the spill thread writes meanwhile: twice the room that is left, so it stays ahead.
    pub(super) fn spilled_ahead(&self) -> usize {
        self.memory_budget / 16
    }

    /// A spill passes over short holes until they hold this many places. Its pages are often written
    /// again, which joins the holes, and the waste stays within half the budget.
    pub(super) fn spill_patience(&self) -> u32 {
        u32::try_from(self.memory_budget / 2 / PAGE_SIZE).unwrap_or(u32::MAX)
    }

    /// A value that counts for more goes straight to the file, as it would start a checkpoint alone.
    pub(super) fn largest_value_in_memory(&self) -> usize {
        self.memory_budget / 2
    }
}
