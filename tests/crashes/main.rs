//! Crashes, faults and damage under the harness that the fuzz targets use.

mod aborts;
#[path = "../common/mod.rs"]
mod common;
mod every_call;
mod findings;
mod follower;
#[path = "../harness/mod.rs"]
mod harness;
mod seeded;
mod syncs;
mod threads;
mod twice;
mod workloads;
