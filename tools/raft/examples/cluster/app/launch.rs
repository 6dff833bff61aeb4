//! Starts node processes, and makes a cluster of them.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader};
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use hyper::Method;

use super::client::Client;

#[derive(clap::Args)]
pub struct Settings {
    /// Where the nodes keep their files. A cluster that is there carries on
    directory: PathBuf,
    /// The first of three ports in a row [default: the earlier ones, or else free ones]
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..=65533))]
    port: Option<u16>,
}

/// A node's process. It ends when this is dropped, and when this process ends in any way.
pub struct Process {
    child: Child,
    pub address: SocketAddr,
}

impl Process {
    /// Starts this program again as node `id`, and waits until it listens.
    pub fn start(id: u64, directory: &Path, options: &[&str]) -> Result<Self> {
        let child = Command::new(std::env::current_exe()?)
            .args(["--exit-with-stdin", "node"])
            .args(options)
            .args(["--", &id.to_string()])
            .arg(directory.join(id.to_string()))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        let address = ([0; 4], 0).into();
        let (mut process, mut line) = (Self { child, address }, String::new());
        let output = process.child.stdout.take().context("no pipe")?;
        BufReader::new(output).read_line(&mut line)?;
        process.address = (line.trim().parse().ok()).context(format!("node {id} did not start"))?;
        Ok(process)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // These fail only if it has ended already.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// Makes a cluster of `nodes`, unless they are one.
pub async fn form(nodes: &BTreeMap<u64, Process>) -> Result<()> {
    let members = BTreeMap::from_iter(nodes.iter().map(|(id, node)| (id, node.address)));
    let first = members.values().next().context("no nodes")?;
    let (url, body) = (
        format!("http://{first}/cluster"),
        serde_json::to_vec(&members)?,
    );
    let answer = Client::new().send(Method::POST, &url, body).await?;
    let cause = String::from_utf8_lossy(answer.body());
    ensure!(answer.status().is_success(), "no cluster formed: {cause}");
    Ok(())
}

/// Runs three nodes until all have ended. Any of them may be killed, to see the others carry on.
pub async fn run(Settings { directory, port }: Settings) -> Result<()> {
    let mut nodes = BTreeMap::new();
    for id in 1..=3 {
        let listen = port.map(|first| format!("--listen=127.0.0.1:{}", first + (id - 1)));
        let node = Process::start(id.into(), &directory, listen.as_deref().as_slice())?;
        nodes.insert(id.into(), node);
    }
    form(&nodes).await?;
    for (id, Process { child, address }) in &nodes {
        println!("node {id} is process {} at http://{address}", child.id());
    }
    eprintln!("There is no authentication: anyone on this machine can read and write.");
    eprintln!("Try `curl -L -X PUT -d blue URL/keys/colour`, then `curl -L URL/keys/colour`.");
    while !nodes.is_empty() {
        tokio::time::sleep(Duration::from_millis(200)).await;
        nodes.retain(|_, node| matches!(node.child.try_wait(), Ok(None)));
    }
    anyhow::bail!("every node has ended")
}
