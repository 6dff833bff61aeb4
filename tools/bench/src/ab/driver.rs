//! Starts a worker of each build, gives them turns, and compares their times round by round.

use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};

use anyhow::{Context, Result, ensure};
use clap::{Args, ValueEnum};
use rand::seq::SliceRandom;

use super::phases::PHASES;
use crate::data::seeded;
use crate::data::sets::Suite;
use crate::report::{Cell, Report, Table};
use crate::{Common, os};

#[derive(Args)]
pub struct AbArgs {
    /// Copies of this program. Each is compared with the first, which may be named again to show the noise.
    #[arg(required = true, num_args = 2..)]
    builds: Vec<PathBuf>,
    /// The data sets to run.
    #[arg(long, value_delimiter = ',', default_value = "u64,blobs,words,urls")]
    suites: Vec<Suite>,
    /// Run only the phases whose names contain one of these.
    #[arg(long, value_delimiter = ',')]
    only: Vec<String>,
}

pub fn ab(args: &AbArgs, common: &Common, report: &mut Report) -> Result<()> {
    let is_wanted =
        |name: &&str| args.only.is_empty() || args.only.iter().any(|part| name.contains(part));
    let phases: Vec<_> = PHASES
        .iter()
        .map(|&(name, _)| name)
        .filter(is_wanted)
        .collect();
    ensure!(
        !phases.is_empty(),
        "no phase has {} in its name",
        args.only.join(" or ")
    );
    for suite in &args.suites {
        let suite = suite.to_possible_value().context("a suite has no name")?;
        let shared = os::scratch(&common.dir)?;
        let start = |(number, build): (usize, &PathBuf)| {
            Worker::start(build, suite.get_name(), shared.path(), number, common)
        };
        let mut workers =
            (args.builds.iter().enumerate().map(start)).collect::<Result<Vec<_>>>()?;

        let mut columns = vec![
            "Phase".to_owned(),
            format!("{}, ns", args.builds[0].display()),
        ];
        columns.extend(
            args.builds[1..]
                .iter()
                .map(|build| build.display().to_string()),
        );
        let title = format!("{}: time over that of the first build", suite.get_name());
        let mut table = Table::new(title, columns);
        for phase in &phases {
            eprintln!("  {} {phase}", suite.get_name());
            let times = rounds(&mut workers, phase, common.runs_or(21))?;
            let ratios = |own: &Vec<f64>| {
                Cell::Runs(
                    own.iter()
                        .zip(&times[0])
                        .map(|(own, first)| own / first)
                        .collect(),
                )
            };
            let first = [Cell::text(phase), Cell::Runs(times[0].clone())];
            table.push(first.into_iter().chain(times[1..].iter().map(ratios)));
        }
        report.add(table)?;
    }
    Ok(())
}

/// Each worker's time in each round. The order changes, so that no build always follows another.
fn rounds(workers: &mut [Worker], phase: &str, count: usize) -> Result<Vec<Vec<f64>>> {
    let (mut order, mut rng) = (Vec::from_iter(0..workers.len()), seeded(phase));
    let mut times = vec![Vec::new(); workers.len()];
    for _ in 0..count {
        order.shuffle(&mut rng);
        for &number in &order {
            times[number].push(workers[number].take_turn(phase)?);
        }
    }
    Ok(times)
}

struct Worker {
    process: Child,
    answers: BufReader<ChildStdout>,
}

impl Worker {
    fn start(
        build: &Path,
        suite: &str,
        shared: &Path,
        number: usize,
        common: &Common,
    ) -> Result<Self> {
        let mut process = Command::new(build)
            .args(["worker", suite])
            .arg(shared)
            .args([&number.to_string(), "--dir"])
            .arg(&common.dir)
            .args(common.quick.then_some("--quick"))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .with_context(|| format!("cannot start {}", build.display()))?;
        let answers = BufReader::new(process.stdout.take().context("no pipe")?);
        let mut worker = Self { process, answers };
        worker.answer()?;
        Ok(worker)
    }

    fn answer(&mut self) -> Result<String> {
        let mut line = String::new();
        ensure!(self.answers.read_line(&mut line)? > 0, "a worker failed");
        Ok(line)
    }

    fn take_turn(&mut self, phase: &str) -> Result<f64> {
        writeln!(self.process.stdin.as_ref().context("no pipe")?, "{phase}")?;
        Ok(self.answer()?.trim().parse()?)
    }
}

impl Drop for Worker {
    /// Waiting closes its input, which ends it.
    fn drop(&mut self) {
        let _ = self.process.wait();
    }
}
