//! How a bucket that is too full is made emptier: by a transfer if a sibling has room, and else by
//! a split. A run of inserts leaves packed buckets behind it.

use super::Writer;
use super::cut::{Cut, Row};
use super::mend::Pair;
use super::pebble::{CRITICAL_HIGH, CRITICAL_LOW, Run};
use crate::error::Fallible;
use crate::index::page::TreePage;
use crate::index::{Reason, Shape, Site};
use crate::pager::PageId;

/// A sibling takes entries from a critical bucket if it is no fuller than this, in tenths.
const TAKES_TRANSFER: usize = 14;

/// A run of inserts in a bucket.
#[derive(Clone, Copy)]
struct Front {
    run: Run,
    /// The weight of the entries that it has yet to pass.
    ahead: usize,
}

impl Front {
    fn new(bucket: TreePage<'_>, (run, slot): (Run, usize)) -> Self {
        let ahead = match run {
            Run::Ascending => slot + 1..bucket.count(),
            // A separator lies just below the key after it, so the gap belongs to the key before.
            Run::Descending => 0..slot.min(bucket.count()).saturating_sub(1),
        };
        let ahead = ahead.map(|slot| bucket.weight(slot)).sum();
        Self { run, ahead }
    }

    /// The cut of `row` that leaves this weight behind the run, or just less.
    fn cut(self, row: Row<'_>, shape: &Shape, behind: usize) -> Option<Cut> {
        match self.run {
            Run::Ascending => row.cut(shape, behind, true),
            Run::Descending => row.cut(shape, row.weight().saturating_sub(behind), false),
        }
    }

    /// The split that packs the bucket, if the run is at an end of the table.
    fn split_at_end(self, bucket: TreePage<'_>, shape: &Shape) -> Option<Cut> {
        let onward = match self.run {
            Run::Ascending => bucket.right(),
            Run::Descending => bucket.left(),
        };
        if onward != PageId::NONE || self.ahead > 0 {
            return None;
        }
        self.cut(Row::of(bucket), shape, bucket.fill().at(CRITICAL_HIGH))
    }

    /// The split that parts the run from the entries ahead of it, if both sides are full enough.
    /// It would otherwise carry them along from bucket to bucket.
    fn split_at_front(self, bucket: TreePage<'_>, shape: &Shape) -> Option<Cut> {
        let fill = bucket.fill();
        let behind = fill.used.saturating_sub(self.ahead);
        if self.ahead.min(behind) < fill.at(CRITICAL_LOW) + bucket.weight(0) {
            return None;
        }
        self.cut(Row::of(bucket), shape, behind)
    }

    /// The transfer that packs the sibling behind the run, and leaves the run in its bucket.
    fn pack(self, bucket: TreePage<'_>, pair: Pair<'_>, shape: &Shape) -> Option<Cut> {
        let fill = bucket.fill();
        let kept = fill.at(CRITICAL_LOW + 1).max(self.ahead + fill.at(1));
        let behind = pair.row.weight().saturating_sub(kept);
        self.cut(pair.row, shape, behind.min(fill.at(CRITICAL_HIGH)))
    }
}

impl Writer<'_> {
    /// Makes a bucket that is too full emptier.
    pub(super) fn relieve(&mut self, id: PageId, reason: Reason) -> Fallible<()> {
        let (bucket, shape) = (self.tree().page(id, 0)?, self.target.state.shape);
        bucket.prefetch_whole();
        let front = self
            .hints
            .game
            .run_in(id)
            .map(|run| Front::new(bucket, run));
        if let Some(cut) = front.and_then(|front| {
            (front.split_at_end(bucket, &shape)).or_else(|| front.split_at_front(bucket, &shape))
        }) {
            return self.split(id, 0, &cut, reason);
        }
        if let Some((site, cut)) = self.plan_transfer(bucket, front, reason)?
            && self.try_transfer(site, &cut)?
        {
            return Ok(());
        }
        self.split_evenly(id, 0, reason, None)
    }

    fn plan_transfer(
        &self,
        bucket: TreePage<'_>,
        front: Option<Front>,
        reason: Reason,
    ) -> Fallible<Option<(Site, Cut)>> {
        let shape = &self.target.state.shape;
        let takes =
            |pair: &Pair<'_>| pair.sibling.fill().used <= pair.sibling.fill().at(TAKES_TRANSFER);
        let [before, after] = self
            .pairs(bucket.id(), 0, reason)?
            .map(|pair| pair.filter(takes));
        let taker = match front.map(|front| front.run) {
            Some(Run::Ascending) => before,
            Some(Run::Descending) => after,
            None => (before.into_iter().chain(after)).min_by_key(|pair| pair.sibling.fill().used),
        };
        Ok(taker.and_then(|pair| {
            pair.sibling.prefetch_whole();
            let cut = match front {
                Some(front) => front.pack(bucket, pair, shape),
                None => pair.row.cut(shape, pair.row.weight() / 2, false),
            }?;
            let gives = match pair.site.page == bucket.id() {
                true => cut.keep < bucket.count(),
                false => cut.keep > pair.row.left.count(),
            };
            gives.then_some((pair.site, cut))
        }))
    }
}
