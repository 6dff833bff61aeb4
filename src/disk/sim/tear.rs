//! Which bytes of a torn write land. Any set of them can.

use std::ops::Range;

use rand::Rng;
use rand::rngs::SmallRng;

const SECTOR: usize = 512;

/// The parts that land of a write to `bytes` of a file, in order.
///
/// Each sector lands, vanishes, or is a patchwork of old and new bytes.
pub(super) fn tear(bytes: Range<usize>, rng: &mut SmallRng) -> Vec<Range<usize>> {
    let mut landed = Vec::new();
    for sector in bytes.start / SECTOR..bytes.end.div_ceil(SECTOR) {
        let mut rest = bytes.start.max(sector * SECTOR)..bytes.end.min((sector + 1) * SECTOR);
        let (is_patchwork, mut lands): (bool, bool) = rng.random();
        while !rest.is_empty() {
            let len = match is_patchwork {
                true => run_len(rest.len(), rng),
                false => rest.len(),
            };
            landed.extend(lands.then_some(rest.start..rest.start + len));
            rest.start += len;
            lands = !lands;
        }
    }
    landed
}

/// Short runs are as likely as long ones, so that tears fall inside the fields of a header.
fn run_len(most: usize, rng: &mut SmallRng) -> usize {
    let most = most >> rng.random_range(0..=most.ilog2());
    rng.random_range(1..=most)
}
