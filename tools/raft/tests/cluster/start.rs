//! The verb `start`, and what its nodes answer to good and bad requests.

use std::io::{BufRead, BufReader};
use std::net::SocketAddr;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result, ensure};
use fingertip::{MAX_KEY_LEN, Options};
use hyper::{Method, StatusCode};

use crate::app::MAX_REQUEST;
use crate::remote::{Remote, eventually};

struct Launcher(Child);

impl Drop for Launcher {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

fn launch(directory: &Path) -> Result<(Launcher, Remote)> {
    let mut command = Command::new(std::env::current_exe()?);
    command.args(["--exit-with-stdin", "start"]).arg(directory);
    let pipes = command.stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut launcher = Launcher(pipes.spawn()?);
    let output = BufReader::new(launcher.0.stdout.take().context("no pipe")?);
    let mut addresses = Vec::<SocketAddr>::new();
    for line in output.lines().take(3) {
        addresses.push(line?.split_once("http://").context("no URL")?.1.parse()?);
    }
    ensure!(addresses.len() == 3, "the cluster did not start");
    ensure!(addresses.iter().all(|at| at.ip().is_loopback()));
    Ok((launcher, Remote::new(addresses)))
}

/// A node that has ended no longer holds its database.
async fn await_end_of_nodes(directory: &Path) -> Result<()> {
    for id in 1..=3 {
        let path = directory.join(format!("{id}/node.ftp"));
        #[allow(unsafe_code)]
        // SAFETY: the directory is private, and only Fingertip changes the file.
        eventually(|| async { Ok(unsafe { Options::new().create(false).open(&path) }?) }).await?;
    }
    Ok(())
}

pub async fn test() -> Result<()> {
    let directory = tempfile::tempdir()?;
    let (launcher, remote) = launch(directory.path())?;
    let largest = "v".repeat(MAX_REQUEST);
    remote.ok(Method::PUT, "/keys/kept", &largest).await?;
    remote.ok(Method::PUT, "/keys/gone", "soon").await?;
    remote.ok(Method::DELETE, "/keys/gone", "").await?;

    let long_key = format!("/keys/{}", "k".repeat(MAX_KEY_LEN + 1));
    let too_large = format!("{largest}v");
    for (method, path, body, expected) in [
        (Method::GET, "/keys/gone", "", 404),
        (Method::PUT, "/keys/kept", &*too_large, 413),
        (Method::PUT, &*long_key, "", 414),
        (Method::PUT, "/nodes/5", "nowhere", 400),
        (Method::POST, "/cluster", "{", 400),
        (Method::POST, "/raft/1/append", "nonsense", 400),
        (Method::GET, "/", "", 404),
    ] {
        let (status, cause) = remote.ask(method, path, body).await?;
        let expected = StatusCode::from_u16(expected)?;
        ensure!(status == expected, "{path}: {status} {cause:?}");
    }
    drop(launcher);
    await_end_of_nodes(directory.path()).await?;

    let (launcher, remote) = eventually(|| async { launch(directory.path()) }).await?;
    ensure!(remote.ok(Method::GET, "/keys/kept", "").await? == largest);
    drop(launcher);
    await_end_of_nodes(directory.path()).await
}
