//! Each sync is removed in turn. That the harness notices shows that it can fail, and that the
//! sync is needed.

use std::panic::AssertUnwindSafe;
use std::sync::mpsc::channel;

use fingertip::unstable::disk::SyncPurpose;
use fingertip::unstable::disk::sim::{CallKind, Fault};

use crate::harness::script::Op::*;
use crate::harness::script::{Op, POWER_CUT};
use crate::workloads::{self, add, script};

const ROUNDS: u16 = 1000;

/// The number of the first call that `last` makes after `earlier`, and the kinds of all its calls.
fn calls_of(earlier: &[Op], last: Op) -> (u64, Vec<CallKind>) {
    let (mut run, (sender, kinds)) = (script(earlier).start(), channel());
    let first = run.disk.counts().calls;
    run.disk.before_each_call(move |call| {
        sender.send(call.kind).expect("the list is wanted");
        None
    });
    run.step(last);
    run.disk.clear_hook();
    (first, kinds.iter().collect())
}

/// The calls worth a power cut: the syncs of the last operation, and the call after it. With no
/// operation, those of the creation.
fn window(ops: &[Op]) -> Vec<u64> {
    let Some((&last, earlier)) = ops.split_last() else {
        return (0..=script(&[]).start().disk.counts().calls).collect();
    };
    let (first, kinds) = calls_of(earlier, last);
    let syncs = (first..)
        .zip(&kinds)
        .filter(|(_, kind)| matches!(kind, CallKind::Sync(_)));
    syncs
        .map(|(call, _)| call)
        .chain([first + kinds.len() as u64])
        .collect()
}

/// Cuts the power during the last operation, with fresh luck each round, until a promise is
/// broken. The same run keeps it once the syncs are back.
fn assert_missed(purpose: SyncPurpose, ops: &[Op]) {
    let mut script = script(ops);
    script.setup.ignored_syncs = Some(purpose);
    let window = window(ops);
    for (round, &call) in (0..ROUNDS).flat_map(|round| std::iter::repeat(round).zip(&window)) {
        // By the round, so that each call meets each ruined header, however many calls there are.
        script.setup.seed = round;
        script = workloads::varied(script, call, Fault::PowerCut);
        if std::panic::catch_unwind(|| script.start().step(POWER_CUT)).is_err() {
            script.setup.ignored_syncs = None;
            return script.start().step(POWER_CUT);
        }
    }
    panic!("nothing is lost without the syncs for {purpose:?}");
}

#[test]
fn every_sync_is_missed_when_it_is_removed() {
    use SyncPurpose as For;
    let commit = |from| [add(0, from, 1), Commit];
    let until_headers = [
        &commit(0)[..],
        &[Checkpoint],
        &commit(1),
        &[CheckpointPhases(4)],
    ]
    .concat();
    // The first header is written but not synced.
    let before_kill = [&until_headers[..], &commit(2)].concat();
    let (_, kinds) = calls_of(&before_kill, Checkpoint);
    let sync = kinds
        .iter()
        .position(|&kind| kind == CallKind::Sync(For::FirstHeader));
    let kill = [Inject(sync.expect("a sync") as u8, Fault::Kill), Checkpoint];
    for purpose in SyncPurpose::ALL {
        let ops = match purpose {
            For::NewFile | For::NewLog | For::Directory => vec![],
            For::Commit => commit(0).into(),
            For::Pages | For::LogStamp | For::FirstHeader => {
                [&until_headers[..], &[Checkpoint]].concat()
            }
            For::SecondHeader => [&until_headers[..], &[Checkpoint], &commit(2)].concat(),
            For::FirstRepair | For::SecondRepair => [&before_kill[..], &kill].concat(),
        };
        assert_missed(purpose, &ops);
    }
}

#[test]
fn the_sync_of_a_backups_name_is_missed_when_it_is_removed() {
    let is_caught = |seed| {
        let mut script = script(&[]);
        script.setup.seed = seed;
        let mut run = script.start();
        run.disk.ignore_syncs(Some(SyncPurpose::Directory));
        run.step(Backup);
        run.disk.ignore_syncs(None);
        std::panic::catch_unwind(AssertUnwindSafe(|| run.step(POWER_CUT))).is_err()
    };
    assert!((0..20).any(is_caught));
}
