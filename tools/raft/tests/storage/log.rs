//! The log: reopening, sharing of syncs, and what a reader sees.

use std::sync::{Mutex, mpsc};

use anyhow::Result;
use fingertip::Options;
use fingertip::unstable::disk::sim::CallKind;
use futures_util::future::{FutureExt, join, try_join_all};
use openraft::storage::{RaftLogStorage, RaftLogStorageExt};
use openraft::{RaftLogReader, Vote};

use crate::rig::{Rig, assert_fails, entries, entry, id, put};

#[tokio::test]
async fn everything_is_there_after_a_close() -> Result<()> {
    let (rig, vote) = (Rig::new(1)?, Vote::new_committed(2, 1));
    let mut node = rig.open(Options::new())?;
    node.log.save_vote(&vote).await?;
    node.log.blocking_append(entries(1, 0..500)).await?;
    node.log.truncate(id(1, 300)).await?;
    node.log.blocking_append(entries(2, 300..400)).await?;
    node.log.save_committed(Some(id(2, 350))).await?;
    node.snapshot_after(entries(1, 0..200)).await?;
    node.log.purge(id(1, 99)).await?;
    let state = node.state().await?;
    drop(node);

    let mut node = rig.open(Options::new())?;
    assert_eq!(node.log.read_vote().await?, Some(vote));
    assert_eq!(node.log.read_committed().await?, Some(id(2, 350)));
    let expected = [entries(1, 100..300), entries(2, 300..400)].concat();
    assert_eq!(node.log.try_get_log_entries(..).await?, expected);
    assert_eq!(node.state().await?, state);
    node.log.purge(id(2, 399)).await?;
    drop(node);

    let ends = rig.open(Options::new())?.log.get_log_state().await?;
    assert_eq!(ends.last_purged_log_id, Some(id(2, 399)));
    assert_eq!(ends.last_log_id, Some(id(2, 399)));
    Ok(())
}

#[tokio::test]
async fn one_sync_serves_many_appends() -> Result<()> {
    let rig = Rig::new(1)?;
    let node = rig.boot()?;
    // The database's log grows now, so that no later commit has to wait for that.
    let first = entry(id(1, 0), put("k", vec![7; 20 << 10]));
    node.log.clone().blocking_append([first]).await?;
    node.db.checkpoint()?;
    // The first sync is held, and all the other appends come meanwhile.
    let ((arrive, arrivals), (resume, paused)) = (mpsc::channel(), mpsc::channel::<()>());
    let (paused, syncs) = (Mutex::new(paused), rig.disk.counts().syncs);
    rig.disk.before_each_call(move |call| {
        matches!(call.kind, CallKind::Sync(_))
            .then(|| arrive.send(()))?
            .ok()?;
        paused.lock().ok()?.recv().ok().and(None)
    });
    let mut appends = Vec::new();
    for entry in entries(1, 1..100) {
        let mut log = node.log.clone();
        let mut append = Box::pin(async move { log.blocking_append([entry]).await });
        // The disk is busy, yet this thread is not made to wait.
        assert!((&mut append).now_or_never().is_none());
        if appends.is_empty() {
            arrivals.recv()?;
        }
        appends.push(append);
    }
    drop(resume);
    try_join_all(appends).await?;
    assert_eq!(rig.disk.counts().syncs - syncs, 1 + 1);

    rig.disk.cut_power();
    let kept = rig.boot()?.log.try_get_log_entries(1..).await?;
    assert_eq!(kept, entries(1, 1..100));
    Ok(())
}

#[tokio::test]
async fn no_write_follows_one_that_failed() -> Result<()> {
    let rig = Rig::new(1)?;
    let mut log = rig.boot()?.log;
    log.blocking_append(entries(1, 0..3)).await?;
    assert_fails(log.blocking_append(entries(1, 2..5)).await, "entry 2");
    assert_fails(log.blocking_append(entries(1, 5..6)).await, "entry 2");
    assert_fails(log.save_vote(&Vote::new(2, 1)).await, "entry 2");
    assert_eq!(log.try_get_log_entries(..).await?, entries(1, 0..3));
    Ok(())
}

#[tokio::test]
async fn no_entry_follows_a_refused_commit_that_nobody_has_heard_of() -> Result<()> {
    let rig = Rig::new(1)?;
    let node = rig.boot()?;
    let (mut log, mut clone) = (node.log.clone(), node.log.clone());
    log.blocking_append(entries(1, 0..3)).await?;
    // The database's log would have to grow for the first of these, and not for the second.
    rig.disk.set_capacity(rig.disk.used_space());
    let long = log.blocking_append([entry(id(1, 3), put("k", vec![7; 24 << 10]))]);
    let (long, short) = join(long, clone.blocking_append(entries(1, 4..5))).await;
    assert_fails(long, "space");
    assert!(short.is_err());
    assert_eq!(log.try_get_log_entries(..).await?, entries(1, 0..3));
    Ok(())
}

