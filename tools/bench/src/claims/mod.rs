//! The paper's claims, measured at full size on Fingertip alone.

mod bodies;
mod distance;
#[path = "../../../../tests/claims/harmonic.rs"]
mod harmonic;
mod pebble;

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::{Args, ValueEnum};
use fingertip::{Options, Table, TailTable};
use tempfile::TempDir;

use crate::engines::TableKind;
use crate::engines::fingertip::{Fingertip, TABLE};
use crate::report::Report;
use crate::{Common, os};

const ORDINARY: Table<u64, u64> = Table::new(TABLE);
const TAIL: TailTable<u64, u64> = TailTable::new(TABLE);

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Claim {
    /// Pages visited by distance, and the most work of one update, at three sizes.
    Distance,
    /// Fullness, forced rebalances and peak criticality under six workloads.
    Pebble,
    /// Probes and time for each kind of node body.
    Bodies,
}

#[derive(Args)]
pub struct ClaimsArgs {
    /// The claims to measure.
    #[arg(long, value_delimiter = ',', default_value = "distance,pebble,bodies")]
    only: Vec<Claim>,
    /// Write an SVG plot of pages visited against distance.
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
}

pub fn claims(args: &ClaimsArgs, common: &Common, report: &mut Report) -> Result<()> {
    ensure!(
        args.plot.is_none() || args.only.contains(&Claim::Distance),
        "--plot needs the distance claim"
    );
    for claim in &args.only {
        match claim {
            Claim::Distance => {
                let plot = distance::measure(common, report)?;
                if let Some(path) = &args.plot {
                    plot.save(path)?;
                }
            }
            Claim::Pebble => pebble::measure(common, report)?,
            Claim::Bodies => bodies::measure(common, report)?,
        }
    }
    Ok(())
}

/// A database in a directory that goes when it does.
struct Scratch {
    store: Fingertip,
    kind: TableKind,
    dir: TempDir,
}

impl Scratch {
    fn new(common: &Common, kind: TableKind, options: Options) -> Result<Self> {
        Self::open(os::scratch(&common.dir)?, kind, options)
    }

    fn open(dir: TempDir, kind: TableKind, options: Options) -> Result<Self> {
        let store = Fingertip::open_with(dir.path(), kind, options)?;
        Ok(Self { store, kind, dir })
    }

    /// Closes and opens again, which resets the counters.
    fn reopen(self, options: Options) -> Result<Self> {
        self.store.db.close()?;
        Self::open(self.dir, self.kind, options)
    }
}
