//! A read-only handle that the writer overtakes between its calls to the disk.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard};

use fingertip::unstable::{OptionsExt, state_of};
use fingertip::{Database, Options, Snapshot};
use rand::prelude::*;

use crate::common::{TestResult, open};
use crate::harness::change::Change;
use crate::harness::run::{PATH, Run};
use crate::harness::script::Op::{self, *};
use crate::workloads::{add, script};

/// What the writer may do in one gap.
#[rustfmt::skip]
fn bursts() -> [Vec<Op>; 6] {
    let overwrite = [add(0, 0, 9), CommitUnsynced];
    let checkpoint = [&overwrite[..], &[Checkpoint]].concat();
    [
        overwrite.into(),
        [&overwrite[..], &[CheckpointPhases(5)]].concat(),
        // The log starts over, on top of the records that the follower needs.
        [&checkpoint[..], &overwrite].concat(),
        // The places of the follower's checkpoint are used again, unless its lock came in time.
        checkpoint.repeat(3),
        // The file gets shorter.
        vec![Write(2, Change::Drop), Compact],
        [&overwrite[..], &[Reopen], &overwrite].concat(),
    ]
}

/// A writer, and the snapshots that its follower has taken.
struct Race {
    writer: Arc<Mutex<Run>>,
    follower: Option<Database>,
    snapshots: Vec<Snapshot>,
}

impl Race {
    #[rustfmt::skip]
    fn new(seed: u16) -> Self {
        let large = Write(2, Change::AddLarge { from: 1, kib: 40 });
        let mut script = script(&[
            add(0, 0, 9), large, Commit, Checkpoint,
            large, Commit, Checkpoint,
            Write(2, Change::Drop), Commit, Checkpoint,
            add(0, 0, 9), Commit,
        ]);
        script.setup.seed = seed;
        Self { writer: Arc::new(Mutex::new(script.start())), follower: None, snapshots: Vec::new() }
    }

    fn writer(&self) -> MutexGuard<'_, Run> {
        self.writer.lock().expect("the writer has not panicked")
    }

    fn write(&self, ops: &[Op]) {
        ops.iter().for_each(|&op| self.writer().step(op));
    }

    /// Takes a snapshot, opening first if need be, while the writer does `gap(n)` before call `n`.
    /// Gives the number of calls.
    fn read(
        &mut self,
        gap: impl Fn(u64) -> Vec<Op> + Send + std::marker::Sync + 'static,
    ) -> TestResult<u64> {
        let (disk, calls) = (self.writer().disk.clone(), Arc::new(AtomicU64::new(0)));
        let acknowledged = self.writer().history.acknowledged as u64;
        let (writer, counter) = (self.writer.clone(), calls.clone());
        disk.before_each_call(move |_| {
            for op in gap(counter.fetch_add(1, Relaxed)) {
                writer.lock().expect("the writer has not panicked").step(op);
            }
            None
        });
        if self.follower.is_none() {
            let options = Options::new()
                .read_only(true)
                .file_system(disk.file_system());
            self.follower = Some(open(options, PATH.as_ref())?);
        }
        let snapshot = self.follower.as_ref().ok_or("no follower")?.read()?;
        disk.clear_hook();
        let seen = state_of(&snapshot).commit;
        assert!(
            seen >= acknowledged,
            "saw commit {seen}, but {acknowledged} was acknowledged"
        );
        self.snapshots.push(snapshot);
        Ok(calls.load(Relaxed))
    }

    /// Lets the writer reuse all that it may. Only then are the snapshots' pages first read.
    fn judge(self) -> TestResult {
        self.write(&[add(0, 0, 9), Commit, Checkpoint].repeat(3));
        for snapshot in &self.snapshots {
            self.writer().history.commits[state_of(snapshot).commit as usize].compare(snapshot)?;
        }
        Ok(())
    }
}

/// Tries each burst in each gap of the snapshot that follows `prepare`.
fn sweep(prepare: impl Fn(&mut Race) -> TestResult) -> TestResult {
    for burst in bursts() {
        for nth in 0.. {
            println!("before call {nth}: {burst:?}");
            let (mut race, burst) = (Race::new(nth as u16), burst.clone());
            prepare(&mut race)?;
            let calls = race.read(move |call| {
                if call == nth {
                    burst.clone()
                } else {
                    Vec::new()
                }
            })?;
            race.judge()?;
            if calls <= nth {
                assert!(nth > 1, "the follower made {calls} calls");
                break;
            }
        }
    }
    Ok(())
}

#[test]
fn it_opens_right_whichever_call_is_overtaken() -> TestResult {
    sweep(|_| Ok(()))
}

#[test]
fn it_catches_up_right_whichever_call_is_overtaken() -> TestResult {
    for behind in &bursts()[..3] {
        sweep(|race| {
            race.read(|_| Vec::new())?;
            race.write(behind);
            Ok(())
        })?;
    }
    Ok(())
}

#[test]
fn it_reads_right_in_seeded_interleavings() -> TestResult {
    let choose = |rng: &mut SmallRng| bursts().choose(rng).cloned().unwrap_or_default();
    for seed in 0..40 {
        println!("seed {seed}");
        let (mut race, rng) = (Race::new(seed), &mut SmallRng::seed_from_u64(seed.into()));
        for _ in 0..4 {
            race.write(&choose(rng));
            // The writer rests after these, or the follower would rightly give up.
            let gaps: Vec<_> = (0..30)
                .map(|_| rng.random_ratio(1, 7).then(|| choose(rng)))
                .collect();
            race.read(move |call| {
                gaps.get(call as usize)
                    .cloned()
                    .flatten()
                    .unwrap_or_default()
            })?;
        }
        race.judge()?;
    }
    Ok(())
}