#[tokio::test]
async fn writes_that_wait_keep_their_order() -> Result<()> {
    let rig = Rig::new(1)?;
    let node = rig.boot()?;
    let sizes = [1, 100 << 10].into_iter().cycle().take(6).chain([1; 300]);
    let sent = (0..).zip(sizes);
    let sent = Vec::from_iter(sent.map(|(at, len)| entry(id(1, at), put("k", vec![7; len]))));
    let (turn, mut appends) = (node.db.write()?, Vec::new());
    for entry in sent.clone() {
        let mut log = node.log.clone();
        let mut append = Box::pin(async move { log.blocking_append([entry]).await });
        // The database is taken, yet this thread is not made to wait.
        assert!((&mut append).now_or_never().is_none());
        appends.push(append);
    }
    drop(turn);
    try_join_all(appends.into_iter().rev()).await?;
    assert_eq!(node.log.clone().try_get_log_entries(..).await?, sent);
    Ok(())
}

#[tokio::test]
async fn a_read_for_replication_is_bounded_and_has_no_hole() -> Result<()> {
    let rig = Rig::new(1)?;
    let mut log = rig.boot()?.log;
    let sizes = [400 << 10, 400 << 10, 400 << 10, 2 << 20, 1];
    let large = (0..).zip(sizes);
    let large = Vec::from_iter(large.map(|(at, len)| entry(id(1, at), put("k", vec![7; len]))));
    log.blocking_append(large).await?;
    assert_eq!(log.limited_get_log_entries(0, 5).await?.len(), 3);
    assert_eq!(log.limited_get_log_entries(3, 5).await?.len(), 1);
    assert_eq!(log.try_get_log_entries(0..5).await?.len(), 5);
    log.purge(id(1, 1)).await?;
    assert_fails(log.limited_get_log_entries(1, 5).await, "lacks entry 1");
    Ok(())
}

#[tokio::test]
async fn a_read_for_replication_is_empty_only_if_its_range_is() -> Result<()> {
    let rig = Rig::new(1)?;
    let mut log = rig.boot()?.log;
    assert_fails(log.limited_get_log_entries(0, 1).await, "lacks entry 0");
    log.blocking_append(entries(1, 0..10)).await?;
    log.truncate(id(1, 5)).await?;
    assert_fails(log.limited_get_log_entries(5, 10).await, "lacks entry 5");
    assert_eq!(log.limited_get_log_entries(4, 10).await?, entries(1, 4..5));
    for (start, end) in [(3, 3), (7, 7), (4, 2)] {
        assert_eq!(log.limited_get_log_entries(start, end).await?, []);
    }
    Ok(())
}

#[tokio::test]
async fn a_read_for_replication_stops_at_a_gap() -> Result<()> {
    let rig = Rig::new(1)?;
    let mut log = rig.boot()?.log;
    log.blocking_append(entries(1, 0..3)).await?;
    log.blocking_append(entries(1, 6..9)).await?;
    assert_eq!(log.limited_get_log_entries(0, 9).await?, entries(1, 0..3));
    Ok(())
}

#[tokio::test]
async fn an_earlier_purge_does_not_move_the_log_back() -> Result<()> {
    let rig = Rig::new(1)?;
    let mut log = rig.boot()?.log;
    log.blocking_append(entries(1, 0..10)).await?;
    log.purge(id(1, 9)).await?;
    log.purge(id(1, 4)).await?;
    let ends = log.get_log_state().await?;
    assert_eq!(ends.last_purged_log_id, Some(id(1, 9)));
    assert_eq!(ends.last_log_id, Some(id(1, 9)));
    Ok(())
}

#[tokio::test]
async fn a_reader_sees_a_truncation_whole_or_not_at_all() -> Result<()> {
    let rig = Rig::new(1)?;
    let mut log = rig.boot()?.log;
    let mut reader = log.get_log_reader().await;
    log.blocking_append(entries(1, 0..200)).await?;
    for term in 2..20 {
        let rewrite = async {
            log.truncate(id(term - 1, 50)).await?;
            log.blocking_append(entries(term, 50..200)).await
        };
        let read = async {
            let first = reader.try_get_log_entries(100..).await?;
            Ok([first, reader.try_get_log_entries(100..).await?])
        };
        let allowed = [entries(term - 1, 100..200), vec![], entries(term, 100..200)];
        for seen in tokio::try_join!(rewrite, read)?.1 {
            assert!(allowed.contains(&seen), "{seen:?}");
        }
        // Its finger points into pages that have been freed since.
        assert_eq!(reader.try_get_log_entries(100..).await?, allowed[2]);
    }
    Ok(())
}
