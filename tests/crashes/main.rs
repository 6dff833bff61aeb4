//! Crashes, faults and damage under the harness that the fuzz targets use.

#[path = "../common/mod.rs"]
mod common;
mod every_call;
mod findings;
#[path = "../harness/mod.rs"]
mod harness;
mod seeded;
mod syncs;
mod workloads;
