//! Running a database for years, on the real disk and beside real processes.

#[path = "../common/mod.rs"]
mod common;
mod permissions;
