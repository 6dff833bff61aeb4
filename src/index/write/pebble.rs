//! The pebble game, which decides when to mend a bucket.
//!
//! A bucket is critical above fullness 1.8 or below 0.7. After each round of four updates the
//! player checks the bucket of one of them, chosen at random, and then the most critical bucket.

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};
use std::hint::select_unpredictable;

use rand::Rng;

use super::Writer;
use crate::error::Fallible;
use crate::index::Reason;
use crate::index::page::{Fill, Kind, TreePage};
use crate::pager::PageId;

const ROUND: usize = 4;
/// Fullness, in tenths.
pub(super) const CRITICAL_HIGH: usize = 18;
pub(super) const CRITICAL_LOW: usize = 7;
const FLOOR: usize = 5;
/// In a bucket of fewer entries, a tenth of the room is less than one of them.
const FEWEST_FOR_HEADROOM: usize = 10;
/// The piles are told apart up to this height.
const TALLEST: usize = 63;
/// Beyond this many critical buckets, further ones are left to the hard bounds.
const MOST_TRACKED: usize = 1 << 16;
/// The streak that counts as a run, and the longest that is remembered.
const RUN: i32 = 3;
const LONGEST_STREAK: i32 = 8;
/// An insert continues a streak if it is within this many slots of the last.
const NEAR: usize = 8;

/// Who plays.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Player {
    /// The paper's player: a random pick, then the most critical bucket.
    #[default]
    Both,
    /// For comparison: only the most critical bucket.
    #[cfg(feature = "unstable")]
    MostCriticalOnly,
}

/// The direction of a run of inserts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Run {
    Ascending,
    Descending,
}

/// Whether a bucket lies between the critical lines once it has gained and lost these weights.
#[inline(always)]
pub(super) fn is_calm(fill: Fill, gained: usize, lost: usize) -> bool {
    let twenty_times_used = 20 * (fill.used + gained).saturating_sub(lost);
    (fill.room * CRITICAL_LOW..=fill.room * CRITICAL_HIGH).contains(&twenty_times_used)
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
        excess.div_ceil(16)
    }
}

#[inline(always)]
fn is_at_end(bucket: TreePage<'_>) -> bool {
    bucket.left() == PageId::NONE || bucket.right() == PageId::NONE
}

/// Whether the bucket has hit the lower hard bound.
#[inline(always)]
pub(super) fn is_too_empty(bucket: TreePage<'_>) -> bool {
    let fill = bucket.fill();
    fill.used * 20 < fill.room * FLOOR && !is_at_end(bucket)
}

/// Page ids are small and chosen by us, so one multiplication spreads them well enough.
#[derive(Default)]
struct IdHasher(u64);

impl Hasher for IdHasher {
    fn write(&mut self, bytes: &[u8]) {
        self.0 = bytes
            .iter()
            .rev()
            .fold(self.0, |word, &byte| word << 8 | u64::from(byte));
    }

    fn finish(&self) -> u64 {
        self.0.wrapping_mul(0x9E37_79B9_7F4A_7C15)
    }
}

/// The critical buckets, in a list for each height of pile, so that every call takes constant time.
#[derive(Default)]
struct Piles {
    lists: Vec<Vec<PageId>>,
    /// Bit `n` is set if list `n` is not empty.
    occupied: u64,
    places: HashMap<PageId, (usize, usize), BuildHasherDefault<IdHasher>>,
}

impl Piles {
    fn set(&mut self, bucket: PageId, height: usize) {
        if let Some((old, index)) = self.places.remove(&bucket) {
            self.lists[old].swap_remove(index);
            if let Some(&moved) = self.lists[old].get(index) {
                self.places.insert(moved, (old, index));
            }
            self.occupied &= !(u64::from(self.lists[old].is_empty()) << old);
        }
        let height = height.min(TALLEST);
        if height > 0 && self.places.len() < MOST_TRACKED {
            self.lists
                .resize_with(self.lists.len().max(height + 1), Vec::new);
            self.places
                .insert(bucket, (height, self.lists[height].len()));
            self.lists[height].push(bucket);
            self.occupied |= 1 << height;
        }
    }

