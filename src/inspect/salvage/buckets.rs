//! The buckets that can be read, as chains of neighbours with gaps between them.
//!
//! A bucket knows its table, its range and its neighbours, so no node is needed.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::RangeInclusive;

use crate::index::TableId;
use crate::index::page::{PageHeader, TreePage};
use crate::pager::{DamagedFile, PageId, SalvagedPage};

pub(super) fn view(bucket: &SalvagedPage) -> TreePage<'_> {
    TreePage(&bucket.page)
}

/// The start of a bucket's range, which is empty at the table's front.
pub(super) fn low(bucket: &SalvagedPage) -> &[u8] {
    let page = view(bucket);
    page.left().some().map_or(&[], |_| page.low())
}

/// The first bucket of a chain. They sort by the lost bucket before them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct ChainStart {
    pub left: PageId,
    pub id: PageId,
}

impl ChainStart {
    pub fn of(bucket: &SalvagedPage) -> Self {
        let (left, id) = (view(bucket).left(), view(bucket).id());
        Self { left, id }
    }
}

pub(super) struct Buckets {
    damaged: DamagedFile,
    /// What the log has changed. `None` is freed or lost.
    changed: HashMap<PageId, Option<SalvagedPage>>,
    /// The large values that the log has made.
    pub values: HashMap<PageId, Vec<u8>>,
    /// Only what these lead to is copied.
    pub chains: BTreeMap<TableId, BTreeSet<ChainStart>>,
}

impl Buckets {
    /// Finds the chains, and counts the buckets and nodes that are damaged.
    pub fn survey(damaged: DamagedFile) -> (Self, u64) {
        let mut buckets = Self {
            damaged,
            changed: HashMap::new(),
            values: HashMap::new(),
            chains: BTreeMap::new(),
        };
        let (mut chains, mut damaged) = (BTreeMap::<_, BTreeSet<_>>::new(), 0);
        for id in buckets.damaged.ids() {
            let Some(page) = buckets.damaged.page(id) else {
                damaged += u64::from(buckets.damaged.names_page(id));
                continue;
            };
            if view(&page).height() == 0 && buckets.before(&page).is_none() {
                chains
                    .entry(view(&page).table())
                    .or_default()
                    .insert(ChainStart::of(&page));
            }
        }
        buckets.chains = chains;
        (buckets, damaged)
    }

    pub fn get(&self, table: TableId, id: PageId) -> Option<SalvagedPage> {
        let changed = self.changed.get(&id.some()?).cloned();
        changed
            .unwrap_or_else(|| self.damaged.page(id))
            .filter(|page| view(page).table() == table && view(page).height() == 0)
    }

    pub fn before(&self, bucket: &SalvagedPage) -> Option<SalvagedPage> {
        self.get(view(bucket).table(), view(bucket).left())
            .filter(|left| view(left).meets(view(bucket)))
    }

    pub fn after(&self, bucket: &SalvagedPage) -> Option<SalvagedPage> {
        self.get(view(bucket).table(), view(bucket).right())
            .filter(|right| view(bucket).meets(view(right)))
    }

    pub fn value(&self, id: PageId) -> Option<Vec<u8>> {
        let logged = self.values.get(&id).cloned();
        logged.or_else(|| self.damaged.extent(id))
    }

    pub fn chain_starts(&self, table: TableId) -> impl Iterator<Item = SalvagedPage> {
        let chains = self.chains.get(&table).into_iter().flatten();
        chains.filter_map(move |first| self.get(table, first.id))
    }

    /// The first buckets of the chains that come after one of the lost buckets `lefts`.
    pub fn chains_after(&self, table: TableId, lefts: RangeInclusive<PageId>) -> Vec<PageId> {
        let first = |&left, id| ChainStart { left, id };
        let range = first(lefts.start(), PageId::NONE)..=first(lefts.end(), PageId(u32::MAX));
        let chains = self.chains.get(&table).map(|chains| chains.range(range));
        chains.into_iter().flatten().map(|first| first.id).collect()
    }

    pub fn store(&mut self, bucket: SalvagedPage) {
        self.changed.insert(view(&bucket).id(), Some(bucket));
    }

    /// Forgets a bucket that has left its chain whole.
    pub fn free(&mut self, id: PageId) {
        self.changed.insert(id, None);
    }

    /// Forgets a bucket, and starts a chain after it.
    pub fn lose(&mut self, table: TableId, id: PageId) {
        if let Some(bucket) = self.get(table, id) {
            let next = self.after(&bucket);
            let chains = self.chains.entry(table).or_default();
            chains.remove(&ChainStart::of(&bucket));
            chains.extend(next.as_ref().map(ChainStart::of));
        }
        self.free(id);
    }

    /// Points a bucket, if it can be read, at a new neighbour before it.
    pub fn relink(&mut self, table: TableId, id: PageId, left: PageId) {
        if let Some(mut bucket) = self.get(table, id) {
            let chains = self.chains.entry(table).or_default();
            if chains.remove(&ChainStart::of(&bucket)) {
                chains.insert(ChainStart { left, id });
            }
            PageHeader::of_mut(&mut bucket.page).left = left.0.into();
            self.store(bucket);
        }
    }
}
