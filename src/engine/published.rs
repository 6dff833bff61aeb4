//! The newest state, handed to readers without their contending with each other.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::state::State;
use crate::disk::ProcessLocal;
use crate::sync::{AtomicU64, Mutex, lock, thread_number};

/// Threads are spread over this many sets of counters.
pub const SHARDS: usize = 32;

/// The calling thread's shard.
#[inline]
pub fn shard() -> usize {
    thread_number() % SHARDS
}

/// One shard's hold on a state. Its reference count has a cache line to itself.
#[repr(align(128))]
pub struct Lease {
    /// The state.
    pub state: ProcessLocal<Arc<State>>,
    serial: u64,
}

#[derive(Default)]
#[repr(align(128))]
struct Shard(Mutex<Option<Arc<Lease>>>);

struct Newest {
    state: Arc<State>,
    /// Bit `n` is set if shard `n` may hold a lease.
    leased: u32,
}

pub(super) struct Published {
    newest: Mutex<Newest>,
    /// Counts the states published, and changes only under `newest`. A shard's lease is current if
    /// it has this number. No data is read on the strength of it: states pass through the mutexes.
    serial: AtomicU64,
    shards: [Shard; SHARDS],
}

impl Published {
    pub fn new(state: State) -> Self {
        let newest = Mutex::new(Newest {
            state: Arc::new(state),
            leased: 0,
        });
        Self {
            newest,
            serial: AtomicU64::new(0),
            shards: Default::default(),
        }
    }

    pub fn newest(&self) -> Arc<State> {
        self.with_newest(Arc::clone)
    }

    /// Runs `work` while no other state can be published.
    pub fn with_newest<T>(&self, work: impl FnOnce(&Arc<State>) -> T) -> T {
        work(&lock(&self.newest).state)
    }

    pub fn lease(&self, shard: usize) -> Arc<Lease> {
        let mut cached = lock(&self.shards[shard].0);
        if let Some(lease) = cached
            .as_ref()
            .filter(|lease| lease.serial == self.serial.load(Ordering::Acquire))
        {
            return lease.clone();
        }
        let mut newest = lock(&self.newest);
        newest.leased |= 1 << shard;
        let (state, serial) = (newest.state.clone(), self.serial.load(Ordering::Relaxed));
        drop(newest);
        let state = ProcessLocal::new(state);
        cached.insert(Arc::new(Lease { state, serial })).clone()
    }

    /// Makes what `make` gives the newest state, and lets go of the old one in every shard.
    pub fn publish(&self, make: impl FnOnce() -> State) -> Arc<State> {
        let mut newest = lock(&self.newest);
        let state = Arc::new(make());
        let old = std::mem::replace(
            &mut *newest,
            Newest {
                state: state.clone(),
                leased: 0,
            },
        );
        self.serial.fetch_add(1, Ordering::Release);
        drop(newest);
        let mut leased = old.leased;
        while leased != 0 {
            let lease = lock(&self.shards[leased.trailing_zeros() as usize].0).take();
            drop(lease);
            leased &= leased - 1;
        }
        state
    }
}
