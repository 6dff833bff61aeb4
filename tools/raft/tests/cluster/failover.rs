//! Under load: the leader is killed and restarted, and a new node catches up by snapshot.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

use anyhow::{Context, Result, ensure};
use fingertip::Database;
use fingertip_raft::DATA;
use hyper::Method;
use openraft::LogIdOptionExt;

use crate::app::launch::{Process, form};
use crate::remote::{Remote, eventually};

const WRITERS: usize = 4;
const MAX_WRITES: usize = 100_000;

/// Large enough that a snapshot takes several chunks.
fn value_of(key: &str) -> String {
    key.repeat(4000 / key.len())
}

#[derive(Default)]
struct Load {
    acknowledged: AtomicUsize,
    should_stop: AtomicBool,
}

impl Load {
    /// Writes new keys, reads some back, and gives those that were acknowledged.
    async fn write(self: Arc<Self>, remote: Remote, writer: usize) -> Result<Vec<String>> {
        let mut keys = Vec::new();
        while !self.should_stop.load(SeqCst) && keys.len() < MAX_WRITES {
            let key = format!("{writer}-{}", keys.len());
            let (path, value) = (format!("/keys/{key}"), value_of(&key));
            remote.ok(Method::PUT, &path, &value).await?;
            self.acknowledged.fetch_add(1, SeqCst);
            if keys.len() % 4 == 0 {
                let read = remote.ok(Method::GET, &path, "").await?;
                ensure!(read == value, "a wrong value for {key}");
            }
            keys.push(key);
        }
        Ok(keys)
    }

    async fn await_more(&self, writes: usize) -> Result<()> {
        let target = self.acknowledged.load(SeqCst) + writes;
        eventually(|| async {
            ensure!(self.acknowledged.load(SeqCst) >= target, "writes stalled");
            Ok(())
        })
        .await
    }
}

pub async fn test() -> Result<()> {
    let directory = tempfile::tempdir()?;
    let start = |id| Process::start(id, directory.path(), &["--snapshot-every=40"]);
    let mut nodes = BTreeMap::new();
    for id in 1..=3 {
        nodes.insert(id, start(id)?);
    }
    form(&nodes).await?;
    let remote = Remote::new(nodes.values().map(|node| node.address));
    let load = Arc::new(Load::default());
    let writers = (0..WRITERS).map(|writer| load.clone().write(remote.clone(), writer));
    let writers = futures_util::future::try_join_all(writers);

    let events = async {
        load.await_more(100).await?;
        let led = remote.status_when(nodes[&1].address, |now| now.current_leader.is_some());
        let leader = led.await?.current_leader.context("no leader")?;
        drop(nodes.remove(&leader));
        load.await_more(100).await?;
        // Some other connection may have its port for a moment.
        nodes.insert(leader, eventually(|| async { start(leader) }).await?);

        // Once no node has the start of the log, only a snapshot can bring a new one up to date.
        for node in nodes.values() {
            (remote.status_when(node.address, |now| now.purged.is_some())).await?;
        }
        nodes.insert(4, start(4)?);
        let address = nodes[&4].address.to_string();
        remote.ok(Method::PUT, "/nodes/4", &address).await?;
        load.await_more(50).await?;
        load.should_stop.store(true, SeqCst);
        Ok(())
    };
    let keys = tokio::try_join!(writers, events)?.0.concat();

    // Each acknowledged write is in the log of some node, and so at or below the longest's end.
    let mut end = None;
    for node in nodes.values() {
        let status = remote.status_when(node.address, |_| true).await?;
        end = end.max(status.last_log_index);
    }
    for node in nodes.values() {
        eventually(|| async {
            // This carries the log past that end, even if the end was a deposed leader's tail.
            remote.ok(Method::DELETE, "/keys/absent", "").await?;
            let status = remote.status_when(node.address, |_| true).await?;
            let voters = status.membership_config.voter_ids().count();
            let has_all = status.last_applied.index() >= end;
            ensure!(has_all && voters == 4, "behind: {status}");
            Ok(())
        })
        .await?;
    }
    drop(nodes);
    (1..=4).try_for_each(|id| {
        require_exactly(&directory.path().join(format!("{id}/node.ftp")), &keys)
            .with_context(|| format!("on node {id}"))
    })
}

fn require_exactly(path: &Path, keys: &[String]) -> Result<()> {
    #[allow(unsafe_code)]
    // SAFETY: the directory is private, and its node has ended.
    let db = unsafe { Database::open(path) }?;
    let (report, view) = (db.check()?, db.read()?);
    ensure!(report.is_ok(), "{report}");
    let data = view.table(DATA)?;
    for key in keys {
        let value = data.get(key.as_bytes())?;
        ensure!(value == Some(value_of(key).as_bytes()), "{key} is lost");
    }
    ensure!(data.len() == keys.len() as u64, "there are other keys");
    Ok(())
}
