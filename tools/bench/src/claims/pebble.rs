//! The pebble game keeps fullness in bounds with no forced rebalance, under hostile workloads.

use anyhow::Result;
use fingertip::unstable::{Counters, OptionsExt, Player, bucket_fullness, counters};
use fingertip::{Options, Transaction};
use rand::seq::SliceRandom;

use super::{ORDINARY, Scratch};
use crate::Common;
use crate::data::{seeded, sets};
use crate::engines::{Commit, Store, TableKind, Write, check};
use crate::report::{Cell, Report, Table};

const ROWS: usize = 1_000_000;
/// The gap between the keys that a workload starts with.
const STRIDE: u64 = 1 << 40;
/// How many times in a workload every bucket's fullness is read.
const SAMPLES: usize = 500;

#[derive(Clone, Copy)]
enum Update {
    Insert(u64),
    Remove(u64),
}

struct Workload {
    name: &'static str,
    /// The number of evenly spaced keys that are loaded first, in order.
    preloaded: usize,
    updates: Vec<Update>,
}

pub fn measure(common: &Common, report: &mut Report) -> Result<()> {
    let mut table = Table::new(
        "The pebble game, with 16-byte entries",
        [
            "Workload",
            "Player",
            "Updates",
            "Least fullness",
            "Most fullness",
            "Peak criticality",
            "Forced mends",
            "Splits",
            "Transfers",
            "Fuses",
        ],
    );
    for workload in workloads(common)? {
        eprintln!("  {} workload", workload.name);
        for (player, name) in [
            (Player::Both, "random and most critical"),
            (Player::MostCriticalOnly, "most critical only"),
        ] {
            let (counters, least, most) = play(common, &workload, player)?;
            table.push([
                Cell::text(workload.name),
                Cell::text(name),
                Cell::Count(workload.updates.len() as u64),
                Cell::Number(least),
                Cell::Number(most),
                Cell::Count(counters.peak_criticality),
                Cell::Count(counters.forced_rebalances()),
                Cell::Count(counters.splits),
                Cell::Count(counters.transfers),
                Cell::Count(counters.fuses),
            ]);
        }
    }
    report.add(table)
}

fn workloads(common: &Common) -> Result<Vec<Workload>> {
    let rows = common.scaled(ROWS);
    let random = || (0..).map(|index| sets::integer_row(index).0);
    let spaced = || (0..rows as u64).map(|rank| rank * STRIDE);
    // Keys are odd, and so new, as those that were loaded first are even.
    let hot = |count| {
        let middle = rows as u64 / 2 * STRIDE;
        let mut keys: Vec<_> = (0..count as u64).map(|key| middle + 2 * key + 1).collect();
        keys.shuffle(&mut seeded("hot spot"));
        keys
    };
    let in_then_out = |keys: Vec<u64>| {
        let inserts = keys.iter().copied().map(Update::Insert);
        inserts
            .chain(keys.iter().copied().map(Update::Remove))
            .collect::<Vec<_>>()
    };
    // Swings of every size from one entry to several buckets, all at one spot.
    let mut see_saw = Vec::new();
    for swing in (0..11).cycle().map(|power| 1 << power) {
        if see_saw.len() >= 2 * rows {
            break;
        }
        see_saw.extend(in_then_out(hot(swing)));
    }
    let workloads = [
        ("uniform", 0, in_then_out(random().take(rows).collect())),
        ("sorted", 0, in_then_out(spaced().collect())),
        ("reversed", 0, in_then_out(spaced().rev().collect())),
        ("hot spot", rows, in_then_out(hot(rows / 100)).repeat(100)),
        ("see-saw", rows, see_saw),
        ("harmonic", rows, harmonic(common, rows)?),
    ];
    let workload = |(name, preloaded, updates)| Workload {
        name,
        preloaded,
        updates,
    };
    Ok(workloads.map(workload).into())
}

/// A database with `rows` evenly spaced keys, reopened so that the counters start from nothing.
/// Its values do not pack, since narrowing would otherwise make room in place of the game.
fn preload(common: &Common, rows: usize, player: Player) -> Result<Scratch> {
    let options = || Options::new().seed(1).player(player);
    let scratch = Scratch::new(common, TableKind::Ordinary, options())?;
    let rows: Vec<_> = (0..rows as u64)
        .map(|rank| (rank * STRIDE, sets::scramble(rank)))
        .collect();
    scratch
        .store
        .write(Write::Append, &rows, Commit::Unsynced)?;
    scratch.reopen(options())
}

fn apply(tx: &mut Transaction, update: Update) -> Result<()> {
    let mut table = tx.table(ORDINARY)?;
    match update {
        Update::Insert(key) => check(table.insert(key, sets::scramble(key))?, &key),
        Update::Remove(key) => check(table.remove(key)?, &key),
    }
}

fn fullness(tx: &Transaction) -> Result<Vec<f64>> {
    Ok(bucket_fullness(&tx.read_table(ORDINARY)?)?)
}

/// Gives the counters, and the least and the most fullness seen.
fn play(common: &Common, workload: &Workload, player: Player) -> Result<(Counters, f64, f64)> {
    let scratch = preload(common, workload.preloaded, player)?;
    let mut tx = scratch.store.db.write()?;
    let (mut least, mut most) = (f64::MAX, 0.0_f64);
    // An odd interval falls in step with no workload's period.
    for updates in workload
        .updates
        .chunks((workload.updates.len() / SAMPLES) | 1)
    {
        for &update in updates {
            apply(&mut tx, update)?;
        }
        let buckets = fullness(&tx)?;
        most = buckets.iter().copied().fold(most, f64::max);
        // A table's end buckets may be emptier.
        let inner = buckets.iter().skip(1).rev().skip(1);
        least = inner.copied().fold(least, f64::min);
    }
    Ok((counters(&tx), least, most))
}

/// Worked out against the player who only rebalances the most critical bucket, and replayed blindly against both.
fn harmonic(common: &Common, rows: usize) -> Result<Vec<Update>> {
    let victim = preload(common, rows, Player::MostCriticalOnly)?;
    let keys = super::harmonic::feed(&mut victim.store.db.write()?, ORDINARY, STRIDE)?;
    Ok(keys.into_iter().map(Update::Insert).collect())
}
