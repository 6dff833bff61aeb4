//! Dropping the storage: no worker waits for it, and the database can be opened again.

use std::any::Any;
use std::sync::{Arc, mpsc};

use anyhow::Result;
use fingertip::Options;
use futures_util::FutureExt;
use openraft::Vote;
use openraft::storage::{RaftLogStorage, RaftStateMachine};
use tokio::runtime::Builder;

use crate::rig::{Node, Rig, entries, id};

/// If the drop waited for the write, this thread would wait for its own transaction.
#[tokio::test]
async fn a_worker_does_not_wait_for_a_write_that_is_under_way() -> Result<()> {
    let (rig, committed) = (Rig::new(1)?, Some(id(3, 1)));
    let mut node = rig.boot()?;
    let turn = node.db.write()?;
    assert!(node.log.save_committed(committed).now_or_never().is_none());
    let mut released = Box::pin(node.log.released());
    drop(node);
    assert!((&mut released).now_or_never().is_none());
    drop(turn);
    released.await;
    assert_eq!(rig.boot()?.log.read_committed().await?, committed);
    Ok(())
}

#[test]
fn a_worker_never_closes_the_database() -> Result<()> {
    for last in 0..3 {
        let rig = Rig::new(1)?;
        let runtime = Builder::new_current_thread()
            .max_blocking_threads(1)
            .build()?;
        runtime.block_on(async {
            let mut node = rig.boot()?;
            node.machine.apply(entries(1, 0..10)).await?;
            let builder = node.machine.get_snapshot_builder().await;
            let Node { db, log, machine } = node;
            let mut parts: [Box<dyn Any>; 3] =
                [Box::new(log), Box::new(machine), Box::new(builder)];
            parts.swap(last, 2);

            // While the one blocking thread is kept busy, only the worker can reach the disk.
            let (resume, paused) = mpsc::channel::<()>();
            tokio::task::spawn_blocking(move || paused.recv());
            let before = rig.disk.counts();
            drop((db, parts));
            let after = rig.disk.counts();
            assert_eq!(
                (after.writes, after.syncs),
                (before.writes, before.syncs),
                "part {last}"
            );
            drop(resume);
            anyhow::Ok(())
        })?;
        drop(runtime);
        assert_eq!(rig.disk.paths(), [rig.path("node.ftp")], "the log is left");
    }
    Ok(())
}

#[tokio::test]
async fn an_opening_right_after_the_drop_waits_for_the_writes_and_the_close() -> Result<()> {
    let rig = Rig::new(1)?;
    for term in 1..20 {
        let (mut node, vote) = (rig.open(Options::new())?, Vote::new(term, 1));
        let earlier = (term > 1).then(|| Vote::new(term - 1, 1));
        assert_eq!(node.log.read_vote().await?, earlier);
        match term % 2 {
            0 => node.log.save_vote(&vote).await?,
            _ => drop(node.log.save_vote(&vote).now_or_never().transpose()?),
        }
    }
    Ok(())
}

#[tokio::test]
async fn idle_storage_lets_go_of_a_shared_database_at_once() -> Result<()> {
    let rig = Rig::new(1)?;
    for term in 1..50 {
        let mut node = rig.boot()?;
        node.machine.apply(entries(term, 0..1)).await?;
        node.log.save_vote(&Vote::new(term, 1)).await?;
        drop((node.log, node.machine));
        assert_eq!(Arc::strong_count(&node.db), 1);
    }
    Ok(())
}

#[test]
fn outside_a_runtime_the_drop_ends_the_writes_and_closes() -> Result<()> {
    let (rig, runtime) = (Rig::new(1)?, Builder::new_current_thread().build()?);
    for term in 1..5 {
        let (mut node, vote) = (rig.open(Options::new())?, Vote::new(term, 1));
        let earlier = (term > 1).then(|| Vote::new(term - 1, 1));
        assert_eq!(runtime.block_on(node.log.read_vote())?, earlier);
        node.log.save_vote(&vote).now_or_never().transpose()?;
    }
    Ok(())
}
