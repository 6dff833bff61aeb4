//! Faults that users of other engines have met, each with the outcome that is right.

#[path = "../common/mod.rs"]
mod common;
mod damaged_files;
mod disk_faults;
mod handles;
#[path = "../harness/mod.rs"]
mod harness;
mod log;
mod newer_files;
mod processes;
mod rig;
mod spilling;
mod threads;
