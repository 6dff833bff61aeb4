//! The search structures being built in memory, one for each draft whose columns are whole.
//!
//! A builder depends only on its draft's heads. So it outlives an abort, unless the aborted
//! transaction made it and may have written those heads.

use super::policy::MOST_BUILDERS;
use crate::pager::PageId;
use crate::search::Builder;

struct Entry {
    draft: PageId,
    builder: Builder,
    /// The open transaction made it.
    fresh: bool,
    /// The open transaction has finished or dropped its draft.
    spent: bool,
}

#[derive(Default)]
pub(super) struct Builders(Vec<Entry>);

impl Builders {
    pub fn get(&mut self, draft: PageId) -> Option<&mut Builder> {
        self.0
            .iter_mut()
            .find(|entry| entry.draft == draft && !entry.spent)
            .map(|entry| &mut entry.builder)
    }

    pub fn add(&mut self, draft: PageId, builder: Builder) {
        if self.0.len() == MOST_BUILDERS {
            self.0.remove(0);
        }
        self.0.push(Entry {
            draft,
            builder,
            fresh: true,
            spent: false,
        });
    }

    /// Notes that the id no longer names the draft that a builder may have been made for.
    pub fn spend(&mut self, draft: PageId) {
        self.0.retain_mut(|entry| {
            entry.spent |= entry.draft == draft;
            !(entry.spent && entry.fresh)
        });
    }

    pub fn commit(&mut self) {
        self.0.retain(|entry| !entry.spent);
        self.0.iter_mut().for_each(|entry| entry.fresh = false);
    }

    pub fn abort(&mut self) {
        self.0.retain(|entry| !entry.fresh);
        self.0.iter_mut().for_each(|entry| entry.spent = false);
    }
}
