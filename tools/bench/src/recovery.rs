//! The time to open a database whose writer was killed with its log as full as it gets.
//!
//! With no background checkpoints, a writer runs until the log or the memory budget is full. A
//! rehearsal counts the commits that fit. A child process then makes as many, and is killed.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use clap::Args;
use fingertip::Options;
use fingertip::unstable::OptionsExt;
use tempfile::TempDir;

use crate::data::{sets, sorted};
use crate::engines::fingertip::Fingertip;
use crate::engines::{Commit, Read, Store, TableKind, Write};
use crate::report::{Cell, Report, Table, mebibytes};
use crate::{Common, os};

/// Keys in a commit. Large commits put the most steps in a log of a given size.
const BATCH: usize = 1000;

#[derive(Args)]
pub struct RecoveryArgs {
    /// The tables' sizes before the log is filled.
    #[arg(
        long,
        value_delimiter = ',',
        default_value = "100000,10000000,100000000"
    )]
    keys: Vec<usize>,
}

#[derive(Args)]
pub struct VictimArgs {
    database: PathBuf,
    loaded: usize,
    commits: usize,
}

pub fn recovery(args: &RecoveryArgs, common: &Common, report: &mut Report) -> Result<()> {
    let mut table = Table::new(
        "Opening after a kill, with the log or the memory budget full of random inserts",
        [
            "Keys before",
            "Keys in the log",
            "Files, MiB",
            "Warm, ms",
            "Cold, ms",
        ],
    );
    for keys in args.keys.iter().map(|&keys| common.scaled(keys)) {
        eprintln!("  {} keys", Cell::Count(keys as u64));
        let dir = os::scratch(&common.dir)?;
        let store = open(dir.path(), Options::new())?;
        let rows = sorted(&sets::integers(keys, 0).rows);
        store.write(Write::Append, &rows, Commit::Durable)?;
        store.db.close()?;
        drop(rows);

        let commits = common.scaled(rehearse(copy(dir.path(), common)?.path(), keys)?);
        kill_a_writer(dir.path(), keys, commits)?;
        let runs = |cold| -> Result<Vec<f64>> {
            (0..common.runs_or(3))
                .map(|_| time_open(copy(dir.path(), common)?.path(), cold, keys, commits))
                .collect()
        };
        let (warm, cold) = (runs(false)?, runs(true)?);
        table.push([
            Cell::Count(keys as u64),
            Cell::Count((commits * BATCH) as u64),
            Cell::Number(mebibytes(os::bytes_under(dir.path())?)),
            Cell::Runs(warm),
            Cell::Runs(cold),
        ]);
    }
    report.add(table)
}

fn open(dir: &Path, options: Options) -> Result<Fingertip> {
    Fingertip::open_with(dir, TableKind::Ordinary, options)
}

/// The seed makes the rehearsal and the victim log the same steps.
fn open_writer(dir: &Path) -> Result<Fingertip> {
    open(dir, Options::new().seed(1).manual_checkpoints())
}

/// The rows of commit number `commit`, after a load of `loaded`.
fn batch(loaded: usize, commit: usize) -> Vec<(u64, u64)> {
    let first = (loaded + commit * BATCH) as u64;
    (first..).take(BATCH).map(sets::integer_row).collect()
}

/// Commits up to `limit` batches, and gives how many went in before a checkpoint was forced.
fn fill_log(store: &Fingertip, loaded: usize, limit: usize) -> Result<usize> {
    let checkpoint = store.db.stats()?.checkpoint;
    for commit in 0..limit {
        store.write(Write::Insert, &batch(loaded, commit), Commit::Unsynced)?;
        if store.db.stats()?.checkpoint != checkpoint {
            return Ok(commit);
        }
    }
    Ok(limit)
}

fn rehearse(dir: &Path, loaded: usize) -> Result<usize> {
    fill_log(&open_writer(dir)?, loaded, usize::MAX)
}

/// The child process: fills the log, says how far it got, and waits to be killed.
pub fn victim(args: &VictimArgs) -> Result<()> {
    let store = open_writer(&args.database)?;
    println!("{}", fill_log(&store, args.loaded, args.commits)?);
    // If the parent dies first, this ends too.
    io::stdin().read_line(&mut String::new())?;
    Ok(())
}

fn kill_a_writer(dir: &Path, loaded: usize, commits: usize) -> Result<()> {
    let mut child = Command::new(std::env::current_exe()?)
        .arg("victim")
        .arg(dir)
        .args([loaded, commits].map(|count| count.to_string()))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()?;
    let mut said = String::new();
    BufReader::new(child.stdout.take().context("no pipe")?).read_line(&mut said)?;
    child.kill()?;
    child.wait()?;
    ensure!(
        said.trim().parse() == Ok(commits),
        "the writer should have logged {commits} commits, but said {said:?}"
    );
    Ok(())
}

/// A synced copy, so that opening it pays for no writes but its own.
fn copy(dir: &Path, common: &Common) -> Result<TempDir> {
    let copy = os::scratch(&common.dir)?;
    for entry in fs::read_dir(dir)? {
        let entry = entry?;
        let path = copy.path().join(entry.file_name());
        fs::copy(entry.path(), &path)?;
        File::open(path)?.sync_all()?;
    }
    Ok(copy)
}

/// Milliseconds to open. Every commit must then be there.
fn time_open(dir: &Path, cold: bool, loaded: usize, commits: usize) -> Result<f64> {
    if cold {
        os::drop_cache(dir)?;
    }
    let start = Instant::now();
    let store = open(dir, Options::new())?;
    let time = start.elapsed();

    for commit in 0..commits {
        store.read(Read::Get, &batch(loaded, commit))?;
    }
    let found = store.table::<u64, u64>(&store.db.read()?)?.len();
    let expected = (loaded + commits * BATCH) as u64;
    ensure!(found == expected, "recovered {found} keys of {expected}");
    Ok(time.as_secs_f64() * 1e3)
}
