//! How much of the file a checkpoint may leave in short holes, for the sake of longer writes.
//!
//! Scattered changes free single pages. If each checkpoint fills them all, every page costs a
//! write of its own. Holes that wait are joined by their neighbours, at the price of a larger file.
//!
//! Single pages take the long runs first, and an extent that then finds none grows the file. So the
//! longest runs are spared: enough for the manifest, and as many places again as the file is past its
//! target. The more that extents have grown the file, the more room they find.
//!
//! When large values give way to smaller ones, the live pages fall and leave the file past its limit.
//! Everything then takes the lowest place that fits, so that the end comes free and is given back.

use crate::pager::file::checkpoint::Checkpoint;
use crate::pager::file::locks::Pinned;
use crate::pager::page::Place;
use crate::pager::policy::{
    EXTENT_SHARE, SLACK_LIMIT_PERCENT, SLACK_TARGET_PERCENT, WAITING_CHECKPOINTS,
};

pub(in crate::pager) struct Slack {
    /// The places that may stay in short holes.
    places: u64,
    /// The end of the file at [`SLACK_TARGET_PERCENT`].
    target: u64,
    /// And at [`SLACK_LIMIT_PERCENT`].
    limit: u64,
    /// The pages of the last manifest.
    manifest: u32,
    follows_extents: bool,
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
        let slack = live * SLACK_TARGET_PERCENT / 100;
        let spare = slack.saturating_sub(replaced + kept);
        Self {
            places: spare.min(replaced * WAITING_CHECKPOINTS),
            target: live + slack,
            limit: live + live * SLACK_LIMIT_PERCENT / 100,
            manifest: previous.header().manifest.run().pages,
            follows_extents: previous.wrote_extents,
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

    /// Whether extents are at least their [`EXTENT_SHARE`] of what was noted.
    pub fn wrote_extents(&self) -> bool {
        self.written_in_extents * EXTENT_SHARE > self.written
    }

    /// The end that a file of many extents is to come down to, if `end` is past it.
    pub fn retreat_to(&self, end: Place) -> Option<Place> {
        let limit = Place(u32::try_from(self.limit).ok()?);
        (self.follows_extents && limit < end).then_some(limit)
    }

    /// Whether a file that ends at `end` may grow while `short` places lie in short holes.
    pub fn may_grow(&self, end: Place, short: u64) -> bool {
        u64::from(end.0) < self.target && short < self.places
    }

    /// The places in long runs that single pages leave to extents, while the file ends at `end`.
    pub fn spared(&self, end: Place) -> u64 {
        // Twice, since the manifest's run may have been joined by its neighbours.
        2 * u64::from(self.manifest) + u64::from(end.0).saturating_sub(self.target)
    }
}
