//! A finger search visits pages by its distance, and an update does bounded work, whatever the
//! table's size. Both claims are measured on the same tables.

use anyhow::Result;
use fingertip::unstable::{Counters, counters, trace_search};
use fingertip::{Finger, Options, TableReader};
use rand::Rng;

use super::{ORDINARY, Scratch, TAIL};
use crate::Common;
use crate::data::{seeded, sets, sorted};
use crate::engines::{TableKind, check};
use crate::report::plot::{Line, Plot};
use crate::report::{Cell, Report, Table, grouped};

const SIZES: [usize; 3] = [100_000, 1_000_000, 10_000_000];
const DISTANCES: [usize; 8] = [1, 8, 64, 512, 4096, 32_768, 262_144, 2_097_152];
const SEARCHES: usize = 20_000;

pub fn measure(common: &Common, report: &mut Report) -> Result<Plot> {
    let mut columns = vec!["Kind".to_owned(), "Keys".to_owned()];
    columns.extend(DISTANCES.map(|distance| grouped(distance as u64)));
    columns.extend(["No finger", "Worst adjacent pair"].map(String::from));
    let mut pages = Table::new("Mean pages visited, by distance from the finger", columns);
    let mut work = Table::new(
        "The most work of any one update",
        [
            "Updates",
            "Keys",
            "Pages changed",
            "Rebuilding work",
            "Rebuilds",
            "Forced rebuilds",
        ],
    );
    let mut lines = Vec::new();

    for (kind, name, fill, drain) in [
        (
            TableKind::Ordinary,
            "ordinary",
            "random inserts",
            "random removals",
        ),
        (TableKind::Tail, "tail", "pushes", "pops"),
    ] {
        for size in SIZES.map(|size| common.scaled(size)) {
            let keys = || Cell::Count(size as u64);
            eprintln!("  {name} table of {} keys", keys());
            let rows = sets::integers(size, 0).rows;
            let sorted = sorted(&rows);
            let scratch = Scratch::new(common, kind, Options::new())?;
            let work_row = |updates, counters: Counters| {
                [
                    Cell::text(updates),
                    keys(),
                    Cell::Count(counters.most_pages_changed),
                    Cell::Count(counters.most_rebuild_work),
                    Cell::Count(counters.rebuilds_finished),
                    Cell::Count(counters.rebuilds_forced),
                ]
            };
            work.push(work_row(fill, load(&scratch, kind, &rows, &sorted)?));

            let snapshot = scratch.store.db.read()?;
            let table = scratch.store.table(&snapshot)?;
            let mut row = vec![Cell::text(name), keys()];
            let mut points = Vec::new();
            for distance in DISTANCES {
                if distance > size / 2 {
                    row.push(Cell::Empty);
                    continue;
                }
                let mean = mean_pages(&table, &sorted, Some(distance))?;
                row.push(Cell::Number(mean));
                points.push((distance as f64, mean));
            }
            row.push(Cell::Number(mean_pages(&table, &sorted, None)?));
            row.push(Cell::Count(worst_adjacent(&table, &sorted)? as u64));
            pages.push(row);
            let name = format!("{name}, {} keys", keys());
            lines.push(Line { name, points });
            drop(snapshot);

            let scratch = scratch.reopen(Options::new())?;
            work.push(work_row(drain, empty(&scratch, kind, &rows)?));
        }
    }
    report.add(pages)?;
    report.add(work)?;
    Ok(Plot {
        title: "Pages visited by a finger search".to_owned(),
        cost: "mean pages visited",
        lines,
    })
}

fn load(
    scratch: &Scratch,
    kind: TableKind,
    rows: &[(u64, u64)],
    sorted: &[(u64, u64)],
) -> Result<Counters> {
    let mut tx = scratch.store.db.write()?;
    match kind {
        TableKind::Ordinary => {
            let mut table = tx.table(ORDINARY)?;
            for &(key, value) in rows {
                check(table.insert(key, value)?, &key)?;
            }
        }
        TableKind::Tail => {
            let mut table = tx.tail(TAIL)?;
            for &(key, value) in sorted {
                table.push(key, value)?;
            }
        }
    }
    let counters = counters(&tx);
    tx.commit()?;
    Ok(counters)
}

/// Removes every row, one at a time.
fn empty(scratch: &Scratch, kind: TableKind, rows: &[(u64, u64)]) -> Result<Counters> {
    let mut tx = scratch.store.db.write()?;
    for &(key, _) in rows {
        let removed = match kind {
            TableKind::Ordinary => tx.table(ORDINARY)?.remove(key)?,
            TableKind::Tail => tx.tail(TAIL)?.pop()?,
        };
        check(removed, &key)?;
    }
    Ok(counters(&tx))
}

type Reader<'a> = TableReader<'a, u64, u64>;

/// The mean over searches at exactly `distance`, half of them backwards, or with no finger.
fn mean_pages(table: &Reader, sorted: &[(u64, u64)], distance: Option<usize>) -> Result<f64> {
    let mut rng = seeded("pages");
    let gap = distance.unwrap_or(0);
    let mut pages = 0;
    for _ in 0..SEARCHES {
        let low = rng.random_range(..sorted.len() - gap);
        let (from, to) = match rng.random() {
            true => (sorted[low], sorted[low + gap]),
            false => (sorted[low + gap], sorted[low]),
        };
        let mut finger = Finger::new();
        if distance.is_some() {
            check(
                table.get_near(&mut finger, from.0)? == Some(from.1),
                &from.0,
            )?;
        }
        pages += trace_search(table, &mut finger, to.0)?.len();
    }
    Ok(pages as f64 / SEARCHES as f64)
}

/// The most pages from any key to the next or the one before, across every separator.
fn worst_adjacent(table: &Reader, sorted: &[(u64, u64)]) -> Result<usize> {
    let mut finger = Finger::new();
    table.get_near(&mut finger, sorted[0].0)?;
    let mut worst = 0;
    for &(key, _) in sorted.iter().chain(sorted.iter().rev()) {
        worst = worst.max(trace_search(table, &mut finger, key)?.len());
    }
    Ok(worst)
}
