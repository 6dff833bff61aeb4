//! The command line, and the types that the whole example shares.

pub mod client;
pub mod launch;
mod network;
mod node;
mod routes;

use std::io;

use clap::Parser;
use fingertip_raft::{Command, Outcome};

openraft::declare_raft_types!(
    pub Types: D = Command, R = Outcome, SnapshotData = tokio::fs::File
);

type Raft = openraft::Raft<Types>;

/// The largest body of a client's request, and so the largest value.
pub const MAX_REQUEST: usize = 64 << 10;
/// The largest body between nodes. The log store reads about 1 MiB for one message.
const MAX_MESSAGE: usize = 4 << 20;

/// A replicated key-value store over HTTP. It has no authentication: keep it on loopback.
#[derive(Parser)]
struct Arguments {
    /// Exits when standard input closes, as a pipe does when the parent process dies
    #[arg(long)]
    exit_with_stdin: bool,
    #[command(subcommand)]
    verb: Verb,
}

#[derive(clap::Subcommand)]
enum Verb {
    /// Runs a cluster of three node processes on loopback, until it is interrupted
    Start(launch::Settings),
    /// Runs one node
    Node(node::Settings),
}

pub fn main() -> anyhow::Result<()> {
    let arguments = Arguments::parse();
    if arguments.exit_with_stdin {
        std::thread::spawn(|| {
            let _ = io::copy(&mut io::stdin(), &mut io::sink());
            std::process::exit(0);
        });
    }
    let runtime = tokio::runtime::Runtime::new()?;
    match arguments.verb {
        Verb::Start(settings) => runtime.block_on(launch::run(settings)),
        Verb::Node(settings) => node::run(&settings, &runtime),
    }
}
