//! Kills, power cuts and a failing disk, at every call that reaches the simulated disk.

use anyhow::Result;
use fingertip::unstable::disk::SyncPurpose;
use fingertip::unstable::disk::sim::{Fault, Survival};
use openraft::storage::{RaftLogStorage, RaftLogStorageExt, RaftStateMachine};
use openraft::{Entry, LogId, RaftLogReader, StorageHelper, Vote};

use crate::rig::{Meta, Node, Rig, State, Types, entries, id};

const STEPS: usize = 9;

/// A follower's life. Each step is acknowledged when it returns.
async fn step(node: &mut Node, number: usize, (meta, bytes): &(Meta, Vec<u8>)) -> Result<()> {
    match number {
        0 => node.log.save_vote(&Vote::new(1, 1)).await?,
        1 => node.log.blocking_append(entries(1, 0..30)).await?,
        2 => drop(node.machine.apply(entries(1, 0..10)).await?),
        3 => node.log.save_vote(&Vote::new(2, 1)).await?,
        4 => node.log.truncate(id(1, 20)).await?,
        5 => node.log.blocking_append(entries(2, 20..25)).await?,
        6 => node.install(meta, bytes).await?,
        7 => node.log.purge(id(2, 1999)).await?,
        _ => node.log.blocking_append(entries(2, 2000..2001)).await?,
    }
    Ok(())
}

/// So large that it commits by a checkpoint.
async fn leaders_snapshot() -> Result<(Meta, Vec<u8>)> {
    let rig = Rig::new(0)?;
    rig.boot()?.snapshot_after(entries(2, 5..2000)).await
}

#[derive(PartialEq)]
struct Stored {
    vote: Option<Vote<u64>>,
    purged: Option<LogId<u64>>,
    log: Vec<Entry<Types>>,
    machine: State,
}

async fn stored(node: &mut Node) -> Result<Stored> {
    Ok(Stored {
        vote: node.log.read_vote().await?,
        purged: node.log.get_log_state().await?.last_purged_log_id,
        log: node.log.try_get_log_entries(..).await?,
        machine: node.state().await?,
    })
}

/// What is stored after 0, 1, 2 ... steps, and the calls to the disk that they all take.
async fn history(snapshot: &(Meta, Vec<u8>)) -> Result<(Vec<Stored>, u64)> {
    let rig = Rig::new(0)?;
    let mut node = rig.boot()?;
    let (mut states, calls) = (vec![stored(&mut node).await?], rig.disk.counts().calls);
    for number in 0..STEPS {
        step(&mut node, number, snapshot).await?;
        states.push(stored(&mut node).await?);
    }
    Ok((states, rig.disk.counts().calls - calls))
}

#[tokio::test]
async fn what_was_acknowledged_survives_a_power_cut_because_it_was_synced() -> Result<()> {
    let snapshot = leaders_snapshot().await?;
    let (states, _) = history(&snapshot).await?;
    let rig = Rig::new(1)?;
    let mut node = rig.boot()?;
    for number in 0..STEPS {
        step(&mut node, number, &snapshot).await?;
        rig.disk.cut_power();
        node = rig.boot()?;
        assert!(stored(&mut node).await? == states[number + 1], "{number}");
    }

    // The control: with a disk that only pretends to sync, the vote and the entries are lost.
    let rig = Rig::new(1)?;
    let mut node = rig.boot()?;
    rig.disk.ignore_syncs(Some(SyncPurpose::Commit));
    for number in 0..2 {
        step(&mut node, number, &snapshot).await?;
    }
    rig.disk.cut_power();
    assert!(stored(&mut rig.boot()?).await? == states[0]);
    Ok(())
}

#[tokio::test]
async fn a_fault_at_any_call_leaves_each_step_whole_or_undone() -> Result<()> {
    let snapshot = leaders_snapshot().await?;
    let (states, calls) = history(&snapshot).await?;
    for fault in [Fault::Kill, Fault::PowerCut, Fault::LoseSync] {
        let mut was_interrupted = [false; STEPS];
        for call in 0..calls {
            let rig = Rig::new(call)?;
            rig.disk.set_survival(Survival::Random);
            let (mut node, mut done) = (rig.boot()?, 0);
            rig.disk.inject(call, fault);
            while done < STEPS && step(&mut node, done, &snapshot).await.is_ok() {
                done += 1;
            }
            if let Some(interrupted) = was_interrupted.get_mut(done) {
                *interrupted = true;
            }
            if fault != Fault::Kill {
                rig.disk.cut_power();
            }
            let mut node = rig.boot()?;
            let found = stored(&mut node).await?;
            let is_allowed = states[done..].iter().take(2).any(|state| *state == found);
            assert!(is_allowed, "{fault:?} at call {call}, in step {done}");
            let files = usize::from(found.machine.snapshot.is_some());
            assert_eq!(rig.snapshot_files()?.len(), files);
            assert!(node.db.check()?.is_ok());
            let mut start = StorageHelper::new(&mut node.log, &mut node.machine);
            start.get_initial_state().await?;
        }
        assert_eq!(was_interrupted, [true; STEPS], "{fault:?}");
    }
    Ok(())
}

#[tokio::test]
async fn committed_entries_are_applied_after_a_kill() -> Result<()> {
    let rig = Rig::new(1)?;
    let mut node = rig.boot()?;
    node.log.blocking_append(entries(1, 0..10)).await?;
    node.log.save_committed(Some(id(1, 6))).await?;
    rig.disk.kill();
    let mut node = rig.boot()?;
    let mut start = StorageHelper::new(&mut node.log, &mut node.machine);
    start.get_initial_state().await?;
    let state = node.state().await?;
    assert_eq!((state.applied, state.rows.len()), (Some(id(1, 6)), 7));
    Ok(())
}

/// Unlike the large one above, this install is recovered from the database's log.
#[tokio::test]
async fn a_small_snapshot_over_older_rows_survives_a_kill() -> Result<()> {
    let rigs = [Rig::new(1)?, Rig::new(2)?];
    let (mut leader, mut follower) = (rigs[0].boot()?, rigs[1].boot()?);
    let (meta, bytes) = leader.snapshot_after(entries(2, 5..20)).await?;
    follower.machine.apply(entries(1, 0..10)).await?;
    follower.install(&meta, &bytes).await?;
    rigs[1].disk.kill();
    assert_eq!(rigs[1].boot()?.state().await?, leader.state().await?);
    Ok(())
}
