//! Measures durable appends per second, beside a bare loop of write and fdatasync.
//!
//! ```text
//! cargo run --release -p fingertip-raft --example appends -- DIRECTORY
//! ```

use std::fs::File;
use std::io::{Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use clap::Parser;
use fingertip::Database;
use fingertip_raft::LogStore;
use futures_util::{StreamExt, TryStreamExt, stream};
use openraft::storage::RaftLogStorageExt;
use openraft::{CommittedLeaderId, Entry, EntryPayload, LogId};

openraft::declare_raft_types!(Types: SnapshotData = tokio::fs::File);

const PAYLOAD: usize = 256;
const ROUNDS: usize = 5;
const ROUND: Duration = Duration::from_secs(1);
/// Entries in one append, and appends under way at once.
const SHAPES: [(u64, usize); 3] = [(1, 1), (64, 1), (1, 64)];

/// Measures durable appends per second
#[derive(Parser)]
struct Settings {
    /// A directory on the disk to measure
    directory: PathBuf,
}

/// Writes per second. The file is written and synced beforehand, so no sync has to record growth.
fn bare(directory: &Path, entries: u64) -> Result<f64> {
    const FILE_LEN: usize = 32 << 20;
    let mut file = File::create(directory.join("bare"))?;
    // Page by page, since the system may cache a large write in units that it writes back whole.
    (0..FILE_LEN / 4096).try_for_each(|_| file.write_all(&[0; 4096]))?;
    file.sync_all()?;
    let record = vec![b'x'; PAYLOAD * entries as usize];
    let (start, mut writes) = (Instant::now(), 0);
    while start.elapsed() < ROUND {
        if writes % (FILE_LEN / record.len()) == 0 {
            file.rewind()?;
        }
        file.write_all(&record)?;
        file.sync_data()?;
        writes += 1;
    }
    Ok(writes as f64 / start.elapsed().as_secs_f64())
}

/// Appends per second, each counted when its flush callback has fired.
async fn store(directory: &Path, entries: u64, at_once: usize) -> Result<f64> {
    #[allow(unsafe_code)]
    // SAFETY: the directory is private and new.
    let db = unsafe { Database::open(directory.join("log.ftp")) }?;
    let log = LogStore::<Types>::new(Arc::new(db))?;
    let entry = |index| Entry {
        log_id: LogId::new(CommittedLeaderId::new(1, 1), index),
        payload: EntryPayload::Normal("x".repeat(PAYLOAD)),
    };
    let start = Instant::now();
    let appends = (0..).take_while(|_| start.elapsed() < ROUND).map(|number| {
        let (mut log, indexes) = (log.clone(), number * entries..(number + 1) * entries);
        async move { log.blocking_append(indexes.map(entry)).await }
    });
    let done: Vec<()> = stream::iter(appends)
        .buffered(at_once)
        .try_collect()
        .await?;
    Ok(done.len() as f64 / start.elapsed().as_secs_f64())
}

fn median(mut rates: Vec<f64>) -> f64 {
    rates.sort_by(f64::total_cmp);
    rates[rates.len() / 2]
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    let settings = Settings::parse();
    println!(
        "| Entries per append | Appends at once | Appends/s | Entries/s | Bare writes/s | Ratio |"
    );
    println!("|--:|--:|--:|--:|--:|--:|");
    for (entries, at_once) in SHAPES {
        let (mut ours, mut theirs) = (Vec::new(), Vec::new());
        for _ in 0..ROUNDS {
            let directory = tempfile::tempdir_in(&settings.directory)?;
            theirs.push(bare(directory.path(), entries)?);
            ours.push(store(directory.path(), entries, at_once).await?);
        }
        let (ours, theirs) = (median(ours), median(theirs));
        let (total, ratio) = (ours * entries as f64, ours / theirs);
        println!("| {entries} | {at_once} | {ours:.0} | {total:.0} | {theirs:.0} | {ratio:.2} |");
    }
    Ok(())
}
