//! Each sync is removed in turn. That the harness notices shows that it can fail, and that the
//! sync is needed.

use std::panic::AssertUnwindSafe;

use fingertip::unstable::disk::SyncPurpose;
use fingertip::unstable::disk::sim::Fault;

use crate::harness::script::Op::*;
use crate::harness::script::{Op, POWER_CUT};
use crate::workloads::{self, add, script};

const ROUNDS: usize = 500;

/// Cuts the power at each call of the last operation, with fresh luck each round, until a promise
/// is broken. The same run keeps it once the syncs are back.
fn assert_missed(purpose: SyncPurpose, ops: &[Op]) {
    let calls = |ops| script(ops).start().disk.counts().calls;
    let first = ops.split_last().map_or(0, |(_, earlier)| calls(earlier));
    let window = first..calls(ops) + 1;
    let mut script = script(ops);
    script.setup.ignored_syncs = Some(purpose);
    for call in std::iter::repeat_n(window, ROUNDS).flatten() {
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
        &[CheckpointSteps(4)],
    ]
    .concat();
    // The log's two stamps and their sync pass, and the first header is written but not synced.
    let kill = [Inject(4, Fault::Kill), Checkpoint];
    for purpose in SyncPurpose::ALL {
        let ops = match purpose {
            For::NewFile | For::NewLog | For::Directory => vec![],
            For::Commit => commit(0).into(),
            For::Pages | For::LogStamp | For::FirstHeader => {
                [&until_headers[..], &[Checkpoint]].concat()
            }
            For::SecondHeader => [&until_headers[..], &[Checkpoint], &commit(2)].concat(),
            For::FirstRepair | For::SecondRepair => {
                [&until_headers[..], &commit(2), &kill].concat()
            }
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
