//! Removing a range of keys from an ordinary table, a bucket at a time.

use super::pebble::is_too_empty;
use super::policy::PLAN_ATTEMPTS;
use super::writer::Writer;
use crate::error::Fallible;
use crate::index::{Finger, Reason, Step};
use crate::pager::PageId;

impl Writer<'_> {
    /// Removes the keys from `start` up to but not including `end`, and gives their number.
    /// A bucket that goes whole has none of its entries visited, unless they own extents.
    pub fn remove_range(&mut self, start: &[u8], end: Option<&[u8]>) -> Fallible<u64> {
        let before = self.target.state.len;
        self.for_buckets(start, end, |writer, page, slots| {
            if !slots.is_empty() {
                writer.perform(Step::Remove {
                    page,
                    slot: slots.start,
                    count: slots.len(),
                })?;
            }
            writer.fuse_empty_siblings(page)
        })?;
        if self.target.state.len != before {
            self.for_buckets(start, end, |writer, page, _| {
                writer.rebalance_after_removal(page)
            })?;
        }
        Ok(before.saturating_sub(self.target.state.len))
    }

    /// Calls `visit` with each bucket that meets the range, and its slots within it. Each is found
    /// afresh by key, so `visit` may change the tree.
    fn for_buckets(
        &mut self,
        start: &[u8],
        end: Option<&[u8]>,
        mut visit: impl FnMut(&mut Self, PageId, std::ops::Range<usize>) -> Fallible<()>,
    ) -> Fallible<()> {
        let (mut finger, mut next) = (Finger::new(), Some(start.to_vec()));
        while let Some(key) = next
            .take()
            .filter(|key| end.is_none_or(|end| &key[..] < end))
        {
            let tree = self.tree();
            let first = tree.find_near(&mut finger, &key)?.before();
            let bucket = first.bucket;
            if bucket.high().is_some_and(|high| high <= &key[..]) {
                return Err(tree
                    .pages
                    .corrupt(bucket.id(), "a search ends here for a key after its range"));
            }
            next = bucket.high().map(<[u8]>::to_vec);
            let last = match end.filter(|&end| bucket.high().is_none_or(|high| end < high)) {
                Some(end) => tree.find_near(&mut finger, end)?.slot,
                None => bucket.count(),
            };
            visit(self, bucket.id(), first.slot..last)?;
        }
        Ok(())
    }

    /// Empty buckets always fit together, so a long range leaves few of them to rebalance.
    fn fuse_empty_siblings(&mut self, mut page: PageId) -> Fallible<()> {
        let mut attempts = 0;
        while self.tree().page(page, 0)?.count() == 0 && attempts < PLAN_ATTEMPTS {
            let [Some(pair), _] = self.pairs(page, 0, Reason::RangeRemoval)? else {
                break;
            };
            let site = pair.site;
            if pair.sibling.count() > 0 {
                break;
            }
            (page, attempts) = if self.try_fuse(site)? {
                (site.page, 0)
            } else {
                (page, attempts + 1)
            };
        }
        Ok(())
    }

    fn rebalance_after_removal(&mut self, mut page: PageId) -> Fallible<()> {
        while is_too_empty(self.tree().page(page, 0)?) {
            match self.rebalance_underfull(page, 0, Reason::RangeRemoval)? {
                Some(fused) => page = fused,
                None => return Ok(()),
            }
        }
        self.rebalance(page, Reason::RangeRemoval)
    }
}
