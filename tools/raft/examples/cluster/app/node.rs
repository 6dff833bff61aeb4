//! One node: its database, its Raft and its HTTP server.

use std::convert::Infallible;
use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use fingertip::{Database, Table};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use openraft::{Config, SnapshotPolicy};
use tokio::net::TcpListener;
use tokio::runtime::Runtime;

use super::Raft;
use super::client::Client;
use super::routes::Node;

/// This node's id and address, which its peers remember too.
const IDENTITY: Table<u64, &str> = Table::new("identity");

#[derive(clap::Args)]
pub struct Settings {
    /// A number that no other node of the cluster has
    id: u64,
    /// Where the node keeps its files
    directory: PathBuf,
    /// [default: the node's earlier address, or else a free port on loopback]
    #[arg(long, value_name = "IP:PORT")]
    listen: Option<SocketAddr>,
    /// Log entries between snapshots
    #[arg(long, default_value_t = 5000, value_parser = clap::value_parser!(u64).range(1..1 << 32))]
    snapshot_every: u64,
}

/// Prints the node's address, and serves until Raft stops.
pub fn run(settings: &Settings, runtime: &Runtime) -> Result<()> {
    let Settings { id, directory, .. } = settings;
    std::fs::create_dir_all(directory)
        .with_context(|| format!("cannot create {}", directory.display()))?;
    #[allow(unsafe_code)]
    // SAFETY: the directory is this node's, and only Fingertip changes the file.
    let db = Arc::new(unsafe { Database::open(directory.join("node.ftp")) }?);
    let (log, machine) = fingertip_raft::open(db.clone(), directory.join("snapshots"))?;
    let listener = listen(settings, &db, runtime)?;
    let config = Arc::new(config(settings.snapshot_every).validate()?);
    runtime.block_on(async {
        let raft = Raft::new(*id, config, Client::new(), log, machine).await?;
        println!("{}", listener.local_addr()?);
        let mut metrics = raft.metrics();
        tokio::spawn(serve(listener, Node { id: *id, raft, db }));
        let stopped = metrics.wait_for(|now| now.running_state.is_err()).await;
        stopped.context("Raft has stopped")?.running_state.clone()?;
        bail!("Raft has stopped")
    })
}

/// Times are in milliseconds, and leave room for a busy disk.
fn config(snapshot_every: u64) -> Config {
    Config {
        // This is also how long a follower has to sync and answer.
        heartbeat_interval: 300,
        election_timeout_min: 1000,
        election_timeout_max: 2000,
        install_snapshot_timeout: 30_000,
        snapshot_max_chunk_size: 256 << 10,
        snapshot_policy: SnapshotPolicy::LogsSinceLast(snapshot_every),
        max_in_snapshot_log_to_keep: snapshot_every / 5,
        ..Config::default()
    }
}

fn listen(settings: &Settings, db: &Database, runtime: &Runtime) -> Result<TcpListener> {
    let mut tx = db.write()?;
    let mut identity = tx.table(IDENTITY)?;
    let mut address = settings.listen.unwrap_or((Ipv4Addr::LOCALHOST, 0).into());
    if let Some((id, earlier)) = identity.first()? {
        address = earlier.parse()?;
        ensure!(
            id == settings.id && settings.listen.is_none_or(|asked| asked == address),
            "{} belongs to node {id} at {address}",
            settings.directory.display()
        );
    }
    let listener = runtime.block_on(TcpListener::bind(address));
    let listener = listener.with_context(|| format!("cannot listen on {address}"))?;
    if !address.ip().is_loopback() {
        eprintln!("warning: {address} is not loopback, and there is no authentication");
    }
    identity.insert(settings.id, &listener.local_addr()?.to_string())?;
    tx.commit()?;
    Ok(listener)
}

async fn serve(listener: TcpListener, node: Node) {
    loop {
        let Ok((stream, _)) = listener.accept().await else {
            // Most likely there are too many connections, and some will close.
            tokio::time::sleep(Duration::from_millis(100)).await;
            continue;
        };
        let _ = stream.set_nodelay(true);
        let node = node.clone();
        let service = service_fn(move |request| {
            let answer = node.clone().answer(request);
            async { Ok::<_, Infallible>(answer.await) }
        });
        let mut http = http1::Builder::new();
        http.timer(TokioTimer::new()).max_buf_size(16 << 10);
        tokio::spawn(http.serve_connection(TokioIo::new(stream), service));
    }
}
