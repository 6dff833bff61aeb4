//! Blocks of one size, cut from slabs that go back to the system when too many are idle.
#![allow(unsafe_code)]

use std::collections::BTreeMap;
use std::ptr::NonNull;

use super::next_slab::NextSlab;
use crate::disk::Slab;
use crate::pager::policy::{FIRST_SLAB, LARGEST_SLAB};

struct Member<T> {
    _slab: Slab,
    blocks: usize,
    /// Its idle blocks while it is leaving the pool, and otherwise none.
    withheld: Vec<NonNull<T>>,
}

/// Hands out blocks for values of type `T`, and owns them all until it drops.
pub(in crate::pager) struct Pool<T> {
    /// By address.
    slabs: BTreeMap<usize, Member<T>>,
    /// The most recently freed comes last, as it is the most likely to be in the cache.
    idle: Vec<NonNull<T>>,
    /// How many slabs wait for their last blocks, to be unmapped then.
    leaving: usize,
    next: Option<NextSlab>,
}

// SAFETY: the idle blocks are plain memory inside slabs that the pool owns.
unsafe impl<T> Send for Pool<T> {}

impl<T> Pool<T> {
    /// With `background`, a thread touches each large slab before it is needed.
    pub fn new(background: bool) -> Self {
        Self {
            slabs: BTreeMap::new(),
            idle: Vec::new(),
            leaving: 0,
            next: background.then(NextSlab::default),
        }
    }

    /// An aligned block of initialised bytes: zeros, unless it was given back before.
    pub fn take(&mut self) -> Option<NonNull<T>> {
        if self.idle.is_empty() {
            self.refill()?;
        }
        self.idle.pop()
    }

    #[cold]
    fn refill(&mut self) -> Option<()> {
        if self.is_shedding() {
            let members = self.slabs.values_mut();
            let fullest = members
                .filter(|member| !member.withheld.is_empty())
                .min_by_key(|member| member.withheld.len())?;
            self.idle.append(&mut fullest.withheld);
            self.leaving -= 1;
            return Some(());
        }
        let len = (FIRST_SLAB << self.slabs.len().min(8)).min(LARGEST_SLAB);
        let slab = match &mut self.next {
            Some(next) if len == LARGEST_SLAB => next.take(len),
            _ => Slab::new(len),
        };
        let (slab, blocks) = (slab.ok()?, len / size_of::<T>());
        let first = NonNull::new(slab.address().cast::<T>())?;
        // SAFETY: each of these blocks lies wholly within the slab.
        let block = |index| unsafe { first.add(index) };
        self.idle.extend((0..blocks).rev().map(block));
        let member = Member {
            _slab: slab,
            blocks,
            withheld: Vec::new(),
        };
        self.slabs.insert(first.addr().get(), member);
        Some(())
    }

    /// # Safety
    /// This pool handed the block out, and it will not be used again.
    pub unsafe fn give_back(&mut self, block: NonNull<T>) {
        debug_assert!(self.holds(block));
        if self.is_shedding()
            && let Some((&start, member)) = self.slabs.range_mut(..=block.addr().get()).next_back()
            && !member.withheld.is_empty()
        {
            member.withheld.push(block);
            self.unmap_if_idle(start);
        } else {
            self.idle.push(block);
        }
    }

    fn holds(&self, block: NonNull<T>) -> bool {
        let address = block.addr().get();
        let slab = self.slabs.range(..=address).next_back();
        slab.is_some_and(|(start, member)| address < start + member.blocks * size_of::<T>())
    }

    fn unmap_if_idle(&mut self, start: usize) {
        if self.slabs[&start].withheld.len() == self.slabs[&start].blocks {
            self.slabs.remove(&start);
            self.leaving -= 1;
        }
    }

    /// Whether blocks in use keep slabs from going back to the system.
    pub fn is_shedding(&self) -> bool {
        self.leaving > 0
    }

    /// Once idle memory passes `keep` bytes by more than `slack` and a slab, has the emptiest slabs
    /// leave until it is within `keep`.
    #[inline]
    pub fn shed(&mut self, keep: usize, slack: usize) {
        if (self.idle.len() * size_of::<T>()).saturating_sub(keep) > slack + LARGEST_SLAB {
            self.shed_to(keep / size_of::<T>());
        }
    }

    /// Has every slab that is not wholly in use leave, for a pool that will hand out nothing more.
    pub fn shed_all(&mut self) {
        self.next = None;
        if !self.idle.is_empty() {
            self.shed_to(0);
        }
    }

    /// The bytes of the blocks that are handed out.
    pub fn bytes_in_use(&self) -> usize {
        let kept = self
            .slabs
            .values()
            .map(|member| member.blocks - member.withheld.len());
        (kept.sum::<usize>() - self.idle.len()) * size_of::<T>()
    }

    #[cold]
    fn shed_to(&mut self, keep: usize) {
        let (mut idle, mut by_use) = (std::mem::take(&mut self.idle), Vec::new());
        idle.sort_unstable();
        for (&start, member) in self.slabs.iter().rev() {
            let own = idle.split_off(idle.partition_point(|block| block.addr().get() < start));
            by_use.extend((!own.is_empty()).then(|| (member.blocks - own.len(), start, own)));
        }
        by_use.sort_unstable();
        for (_, start, own) in by_use.into_iter().rev() {
            if self.idle.len() + own.len() <= keep {
                self.idle.extend(own);
            } else if let Some(member) = self.slabs.get_mut(&start) {
                member.withheld = own;
                self.leaving += 1;
                self.unmap_if_idle(start);
            }
        }
    }
}
