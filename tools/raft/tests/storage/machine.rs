//! The state machine and its snapshots.

use anyhow::Result;
use fingertip::MAX_KEY_LEN;
use fingertip_raft::{Command, Outcome};
use futures_util::FutureExt;
use openraft::storage::{RaftLogStorage, RaftLogStorageExt, RaftStateMachine};
use openraft::{RaftLogReader, RaftSnapshotBuilder};

use crate::rig::{Rig, assert_fails, entries, entry, id, put};

#[tokio::test]
async fn each_command_tells_what_it_did() -> Result<()> {
    let rig = Rig::new(1)?;
    let mut node = rig.boot()?;
    let delete = |key: &str| Command::Delete { key: key.into() };
    let long = "k".repeat(MAX_KEY_LEN + 1);
    let (commands, outcomes): (Vec<_>, Vec<_>) = [
        (put("a", "1"), Outcome::Inserted),
        (put("a", "2"), Outcome::Replaced),
        (put(&*long, "3"), Outcome::KeyTooLarge),
        (delete(&long), Outcome::Unchanged),
        (put("", ""), Outcome::Inserted),
        (delete(""), Outcome::Removed),
        (delete(""), Outcome::Unchanged),
    ]
    .into_iter()
    .unzip();
    let log = (0..).zip(commands).map(|(at, what)| entry(id(1, at), what));
    assert_eq!(node.machine.apply(log).await?, outcomes);
    let state = node.state().await?;
    assert_eq!(state.rows, [(b"a".to_vec(), b"2".to_vec())]);
    assert_eq!(state.applied, Some(id(1, 6)));
    Ok(())
}

#[tokio::test]
async fn a_snapshot_holds_the_state_when_its_builder_was_made() -> Result<()> {
    let rigs = [Rig::new(1)?, Rig::new(2)?];
    let (mut leader, mut follower) = (rigs[0].boot()?, rigs[1].boot()?);
    leader.machine.apply(entries(1, 0..10)).await?;
    let before = leader.state().await?;
    let mut builder = leader.machine.get_snapshot_builder().await;
    leader.machine.apply(entries(1, 10..20)).await?;
    let built = builder.build_snapshot().await?;
    (follower
        .machine
        .install_snapshot(&built.meta, built.snapshot))
    .await?;
    let after = follower.state().await?;
    assert_eq!((after.applied, after.rows), (before.applied, before.rows));
    Ok(())
}

#[tokio::test]
async fn an_install_replaces_everything_and_outranks_a_slower_build() -> Result<()> {
    let rigs = [Rig::new(1)?, Rig::new(2)?];
    let (mut leader, mut follower) = (rigs[0].boot()?, rigs[1].boot()?);
    let mut log = entries(2, 100..3000);
    log.push(entry(id(2, 3000), put("large", vec![7; 1 << 20])));
    let (meta, bytes) = leader.snapshot_after(log).await?;
    follower.snapshot_after(entries(1, 0..10)).await?;
    let mut slower = follower.machine.get_snapshot_builder().await;
    follower.install(&meta, &bytes).await?;
    slower.build_snapshot().await?;
    assert!(follower.state().await? == leader.state().await?);
    assert_eq!(rigs[1].snapshot_files()?.len(), 1);
    Ok(())
}

#[tokio::test]
async fn a_damaged_snapshot_changes_nothing() -> Result<()> {
    let rigs = [Rig::new(1)?, Rig::new(2)?];
    let (mut leader, mut follower) = (rigs[0].boot()?, rigs[1].boot()?);
    let (meta, bytes) = leader.snapshot_after(entries(2, 7..8)).await?;
    let (_, other) = follower.snapshot_after(entries(1, 0..3)).await?;
    let before = follower.state().await?;
    for at in 0..bytes.len() {
        let mut flipped = bytes.clone();
        flipped[at] ^= 0x10;
        assert!(follower.install(&meta, &flipped).await.is_err(), "{at}");
        assert_fails(follower.install(&meta, &bytes[..at]).await, "ends early");
    }
    let longer = [&bytes[..], b"!"].concat();
    assert_fails(follower.install(&meta, &longer).await, "past its end");
    assert_fails(follower.install(&meta, &other).await, "expected snapshot");
    assert_eq!(follower.state().await?, before);
    assert_eq!(rigs[1].snapshot_files()?.len(), 1);
    Ok(())
}

#[tokio::test]
async fn a_lost_snapshot_file_is_built_again() -> Result<()> {
    let rig = Rig::new(1)?;
    let built = rig.boot()?.snapshot_after(entries(1, 0..10)).await?;
    std::fs::remove_file(&rig.snapshot_files()?[0])?;
    let mut node = rig.boot()?;
    assert_eq!(node.state().await?.snapshot, None);
    assert_eq!(node.snapshot_after(Vec::new()).await?, built);
    Ok(())
}

#[tokio::test]
async fn a_purge_that_overtakes_an_install_waits_for_it() -> Result<()> {
    let leader = Rig::new(1)?;
    let (meta, bytes) = leader.boot()?.snapshot_after(entries(1, 0..50)).await?;
    for is_installed in [true, false] {
        let rig = Rig::new(2)?;
        let mut node = rig.boot()?;
        let (mut log, mut purger) = (node.log.clone(), node.log.clone());
        log.blocking_append(entries(1, 0..5)).await?;
        node.machine.begin_receiving_snapshot().await?;
        let mut purge = Box::pin(purger.purge(id(1, 49)));
        assert!((&mut purge).now_or_never().is_none());
        // Writes are in order, so a purge that had not waited would be done after this one.
        log.save_committed(None).await?;
        assert_eq!(log.try_get_log_entries(..).await?, entries(1, 0..5));
        if is_installed {
            node.install(&meta, &bytes).await?;
            purge.await?;
            assert_eq!(log.get_log_state().await?.last_log_id, Some(id(1, 49)));
        } else {
            drop(node.machine);
            assert_fails(purge.await, "stopped before entry 49");
        }
    }
    Ok(())
}
