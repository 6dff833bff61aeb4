//! `compact`: gives free space back to the file system.

use std::path::PathBuf;

use indicatif::HumanBytes;

use crate::failure::Result;
use crate::open;
use crate::output::{self, Progress};

/// Shrink the file to the size of its data
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  fingertip compact shop.ftp")]
pub struct Args {
    /// The database
    db: PathBuf,
}

pub fn run(args: &Args) -> Result<()> {
    let len = || HumanBytes(open::file_len(&args.db));
    let before = len();
    let db = open::writable(&args.db)?;
    let bar = Progress::Time.start("compacting");
    db.compact()?;
    open::close(db)?;
    drop(bar);
    output::note(&format!("compacted from {before} to {}", len()));
    Ok(())
}
