//! What a search costs in each kind of node body, by the number and the shape of its keys.

use std::time::Instant;

use anyhow::{Context, Result, ensure};
use fingertip::NodeSearch;
use fingertip::unstable::search::shapes::{self, Shape};
use fingertip::unstable::search::{Builder, Cpu, Kernel, Lanes, MAX_KEYS, probes, rank};

use crate::Common;
use crate::report::{Cell, Report, Table, each};

const KINDS: [NodeSearch; 3] = [
    NodeSearch::BeameFich,
    NodeSearch::Fusion,
    NodeSearch::Vector,
];
const SIZES: [usize; 3] = [256, 4096, MAX_KEYS];
const QUERIES: usize = 500_000;

/// Searches of one body, each with its right answer.
#[derive(Clone, Copy)]
struct Searches<'a> {
    column: &'a [u8],
    index: &'a [u8],
    queries: &'a [(u64, usize)],
}

impl Kernel for Searches<'_> {
    /// The number of wrong answers.
    type Output = usize;

    #[inline(always)]
    fn run<L: Lanes>(self, lanes: L) -> usize {
        let mut wrong = 0;
        for &(target, answer) in self.queries {
            wrong += usize::from(rank(lanes, self.column, self.index, target) != Some(answer));
        }
        wrong
    }
}

impl Searches<'_> {
    fn nanoseconds(self, cpu: Cpu) -> Result<f64> {
        let start = Instant::now();
        let wrong = cpu.run(self);
        let time = start.elapsed();
        ensure!(wrong == 0, "{wrong} searches of a body gave wrong answers");
        Ok(each(time, self.queries.len()))
    }

    fn mean_probes(self) -> f64 {
        let count = |&(target, _): &(u64, usize)| probes(self.column, self.index, target);
        self.queries.iter().map(count).sum::<usize>() as f64 / self.queries.len() as f64
    }
}

pub fn measure(common: &Common, report: &mut Report) -> Result<()> {
    let cpu = Cpu::best();
    let mut columns = vec!["Shape".to_owned(), "Keys".to_owned()];
    for kind in KINDS {
        columns.extend(["probes", "ns", "B/key"].map(|unit| format!("{kind} {unit}")));
    }
    let title = format!(
        "A search in a node body ({}), and its index's size",
        cpu.name()
    );
    let mut table = Table::new(title, columns);

    for shape in Shape::ALL {
        eprintln!("  {shape} keys");
        for size in SIZES {
            let keys = shape.keys(size, 1);
            let column = &shapes::column(&keys);
            let queries: &Vec<_> = &shapes::queries(&keys, common.scaled(QUERIES), 2)
                .into_iter()
                .map(|target| (target, keys.partition_point(|&key| key <= target)))
                .collect();
            let mut row = vec![Cell::text(shape), Cell::Count(size as u64)];
            for kind in KINDS {
                let mut builder = Builder::new(kind, size);
                builder.advance(column, usize::MAX);
                let index = builder.finished().context("a build did not finish")?;
                let searches = Searches {
                    column,
                    index,
                    queries,
                };
                row.push(Cell::Number(searches.mean_probes()));
                let runs = (0..common.runs_or(3)).map(|_| searches.nanoseconds(cpu));
                row.push(Cell::Runs(runs.collect::<Result<_>>()?));
                row.push(Cell::Number(index.len() as f64 / size as f64));
            }
            table.push(row);
        }
    }
    report.add(table)
}
