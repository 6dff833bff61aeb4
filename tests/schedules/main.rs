//! The real engine on the simulated disk, with its threads interleaved as a scheduler chooses.
//!
//! `tools/schedules` builds this with `--cfg shuttle`, and without that it is empty. The library's
//! locks, atomics and threads are then those of the shuttle crate, so a thread can lose the
//! processor at each of them, at each call to the disk, and where a reference of the page table is filled in.
//!
//! - `whole` runs a writer, the checkpoint and spill threads, readers and a follower together, with
//!   faults, and recovers afterwards.
//! - Each other model takes one protocol. It runs under seeds and, where it is small enough, under
//!   every schedule that has up to a given number of preemptions.
//!
//! A seed chooses the work, the faults and the schedules: at random if it is even, and by PCT if it
//! is odd. A failure prints its seed. `FINGERTIP_SEEDS=17..18 tools/schedules whole` replays one,
//! and a longer range searches further.
//!
//! Shuttle runs every atomic as sequentially consistent, so this cannot find too weak an ordering.
#![cfg(shuttle)]

mod checkpoint_thread;
mod explore;
mod faults;
mod ledger;
mod publishing;
mod reclaiming;
mod resolving;
mod rig;
mod seeds;
mod syncs;
mod whole;
mod write_lock;
