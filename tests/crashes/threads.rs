//! Faults at the calls of the real checkpoint thread and spill thread.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use fingertip::Error;
use fingertip::unstable::disk::SyncPurpose;
use fingertip::unstable::disk::sim::{CallKind, Fault};
use fingertip::unstable::{SimDisk, engine_of};
use rand::prelude::*;

use crate::harness::change::Change;
use crate::harness::run::Run;
use crate::harness::script::Op::*;
use crate::workloads::{add, script};

const FAULTS: [Fault; 4] = [
    Fault::FailOnce,
    Fault::FailForGood,
    Fault::Kill,
    Fault::PowerCut,
];
const LOG_LIMIT: u64 = 64 << 10;

fn is_on(thread: &str) -> bool {
    std::thread::current().name() == Some(thread)
}

/// Stops the checkpoint thread before each of its calls, so that the test decides what runs when.
struct Gate {
    arrivals: Receiver<CallKind>,
    verdicts: Sender<Option<Fault>>,
}

impl Gate {
    fn new(disk: &SimDisk) -> Self {
        let ((arrive, arrivals), (verdicts, verdict)) = (channel(), channel());
        let verdict = Mutex::new(verdict);
        disk.before_each_call(move |call| {
            is_on("fingertip-checkpoint")
                .then(|| arrive.send(call.kind))?
                .ok()?;
            verdict.lock().ok()?.recv().ok()?
        });
        Self { arrivals, verdicts }
    }

    /// Waits until the thread stands before a call.
    fn next(&self) -> CallKind {
        // The limit only turns a hang into a failure.
        (self.arrivals.recv_timeout(Duration::from_secs(120))).expect("a call of the thread")
    }

    fn pass(&self, fault: Option<Fault>) {
        self.verdicts.send(fault).expect("the hook is in place");
    }

    /// Lets all later calls pass, and gives their list.
    fn open(self) -> Receiver<CallKind> {
        self.arrivals
    }
}

/// Has `fault` strike the thread's `nth` call, after commits between the earlier ones as a seed
/// chooses. Gives the kind of that call.
fn fail_checkpoint(nth: u16, fault: Fault) -> CallKind {
    let mut script = script(&[add(0, 0, 9), Commit]);
    let seed = nth << 3 | fault as u16;
    (
        script.setup.seed,
        script.setup.log_limit,
        script.setup.has_threads,
    ) = (seed, LOG_LIMIT, true);
    let (mut run, mut rng) = (script.start(), SmallRng::seed_from_u64(seed.into()));
    // After the run, so that a panic opens the gate before it waits for the thread.
    let gate = Gate::new(&run.disk);
    let logged = |run: &Run| engine_of(run.db()).store().expect("a writer").log().used();
    while logged(&run) < LOG_LIMIT / 2 {
        run.step(Write(
            2,
            Change::AddLarge {
                from: rng.random(),
                kib: 6,
            },
        ));
        run.step(Commit);
    }
    let mut kind = gate.next();
    for _ in 0..nth {
        if rng.random() {
            run.step(add(0, rng.random(), 1));
            // A sync would wait for the one that the thread may be held in.
            run.step(CommitUnsynced);
        }
        gate.pass(None);
        kind = gate.next();
    }
    gate.pass(Some(fault));
    let later = gate.open();
    if matches!(kind, CallKind::Sync(_)) {
        // This waits for the step that the thread is in.
        let refusal = run.db().checkpoint();
        assert!(
            matches!(refusal, Err(Error::NeedsReopen { .. })),
            "{refusal:?} after {fault:?} in {kind:?}"
        );
        run.step(Reopen);
        assert_eq!(
            Vec::from_iter(later.try_iter()),
            [],
            "calls after {fault:?} in {kind:?}"
        );
    } else {
        run.step(Checkpoint);
    }
    for op in [Heal, add(0, 1, 2), Commit, Checkpoint] {
        run.step(op);
    }
    assert!(run.disk.counts().failures > 0);
    run.finish();
    kind
}

#[test]
fn a_fault_at_any_call_of_the_checkpoint_thread_loses_nothing_and_no_sync_is_retried() {
    use SyncPurpose::*;
    for fault in FAULTS {
        let kinds = (0..).map(|nth| fail_checkpoint(nth, fault));
        let before_last = kinds.take_while(|&kind| kind != CallKind::Sync(SecondHeader));
        let struck: Vec<_> = before_last.collect();
        for purpose in [Pages, LogStamp, FirstHeader] {
            assert!(struck.contains(&CallKind::Sync(purpose)), "{struck:?}");
        }
    }
}

#[test]
fn a_fault_on_the_spill_thread_undoes_its_transaction_and_no_other() {
    let mut script = script(&[add(0, 0, 9), Commit]);
    // A sixteenth of this budget is enough pages for a thread.
    (script.setup.memory_budget, script.setup.has_threads) = (5 << 20, true);
    script.setup.log_limit = 32 << 20;
    for (nth, fault) in [0, 1, 9, 40, 70]
        .into_iter()
        .flat_map(|nth| FAULTS.map(|fault| (nth, fault)))
    {
        script.setup.seed += 1;
        let (mut run, seen) = (script.start(), AtomicU64::new(0));
        run.disk.before_each_call(move |_| {
            (is_on("fingertip-spill") && seen.fetch_add(1, Relaxed) == nth).then_some(fault)
        });
        let has_struck = (0..200).any(|round| {
            run.step(add(0, round * 313, 100));
            run.disk.counts().failures > 0
        });
        assert!(has_struck, "the thread made no call {nth}");
        run.step(Commit);
        assert_eq!(
            run.history.acknowledged, 1,
            "{fault:?} at call {nth} was swallowed"
        );
        for op in [Heal, Check, add(0, 1, 2), Commit] {
            run.step(op);
        }
        assert_eq!(run.history.durable, 2);
        run.finish();
    }
}
