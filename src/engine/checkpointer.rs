//! The checkpoints of a writable database: the last one, the older ones still read, and the one in progress.

use std::sync::Arc;

use super::state::State;
use crate::error::{Error, Fallible};
use crate::pager::{Flush, Header, Held, LogAnchor, Pages, Placement, Placer, Scope, Stored};

/// A checkpoint of a published state, taken step by step beside the writer.
pub(super) struct Running {
    pub flush: Flush,
    pub state: Arc<State>,
}

pub(super) struct Checkpointer {
    /// What both copies in the file say.
    pub header: Header,
    pub latest: Arc<Stored>,
    pub running: Option<Running>,
}

impl Checkpointer {
    pub fn new(latest: Arc<Stored>) -> Self {
        Self {
            header: *latest.header(),
            latest,
            running: None,
        }
    }

    /// The old checkpoints that versions and other processes still read, apart from the one that
    /// only `ignored` holds.
    pub fn held(&self, ignored: Option<&Arc<Stored>>) -> Fallible<Held> {
        // Relaxed is enough for this count: whoever passes `ignored` wants statistics, and reuses nothing.
        let ignored = ignored.filter(|stored| Arc::strong_count(stored) == 1);
        let ignored = ignored.map(|stored| stored.header().checkpoint);
        Ok((self.latest.file()).held_apart_from(self.header.checkpoint, ignored)?)
    }

    /// The places for the next checkpoint. No other placer may exist.
    pub fn placer(&self, placement: Placement) -> Fallible<Placer> {
        Placer::new(self.latest.clone(), &self.held(None)?, placement)
    }

    /// Plans a checkpoint of `state`. With no `generation`, it needs no log.
    pub fn plan(
        &self,
        placer: Placer,
        scope: Scope,
        state: &State,
        generation: Option<u64>,
    ) -> Flush {
        let position = state.log_position;
        let log = generation.map(|generation| LogAnchor {
            generation,
            offset: position.offset,
            sequence: position.sequence,
        });
        Flush::new(
            placer,
            scope,
            &self.header,
            state.commit,
            log,
            state.catalog.encode(),
        )
    }

    /// Does one step of `flush`, and gives whether that made it the latest checkpoint.
    pub fn step(&mut self, flush: &mut Flush, pages: &Pages) -> Fallible<bool> {
        let stepped = flush.step(pages);
        if stepped
            .as_ref()
            .is_err_and(|error| !matches!(**error, Error::OutcomeUnknown { .. }))
        {
            self.trim();
        }
        let Some(stored) = stepped? else {
            return Ok(false);
        };
        self.header = *stored.header();
        self.latest = stored;
        Ok(true)
    }

    /// Gives back what unfinished work added to the file. A file that stays longer is still whole.
    pub fn trim(&self) {
        let _ = self.latest.file().trim(self.header.end);
    }

    /// Writes a header that differs from the last only in its log.
    pub fn set_log(&mut self, log: Option<LogAnchor>) -> Fallible<()> {
        self.header = Header {
            serial: self.header.serial + 1,
            log,
            ..self.header
        };
        Ok(self.header.write(self.latest.file().file())?)
    }

    /// Makes the data file alone hold `state`, the newest. Nothing else may be running.
    pub fn detach_log(&mut self, state: &State) -> Fallible<()> {
        if state.commit != self.header.commit || self.header.manifest.some().is_none() {
            let mut flush = self.plan(self.placer(Placement::Fast)?, Scope::Changes, state, None);
            while !self.step(&mut flush, state.version.pages())? {}
            state.version.flush_began();
            state.version.flush_ended(true);
        } else if self.header.log.is_some() {
            self.set_log(None)?;
        }
        self.trim();
        Ok(())
    }
}
