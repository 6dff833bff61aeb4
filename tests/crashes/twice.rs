//! A fault at each write and sync of an operation, and a second at each call of the recovery.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use fingertip::unstable::disk::sim::{CallKind, Fault, Survival};

use crate::harness::change::Change;
use crate::harness::decode::RECOVERY_CALLS;
use crate::harness::image::Files;
use crate::harness::run::Run;
use crate::harness::script::Op::{self, *};
use crate::harness::script::Setback;
use crate::harness::tally::Stage;
use crate::workloads::{add, script};

/// The files after `fault` has struck the `nth` write or sync of `last`, if it makes so many.
fn cut_off(ops: &[Op], last: Op, nth: u64, fault: Fault) -> Option<Run> {
    let mut script = script(ops);
    script.setup.seed = nth as u16;
    script.setup.ruined_header = [None, None, Some(0), Some(1)][nth as usize % 4];
    script.setup.reads_first = false;
    let (mut run, seen) = (script.start(), AtomicU64::new(0));
    run.disk.before_each_call(move |call| {
        // The other faults can leave the same at the next sync as at a write.
        let is_change = matches!(
            (call.kind, fault),
            (CallKind::Sync(_), _) | (CallKind::Write, Fault::Kill)
        );
        (is_change && seen.fetch_add(1, Relaxed) == nth).then_some(fault)
    });
    run.end_with(last);
    (run.disk.counts().failures > 0).then_some(run)
}

/// Recovers copies of `ended`, with a fault at each call, and gives how many of those crashed.
fn sweep_recovery(ended: &Run, luck: u64) -> u64 {
    let mut undisturbed = ended.fork(0);
    undisturbed.recover();
    let (calls, mut crashes) = (undisturbed.disk.counts().calls, 0);
    assert!(
        calls <= RECOVERY_CALLS.into(),
        "random scripts cannot strike all {calls} calls"
    );
    for call in 0..calls {
        let seed = luck << 8 | call;
        let other = Fault::ALL[(luck + call) as usize % Fault::ALL.len()];
        // With lengths and names alone, whatever was cut or removed before a sync shows at once.
        for (fault, survival) in [
            (Fault::PowerCut, Survival::Metadata),
            (other, Survival::Random),
        ] {
            let mut run = ended.fork(seed);
            run.disk.set_survival(survival);
            run.step(Ambush(Setback::Fault(call as u8, fault)));
            let recovered = catch_unwind(AssertUnwindSafe(|| run.recover()));
            assert!(
                recovered.is_ok(),
                "with {fault:?} at call {call} of the recovery"
            );
            crashes += run.tally.crashes_in.get(&Stage::Recovery).unwrap_or(&0);
            // What a lesser fault has left unsynced shows only once the power fails.
            if fault != Fault::PowerCut {
                run.finish();
            }
        }
    }
    crashes
}

fn sweep(ops: &[Op], last: Op) {
    for (luck, first) in (0..).zip([Fault::Kill, Fault::PowerCut, Fault::FailOnce]) {
        let ended = (0..).map_while(|nth| Some((nth, cut_off(ops, last, nth, first)?)));
        let crashes = ended.map(|(nth, ended)| {
            println!("after {first:?} at write or sync {nth}");
            sweep_recovery(&ended, 3 * nth + luck)
        });
        assert!(crashes.min() > Some(20), "the faults miss the recovery");
    }
}

/// Drops a large value at the end of the file, and then takes so many more checkpoints.
#[rustfmt::skip]
fn with_free_end(checkpoints: usize) -> Vec<Op> {
    let dropped = [
        add(0, 0, 2), Commit, Checkpoint,
        Write(2, Change::AddLarge { from: 1, kib: 80 }), Commit, Checkpoint,
        Write(2, Change::Drop), Commit, Checkpoint,
    ];
    let change = [add(0, 1, 1), CommitUnsynced];
    let checkpoint = [&change[..], &[Checkpoint]].concat();
    [&dropped[..], &checkpoint.repeat(checkpoints), &change].concat()
}

/// Sweeps a case in which `last` writes a header with a shorter length. Which that is depends on
/// where the last pages were placed.
fn sweep_shortening(last: Op) {
    let shortens = |ops: &Vec<Op>| {
        let mut run = script(ops).start();
        let before = Files::of(&run.disk).data.len();
        run.step(last);
        Files::of(&run.disk).data.len() < before
    };
    let ops = (0..6).map(with_free_end).find(shortens);
    sweep(&ops.expect("a case that shortens the file"), last);
}

#[test]
fn a_commit_survives_two_faults() {
    sweep(
        &[
            add(0, 0, 3),
            Commit,
            add(0, 1, 1),
            CommitUnsynced,
            add(0, 2, 2),
        ],
        Commit,
    );
}

#[test]
fn a_checkpoint_survives_two_faults() {
    sweep(
        &[add(0, 0, 3), Commit, Checkpoint, add(0, 1, 1), Commit],
        Checkpoint,
    );
}

#[test]
fn a_close_that_shortens_the_file_survives_two_faults() {
    sweep_shortening(Reopen);
}

#[test]
fn a_compaction_survives_two_faults() {
    sweep_shortening(Compact);
}
