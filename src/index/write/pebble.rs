//! The pebble game, which decides when to rebalance a bucket.
//!
//! A bucket is critical above fullness 1.8 or below 0.7. After each round of four updates the
//! player checks the bucket of one of them, chosen at random, and then the most critical bucket.

use super::game::Player;
use super::policy::{
    BYTES_PER_PEBBLE, CRITICAL_HIGH, CRITICAL_LOW, FEWEST_FOR_HEADROOM, FLOOR, PILES_CORRECTED,
};
use super::writer::Writer;
use crate::error::Fallible;
use crate::index::Reason;
use crate::index::page::{Fill, Kind, TreePage};
use crate::pager::PageId;

/// Whether a bucket lies between the critical lines once it has gained and lost these weights.
#[inline]
pub(super) fn stays_within_lines(fill: Fill, gained: usize, lost: usize) -> bool {
    let after = Fill {
        used: (fill.used + gained).saturating_sub(lost),
        ..fill
    };
    !after.is_below(CRITICAL_LOW) && !after.is_above(CRITICAL_HIGH)
}

/// How many entries past a critical line the bucket is. The table's end buckets may be emptier,
/// and are critical only when they are empty.
fn criticality(bucket: TreePage<'_>) -> usize {
    let fill = bucket.fill();
    let (low, high) = (fill.at(CRITICAL_LOW), fill.at(CRITICAL_HIGH));
    if (low..=high).contains(&fill.used) {
        return 0;
    }
    let excess = match fill.used > high {
        true if bucket.count() < FEWEST_FOR_HEADROOM => 0,
        true => fill.used - high,
        false if is_at_end(bucket) => usize::from(bucket.count() == 0),
        false => low - fill.used,
    };
    if bucket.is(Kind::Columns) {
        excess
    } else {
        excess.div_ceil(BYTES_PER_PEBBLE)
    }
}

#[inline]
fn is_at_end(bucket: TreePage<'_>) -> bool {
    bucket.left() == PageId::NONE || bucket.right() == PageId::NONE
}

/// Whether the bucket has hit the lower hard bound.
#[inline]
pub(super) fn is_too_empty(bucket: TreePage<'_>) -> bool {
    bucket.fill().is_below(FLOOR) && !is_at_end(bucket)
}

impl Writer<'_> {
    /// Counts an update of a bucket, and plays if that ends a round. The update left the bucket
    /// between the critical lines if `within_lines`, and may have left it emptier if `shrunk`.
    #[inline]
    pub(super) fn play(&mut self, id: PageId, within_lines: bool, shrunk: bool) -> Fallible<()> {
        if !within_lines {
            self.note_critical(id, shrunk)?;
        }
        if self.hints.game.note_update(id) {
            self.play_round()?;
        }
        Ok(())
    }

    fn note_critical(&mut self, id: PageId, shrunk: bool) -> Fallible<()> {
        let bucket = TreePage(self.target.edit.pages().page(id)?);
        let criticality = criticality(bucket);
        if shrunk && is_too_empty(bucket) {
            self.rebalance_underfull(id, 0, Reason::Forced)?;
        } else if criticality > 0 {
            let peak = &mut self.context.counters.peak_criticality;
            *peak = (*peak).max(criticality as u64);
            self.hints.game.piles.set(id, criticality);
        }
        Ok(())
    }

    fn criticality_of(&self, bucket: PageId) -> usize {
        self.tree().hinted(bucket, 0).map_or(0, criticality)
    }

    #[inline(never)]
    fn play_round(&mut self) -> Fallible<()> {
        if self.context.player == Player::Both {
            let pick = self.hints.game.random_pick(&mut self.context.rng);
            if self.hints.game.piles.contains(pick) {
                self.rebalance(pick, Reason::RandomPick)?;
            }
        }
        // A pile may have shrunk unseen, through an abort or a neighbour's rebalance.
        for _ in 0..PILES_CORRECTED {
            let Some((bucket, listed)) = self.hints.game.piles.tallest() else {
                break;
            };
            let actual = self.criticality_of(bucket);
            if actual >= listed {
                return self.rebalance(bucket, Reason::MostCritical);
            }
            self.hints.game.piles.set(bucket, actual);
        }
        Ok(())
    }

    /// Empties the bucket's pile, if it has one.
    pub(super) fn rebalance(&mut self, id: PageId, reason: Reason) -> Fallible<()> {
        let Some(bucket) = self
            .tree()
            .hinted(id, 0)
            .filter(|&bucket| criticality(bucket) > 0)
        else {
            return Ok(());
        };
        let fill = bucket.fill();
        self.hints.game.piles.set(id, 0);
        if fill.used > fill.at(CRITICAL_HIGH) {
            self.rebalance_overfull(id, reason)
        } else {
            self.rebalance_underfull(id, 0, reason).map(drop)
        }
    }
}
