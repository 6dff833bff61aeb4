//! How much of the file a checkpoint may leave in short holes, for the sake of longer writes.
//!
//! Scattered changes free single pages. If each checkpoint fills them all, every page costs a
//! write of its own. Holes that wait are joined by their neighbours, at the price of a larger file.

use crate::pager::file::checkpoint::Checkpoint;
use crate::pager::file::locks::Pinned;
use crate::pager::page::Place;
use crate::pager::policy::{
    EXTENT_SHARE, SLACK_LIMIT_PERCENT, SLACK_TARGET_PERCENT, WAITING_CHECKPOINTS,
};

pub(in crate::pager) struct Slack {
    places: u32,
    /// The end of the file at [`SLACK_LIMIT_PERCENT`].
    limit: u64,
    written: u64,
    written_in_extents: u64,
}

impl Slack {
    /// For the checkpoint after `previous`, which is expected to replace as much as that did.
    pub fn new(previous: &Checkpoint, pinned: &Pinned) -> Self {
        let (mut live, mut replaced, mut kept) = (u64::from(previous.header().end.0), 0, 0);
        for free in previous.free_runs() {
            let (pages, life) = (u64::from(free.run().pages), free.life());
            live = live.saturating_sub(pages);
            if life.end == previous.header().checkpoint {
                replaced += pages;
            }
            if pinned.any_in(&life) {
                kept += pages;
            }
        }
        let spare = (live * SLACK_TARGET_PERCENT / 100).saturating_sub(replaced + kept);
        Self {
            places: spare.min(replaced * WAITING_CHECKPOINTS) as u32,
            limit: live + live * SLACK_LIMIT_PERCENT / 100,
            written: 0,
            written_in_extents: 0,
        }
    }

    /// Notes that something of this length was given a place.
    pub fn note(&mut self, pages: u32) {
        self.written += u64::from(pages);
        if pages > 1 {
            self.written_in_extents += u64::from(pages);
        }
    }

    /// The places that may stay in short holes, while the file ends at `end`.
    pub fn allowed(&self, end: Place) -> u32 {
        let is_mostly_pages = self.written_in_extents * EXTENT_SHARE <= self.written;
        match is_mostly_pages && u64::from(end.0) < self.limit {
            true => self.places,
            false => 0,
        }
    }
}
