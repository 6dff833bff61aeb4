//! The pebble game keeps buckets of 16-byte entries within their bounds, with no forced rebalance.

use fingertip::unstable::index::Reason;
use fingertip::unstable::{Counters, OptionsExt, Player, bucket_fullness, counters};
use fingertip::{Table, TableKind, Transaction};
use rand::prelude::*;

use crate::common::{TestDb, TestResult, real};
use crate::{GAP, ORDINARY, loaded};

const LEN: u64 = 60_000;

/// Inserts the key if it is absent, and removes it if not.
fn toggle(tx: &mut Transaction, key: u64) -> TestResult {
    let mut table = tx.table(ORDINARY)?;
    if !table.remove(key)? {
        table.insert(key, key)?;
    }
    Ok(())
}

/// Toggles each key in a table of `preloaded` keys, and sees that the inner buckets stay in bounds.
fn play(player: Player, preloaded: u64, keys: &[u64]) -> TestResult<Counters> {
    let db = loaded(real().player(player), TableKind::Ordinary, preloaded)?;
    let mut tx = db.write()?;
    for keys in keys.chunks(97) {
        keys.iter().try_for_each(|&key| toggle(&mut tx, key))?;
        let buckets = bucket_fullness(&tx.read_table(ORDINARY)?)?;
        assert!(
            buckets
                .iter()
                .skip(1)
                .rev()
                .skip(1)
                .all(|fullness| (0.5..=2.0).contains(fullness)),
            "{buckets:?}"
        );
    }
    let counters = counters(&tx);
    tx.commit_unsynced()?;
    Ok(counters)
}

fn assert_unforced(preloaded: u64, keys: &[u64]) -> TestResult<Counters> {
    let counters = play(Player::Both, preloaded, keys)?;
    assert_eq!(counters.forced_rebalances(), 0, "{counters:?}");
    assert!(
        counters.peak_criticality <= 12 && counters.splits + counters.transfers > 0,
        "{counters:?}"
    );
    Ok(counters)
}

fn shuffled(keys: impl Iterator<Item = u64>) -> Vec<u64> {
    let mut keys: Vec<_> = keys.collect();
    keys.shuffle(&mut SmallRng::seed_from_u64(2));
    keys
}

#[test]
fn uniform_updates_use_every_move_for_both_reasons() -> TestResult {
    let counters = assert_unforced(0, &shuffled(0..LEN).repeat(2))?;
    let reasons = [Reason::RandomPick, Reason::MostCritical]
        .map(|reason| counters.by_reason[reason as usize]);
    assert!(
        [counters.splits, counters.transfers, counters.fuses]
            .iter()
            .chain(&reasons)
            .all(|&count| count > 0),
        "{counters:?}"
    );
    Ok(())
}

#[test]
fn sorted_and_reversed_updates() -> TestResult {
    assert_unforced(0, &Vec::from_iter(0..LEN).repeat(2))?;
    assert_unforced(0, &Vec::from_iter((0..LEN).rev()).repeat(2)).map(drop)
}

#[test]
fn a_hot_spot() -> TestResult {
    assert_unforced(
        LEN,
        &shuffled((1..3000).map(|offset| LEN / 2 * GAP + offset)).repeat(20),
    )
    .map(drop)
}

#[test]
fn a_see_saw_of_every_swing() -> TestResult {
    let swing = |power: u32| {
        Vec::from_iter((1..=1u64 << power).map(|offset| LEN / 2 * GAP + offset)).repeat(2)
    };
    assert_unforced(
        LEN,
        &(0..11)
            .cycle()
            .take(200)
            .flat_map(swing)
            .collect::<Vec<_>>(),
    )
    .map(drop)
}

#[test]
fn the_random_pick_beats_the_harmonic_adversary() -> TestResult {
    const PRELOADED: u64 = 400_000;
    let victim = loaded(
        real().player(Player::MostCriticalOnly),
        TableKind::Ordinary,
        PRELOADED,
    )?;
    let keys = crate::harmonic::feed(&mut victim.write()?, ORDINARY, GAP)?;
    let (both, alone) = (
        assert_unforced(PRELOADED, &keys)?,
        play(Player::MostCriticalOnly, PRELOADED, &keys)?,
    );
    assert!(
        2 * both.peak_criticality <= alone.peak_criticality,
        "{both:?} against {alone:?}"
    );
    Ok(())
}

#[test]
fn runs_leave_packed_buckets_at_either_end_and_in_the_middle() -> TestResult {
    let middle = LEN / 2 * GAP;
    let streaks = [
        (0, Vec::from_iter(0..LEN)),
        (0, (0..LEN).rev().collect()),
        (LEN, (middle + 1..middle + LEN).collect()),
        (LEN, (middle + 1..middle + LEN).rev().collect()),
    ];
    for (preloaded, keys) in streaks {
        let db = loaded(real(), TableKind::Ordinary, preloaded)?;
        let mut tx = db.write()?;
        keys.iter().try_for_each(|&key| toggle(&mut tx, key))?;
        let buckets = bucket_fullness(&tx.read_table(ORDINARY)?)?;
        let mean = buckets.iter().sum::<f64>() / buckets.len() as f64;
        assert!(mean > 1.74, "{mean} from {}", keys[0]);
    }
    Ok(())
}

#[test]
fn a_sorted_load_packs_buckets_whatever_the_size_of_its_entries() -> TestResult {
    const BYTES: Table<u64, &[u8]> = Table::new("bytes");
    for (len, descending) in (0..1000)
        .step_by(31)
        .flat_map(|len| [(len, false), (len, true)])
    {
        let db = TestDb::new(real());
        let mut tx = db.write()?;
        for key in 0..3000 {
            tx.table(BYTES)?
                .insert(if descending { !key } else { key }, &[0; 1000][..len])?;
        }
        let buckets = bucket_fullness(&tx.read_table(BYTES)?)?;
        let (mean, one_entry) = (
            buckets.iter().sum::<f64>() / buckets.len() as f64,
            (len + 19) as f64 / 2000.0,
        );
        assert!(mean > 1.7 - one_entry, "{mean} with values of {len} bytes");
    }
    Ok(())
}
