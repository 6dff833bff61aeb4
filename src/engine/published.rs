//! The newest state, handed to readers without their contending with each other.
//!
//! Each thread belongs to a shard, which caches a [`StateRef`] to the newest state. A snapshot counts
//! itself there, so readers on different cores write to different cache lines. Publishing replaces the
//! state and raises the serial under one lock, which outdates every cached reference before the commit
//! returns. It then empties the shards, so that an idle one keeps no old state alive.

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

/// What a snapshot holds: one shard's reference to a state. Its own count has a cache line to itself.
#[repr(align(128))]
pub struct StateRef {
    /// The state.
    pub state: ProcessLocal<Arc<State>>,
    serial: u64,
}

#[derive(Default)]
#[repr(align(128))]
struct Shard(Mutex<Option<Arc<StateRef>>>);

struct Newest {
    state: Arc<State>,
    /// Bit `n` is set if shard `n` may hold a reference.
    referring: u32,
}

pub(super) struct Published {
    newest: Mutex<Newest>,
    /// Counts the states published, and changes only under `newest`. A shard's reference is current if
    /// it has this number. No data is read on the strength of it: states pass through the mutexes.
    serial: AtomicU64,
    shards: [Shard; SHARDS],
}

impl Published {
    pub fn new(state: State) -> Self {
        let newest = Mutex::new(Newest {
            state: Arc::new(state),
            referring: 0,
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

    pub fn read(&self, shard: usize) -> Arc<StateRef> {
        let mut cached = lock(&self.shards[shard].0);
        if let Some(reference) = cached
            .as_ref()
            .filter(|reference| reference.serial == self.serial.load(Ordering::Acquire))
        {
            return reference.clone();
        }
        let mut newest = lock(&self.newest);
        newest.referring |= 1 << shard;
        let (state, serial) = (newest.state.clone(), self.serial.load(Ordering::Relaxed));
        drop(newest);
        let state = ProcessLocal::new(state);
        cached.insert(Arc::new(StateRef { state, serial })).clone()
    }

    /// Makes what `make` gives the newest state, and lets go of the old one in every shard.
    pub fn publish(&self, make: impl FnOnce() -> State) -> Arc<State> {
        let mut newest = lock(&self.newest);
        let state = Arc::new(make());
        let old = std::mem::replace(
            &mut *newest,
            Newest {
                state: state.clone(),
                referring: 0,
            },
        );
        self.serial.fetch_add(1, Ordering::Release);
        drop(newest);
        let mut referring = old.referring;
        while referring != 0 {
            let reference = lock(&self.shards[referring.trailing_zeros() as usize].0).take();
            drop(reference);
            referring &= referring - 1;
        }
        state
    }
}
