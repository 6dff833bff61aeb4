//! Shrinking the file in place, by ordinary checkpoints that move its last pages into its holes.

use std::sync::Arc;

use super::checkpointer::Checkpointer;
use super::state::State;
use super::store::Store;
use crate::error::Fallible;
use crate::pager::{Place, Placement, Scope, Version};
use crate::sync::lock;

/// A round's moves free places that only the next can use, and each leaves less to move.
const ROUNDS: usize = 8;

/// Where the file would end with no holes.
fn packed_end(checkpointer: &Checkpointer) -> Place {
    let free = checkpointer
        .latest
        .free_runs()
        .iter()
        .map(|free| free.run().pages)
        .fold(0, u32::saturating_add);
    Place(checkpointer.header.end.0.saturating_sub(free))
}

/// Whether the holes are within a `1 / share` part of the rest, plus a little.
fn is_tight(checkpointer: &Checkpointer, share: u32) -> bool {
    let packed = packed_end(checkpointer).0;
    checkpointer.header.end.0 - packed <= packed / share + 16
}

impl Store {
    /// Makes the file as short as its readers allow. The caller has the writer's turn.
    pub(super) fn compact(&self) -> Fallible<()> {
        self.checkpoint()?;
        let checkpointer = &mut lock(&self.checkpointer);
        self.reopen_latest(checkpointer)?;
        self.pack(checkpointer)?;
        let first_hole = checkpointer
            .latest
            .free_runs()
            .first()
            .map(|free| free.run().start);
        // Extents that fit no hole can pin the end. Moving everything out makes one hole of all.
        if let Some(first_hole) = first_hole.filter(|_| !is_tight(checkpointer, 16))
            && checkpointer.held(None)?.is_empty()
        {
            self.relocate(checkpointer, first_hole, Placement::End)?;
            self.pack(checkpointer)?;
        }
        Ok(())
    }

    fn pack(&self, checkpointer: &mut Checkpointer) -> Fallible<()> {
        let mut rounds_without_gain = 0;
        for _ in 0..ROUNDS {
            if is_tight(checkpointer, 256) || rounds_without_gain == 3 {
                break;
            }
            let before = checkpointer.header.end;
            self.relocate(checkpointer, packed_end(checkpointer), Placement::Low)?;
            rounds_without_gain = if checkpointer.header.end < before {
                0
            } else {
                rounds_without_gain + 1
            };
        }
        Ok(checkpointer.latest.file().trim(checkpointer.header.end)?)
    }

    fn relocate(
        &self,
        checkpointer: &mut Checkpointer,
        after: Place,
        placement: Placement,
    ) -> Fallible<()> {
        let state = self.published.newest();
        let flush = checkpointer.plan(
            checkpointer.placer(placement)?,
            Scope::After(after),
            &state,
            Some(self.generation),
        );
        self.flush_now(checkpointer, flush, state.version.pages())?;
        // The newest state still points to the old places, so nothing may be built on it.
        self.reopen_latest(checkpointer)
            .inspect_err(|error| drop(self.failure.set(error.to_string())))
    }

    /// Publishes the last checkpoint, which holds the newest commit, with no frame and no address.
    fn reopen_latest(&self, checkpointer: &Checkpointer) -> Fallible<()> {
        let (version, newest) = (
            Version::open(checkpointer.latest.clone())?,
            self.published.newest(),
        );
        self.published.publish(|| State {
            version,
            ..Arc::unwrap_or_clone(newest)
        });
        Ok(())
    }
}
