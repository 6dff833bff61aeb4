//! Each fuzz target's body, on seeded noise.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::harness::damage::{Damage, Fate};
use crate::harness::tally::{Stage, Tally};
use crate::harness::{crash_recovery, noise, operations};

/// The first `count` seeds, or those that `FINGERTIP_SEEDS=FROM..TO` names.
fn seeds(count: u64) -> Range<u64> {
    let Ok(range) = std::env::var("FINGERTIP_SEEDS") else {
        return 0..count;
    };
    let (from, to) = range.split_once("..").expect("FROM..TO");
    from.parse().expect("a seed")..to.parse().expect("a seed")
}

/// Runs `target` on each seed's noise, and names every seed that fails.
fn run_all<T>(count: u64, len: usize, target: fn(&[u8]) -> T) -> Vec<T> {
    let (mut results, mut failed) = (Vec::new(), Vec::new());
    for seed in seeds(count) {
        match std::panic::catch_unwind(|| target(&noise(seed, len))) {
            Ok(result) => results.push(result),
            Err(_) => {
                println!("that was seed {seed}");
                failed.push(seed);
            }
        }
    }
    assert_eq!(failed, [], "these seeds fail");
    results
}

fn total(tallies: Vec<Tally>) -> Tally {
    let mut total = Tally::default();
    tallies.iter().for_each(|tally| total.add(tally));
    println!("{total:#?}");
    total
}

#[test]
fn random_crashes_land_in_every_stage_and_lose_nothing() {
    let tally = total(run_all(150, 400, crash_recovery));
    for stage in Stage::ALL {
        assert!(
            tally.crashes_in.contains_key(&stage),
            "no crash in {stage:?}"
        );
    }
}

#[test]
fn random_operations_match_the_model() {
    assert!(total(run_all(40, 400, operations)).height >= 4);
}

#[test]
fn random_damage_gives_right_data_or_an_error() {
    let mut fates = BTreeMap::<_, u64>::new();
    for fate in run_all(600, 100, |input| {
        Damage::decode(input).expect("damage").run()
    }) {
        *fates.entry(fate).or_default() += 1;
    }
    println!("{fates:?}");
    assert!(
        fates
            .into_keys()
            .eq([Fate::Refused, Fate::FailedCheck, Fate::PassedCheck])
    );
}