    fn tallest(&self) -> Option<(PageId, usize)> {
        let height = self.occupied.checked_ilog2()? as usize;
        Some((*self.lists[height].last()?, height))
    }
}

pub(super) struct Game {
    /// The buckets of this round's updates.
    round: [PageId; ROUND],
    updates: usize,
    piles: Piles,
    last_insert: (PageId, usize),
    /// Recent inserts that went shortly after the last, less those that went shortly before it.
    /// So input that is only nearly sorted makes a run too.
    streak: i32,
}

impl Game {
    /// The first round has a random length, so that writers of one update each get their rounds too.
    pub fn new(rng: &mut impl Rng) -> Self {
        let updates = rng.random_range(0..ROUND);
        Self {
            round: [PageId::NONE; ROUND],
            updates,
            piles: Piles::default(),
            last_insert: (PageId::NONE, 0),
            streak: 0,
        }
    }

    #[inline(always)]
    pub fn note_insert(&mut self, bucket: PageId, slot: usize) {
        let (last_bucket, last_slot) = std::mem::replace(&mut self.last_insert, (bucket, slot));
        let is_near =
            (bucket == last_bucket) & (slot.wrapping_sub(last_slot).wrapping_add(NEAR) <= 2 * NEAR);
        let continued = self.streak + 2 * i32::from(slot > last_slot) - 1;
        self.streak = select_unpredictable(
            is_near,
            continued.clamp(-LONGEST_STREAK, LONGEST_STREAK),
            self.streak / 2,
        );
    }

    /// Drops the pile of a full bucket that a run has left behind, so that it stays packed.
    pub fn leave(&mut self, bucket: PageId) {
        self.piles.set(bucket, 0);
    }

    /// The run that is going on in `bucket`, and the slot that it has reached.
    pub fn run_in(&self, bucket: PageId) -> Option<(Run, usize)> {
        let run = if self.streak > 0 {
            Run::Ascending
        } else {
            Run::Descending
        };
        (self.last_insert.0 == bucket && self.streak.abs() >= RUN)
            .then_some((run, self.last_insert.1))
    }
}

impl Writer<'_> {
    /// Counts an update of a bucket, and plays if that ends a round. The update left the bucket
    /// between the critical lines if `calm`, and may have left it emptier if `shrunk`.
    #[inline(always)]
    pub(super) fn play(&mut self, id: PageId, calm: bool, shrunk: bool) -> Fallible<()> {
        if !calm {
            self.note_critical(id, shrunk)?;
        }
        let game = &mut self.hints.game;
        game.round[game.updates % ROUND] = id;
        game.updates = (game.updates + 1) % ROUND;
        if game.piles.occupied != 0 && game.updates == 0 {
            self.play_round()?;
        }
        Ok(())
    }

    fn note_critical(&mut self, id: PageId, shrunk: bool) -> Fallible<()> {
        let bucket = TreePage(self.target.edit.pages().page(id)?);
        let criticality = criticality(bucket);
        if shrunk && is_too_empty(bucket) {
            self.refill(id, 0, Reason::Forced)?;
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
            let pick = self.hints.game.round[self.context.rng.random_range(0..ROUND)];
            if self.hints.game.piles.places.contains_key(&pick) {
                self.mend(pick, Reason::RandomPick)?;
            }
        }
        // A pile may have shrunk unseen, through an abort or a neighbour's mend.
        for _ in 0..2 * ROUND {
            let Some((bucket, listed)) = self.hints.game.piles.tallest() else {
                break;
            };
            let actual = self.criticality_of(bucket);
            if actual >= listed {
                return self.mend(bucket, Reason::MostCritical);
            }
            self.hints.game.piles.set(bucket, actual);
        }
        Ok(())
    }

    /// Empties the bucket's pile, if it has one.
    pub(super) fn mend(&mut self, id: PageId, reason: Reason) -> Fallible<()> {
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
            self.relieve(id, reason)
        } else {
            self.refill(id, 0, reason).map(drop)
        }
    }
}
