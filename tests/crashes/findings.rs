//! Faults that the harness has found, each in its smallest case.

use fingertip::unstable::disk::sim::Fault;

use crate::harness::change::Change;
use crate::harness::script::Op::*;
use crate::workloads::{add, script};

#[test]
fn a_table_that_takes_a_dropped_tables_id_in_the_same_commit_replays() {
    script(&[add(0, 0, 1), Write(0, Change::Drop), add(1, 0, 1), Commit]).run();
}

#[test]
fn a_backup_whose_sync_fails_does_not_ask_for_a_reopening() {
    script(&[Inject(0, Fault::LoseSync), Backup]).run();
}
