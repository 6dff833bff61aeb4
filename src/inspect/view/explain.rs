//! What a search reads, and how far it went.

use super::Problems;
use crate::index::{Finger, Spot, Tree, Visit};

/// Measuring a distance reads no more buckets than this.
const FURTHEST: usize = 100_000;

/// One search.
pub struct Trace<'a> {
    /// What it read, in order.
    pub visits: Vec<Visit>,
    /// Where it ended, unless damage stopped it.
    pub spot: Option<Spot<'a>>,
}

/// Searches for `key` from `finger`, and moves it. A new finger starts at the root.
pub fn trace<'a>(
    tree: Tree<'a>,
    finger: &mut Finger,
    key: &[u8],
    problems: &mut Problems,
) -> Trace<'a> {
    let mut visits = Vec::new();
    let spot = problems.absorb(tree.trace(finger, key, &mut visits));
    Trace { visits, spot }
}

/// How many keys apart two spots are. `None` if they are very far apart, or damage lies between.
pub fn distance<'a>(tree: Tree<'a>, mut spots: [Spot<'a>; 2]) -> Option<u64> {
    spots.sort_by_key(|spot| (spot.bucket.low(), spot.slot));
    let [first, last] = spots;
    let (mut bucket, mut passed) = (first.bucket, 0);
    for _ in 0..FURTHEST {
        if bucket.id() == last.bucket.id() {
            return (passed + last.slot as u64).checked_sub(first.slot as u64);
        }
        passed += bucket.count() as u64;
        bucket = tree.after(bucket).ok()??;
    }
    None
}
