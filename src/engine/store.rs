//! What the writer and the checkpointer of an open database share, and the checkpoints between them.

use std::sync::{Arc, OnceLock};

use super::background::Alarm;
use super::checkpointer::{Checkpointer, Running};
use super::on_panic::on_panic;
use super::published::Published;
use super::settings::Settings;
use super::state::State;
use super::transaction::Desk;
use super::turn::Turn;
use crate::error::{Error, Fallible};
use crate::pager::{Edit, Flush, Held, Pages, Phase, Placement, Scope, Stored};
use crate::sync::{Mutex, lock};
use crate::wal::LogWriter;

/// A database that is open for writing.
pub struct Store {
    pub(super) settings: Settings,
    pub(super) published: Published,
    pub(super) log: LogWriter,
    pub(super) generation: u64,
    pub(super) turn: Turn<Desk>,
    /// Held for a whole step, syncs included.
    pub(super) checkpointer: Mutex<Checkpointer>,
    /// The checkpointer's latest, for a writer that must not wait for a step.
    pub(super) latest: Mutex<Arc<Stored>>,
    pub(super) alarm: Alarm,
    /// Set once the files may differ from what this handle believes.
    pub(super) failure: OnceLock<String>,
}

impl Store {
    /// The log.
    #[cfg(feature = "unstable")]
    pub fn log(&self) -> &LogWriter {
        &self.log
    }

    /// The last checkpoint.
    pub fn latest(&self) -> Arc<Stored> {
        lock(&self.latest).clone()
    }

    /// The last checkpoint, and the earlier ones that readers of old states hold.
    pub fn held_by_readers(&self) -> Fallible<(Arc<Stored>, Held)> {
        let (newest, checkpointer) = (self.published.newest(), lock(&self.checkpointer));
        Ok((
            checkpointer.latest.clone(),
            checkpointer.held(Some(newest.version.pages().base()))?,
        ))
    }

    #[inline]
    pub(super) fn require_healthy(&self) -> Fallible<()> {
        self.failure.get().map_or(Ok(()), |cause| {
            Err(Error::NeedsReopen {
                cause: cause.clone(),
            }
            .into())
        })
    }

    /// Refuses all later writes if the outcome is unknown.
    pub(super) fn watch<T>(&self, result: Result<T, impl Into<Box<Error>>>) -> Fallible<T> {
        result.map_err(|error| {
            let error = error.into();
            if let Error::OutcomeUnknown { cause } = &*error {
                self.failure.get_or_init(|| cause.to_string());
            }
            error
        })
    }

    /// Runs `work`, which writes to the files. If it panics, all later writes are refused.
    pub(super) fn fail_on_panic<T>(&self, work: impl FnOnce() -> T) -> T {
        let note = |(): &mut ()| drop(self.failure.set("a commit or a checkpoint panicked".into()));
        on_panic(&mut (), note, |()| work())
    }

    /// Makes every commit so far durable.
    pub fn sync(&self) -> Fallible<()> {
        self.require_healthy()?;
        self.watch(self.log.sync())
    }

    /// Makes the data file hold every commit so far.
    pub fn checkpoint(&self) -> Fallible<()> {
        let commit = self.published.newest().commit;
        while self
            .step_towards(&mut lock(&self.checkpointer), commit)?
            .is_some()
        {}
        Ok(())
    }

    /// Does one step of a checkpoint, and gives the next. `None` once nothing is left to write.
    #[cfg(feature = "unstable")]
    pub fn checkpoint_step(&self) -> Fallible<Option<Phase>> {
        let commit = self.published.newest().commit;
        self.step_towards(&mut lock(&self.checkpointer), commit)
    }

    fn step_towards(
        &self,
        checkpointer: &mut Checkpointer,
        commit: u64,
    ) -> Fallible<Option<Phase>> {
        self.require_healthy()?;
        if checkpointer.running.is_none() && checkpointer.header.commit < commit {
            let placer = checkpointer.placer(Placement::Fast)?;
            let state = self.published.with_newest(|state| {
                state.version.flush_began();
                state.clone()
            });
            let flush = checkpointer.plan(placer, Scope::Changes, &state, Some(self.generation));
            checkpointer.running = Some(Running { flush, state });
        } else if checkpointer.header.commit < commit {
            self.step_running(checkpointer)?;
        }
        let next = checkpointer
            .running
            .as_ref()
            .map_or(Phase::Pages(0), |running| running.flush.phase());
        Ok((checkpointer.header.commit < commit).then_some(next))
    }

    fn step_running(&self, checkpointer: &mut Checkpointer) -> Fallible<()> {
        let Some(mut running) = checkpointer.running.take() else {
            return Ok(());
        };
        let stepped = self.step(
            checkpointer,
            &mut running.flush,
            running.state.version.pages(),
        );
        match stepped {
            Ok(false) => checkpointer.running = Some(running),
            _ => running.state.version.flush_ended(stepped.is_ok()),
        }
        stepped.map(drop)
    }

    /// Completes the checkpoint in progress, if there is one, and starts none.
    pub(super) fn finish_running(&self, checkpointer: &mut Checkpointer) -> Fallible<()> {
        while checkpointer.running.is_some() {
            self.require_healthy()?;
            self.step_running(checkpointer)?;
        }
        self.require_healthy()
    }

    /// One step of any checkpoint beside the log. Gives whether it is now durable.
    fn step(
        &self,
        checkpointer: &mut Checkpointer,
        flush: &mut Flush,
        pages: &Pages,
    ) -> Fallible<bool> {
        if flush.phase() == Phase::FirstHeader {
            self.watch(self.fail_on_panic(|| self.log.stamp(flush.checkpoint())))?;
        }
        let done = self.watch(self.fail_on_panic(|| checkpointer.step(flush, pages)))?;
        if let Some(log) = checkpointer.header.log.filter(|_| done) {
            *lock(&self.latest) = checkpointer.latest.clone();
            self.log.release(crate::wal::LogPosition {
                offset: log.offset,
                sequence: log.sequence,
            });
        }
        Ok(done)
    }

    /// Takes a whole checkpoint, for the holder of the writer's turn.
    pub(super) fn flush_now(
        &self,
        checkpointer: &mut Checkpointer,
        mut flush: Flush,
        pages: &Pages,
    ) -> Fallible<()> {
        while !self.step(checkpointer, &mut flush, pages)? {}
        Ok(())
    }

    /// Publishes `newest` again, resting on the last checkpoint, and without `evict` bytes' worth
    /// of the frames which that holds too. The caller has the writer's turn.
    pub(super) fn settle(
        &self,
        newest: &State,
        evict: usize,
        hand: &mut usize,
    ) -> Fallible<Arc<State>> {
        let mut edit = Edit::new(newest.version.clone());
        edit.advance_base(self.latest());
        edit.evict(evict, hand)?;
        Ok(self.published.publish(|| State {
            version: edit.commit(),
            ..newest.clone()
        }))
    }
}
