//! The fall back when no perfect hash is found.

use super::block_builder::{MAX_TRIALS, multiplier};
use super::layout::slot;
use crate::search::tests::Body;
use crate::search::{NodeSearch, kind_of};

/// The trials in which two of these first characters collide.
fn failed_trials(characters: &[u64]) -> usize {
    let collides = |&trial: &usize| {
        let slots = characters
            .iter()
            .map(|c| 1u64 << slot(c << 48, 1, multiplier(trial)));
        slots.fold(0, |taken, slot| taken | slot).count_ones() < characters.len() as u32
    };
    (0..MAX_TRIALS).filter(collides).count()
}

#[test]
fn keys_that_defeat_every_multiplier_get_a_vector_tree() {
    let mut characters = vec![1];
    while characters.len() < 15 {
        let unused = (2..2_000).filter(|c| !characters.contains(c));
        let worst = unused.max_by_key(|&c| failed_trials(&[&characters[..], &[c]].concat()));
        characters.extend(worst);
    }
    assert_eq!(failed_trials(&characters), MAX_TRIALS);

    // The two outer keys make each key its own path, and 17 keys make a node heavy.
    let heavy = characters
        .iter()
        .flat_map(|c| (0..17).map(move |low| c << 48 | low));
    let mut keys: Vec<u64> = heavy.chain([0, u64::MAX]).collect();
    keys.sort_unstable();
    let body = Body::build(NodeSearch::BeameFich, &keys, 1);
    assert_eq!(kind_of(&body.index), Ok(NodeSearch::Vector));
    body.check_ranks(&keys, "colliding prefixes");
}
