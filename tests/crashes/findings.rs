//! Faults that the harness has found, each in its smallest case.

use fingertip::unstable::disk::sim::Fault;
use fingertip::unstable::pager::{Header, PAGE_SIZE};

use crate::common::{TestResult, tiny};
use crate::harness::change::Change;
use crate::harness::damage::{Damage, THOROUGH, image};
use crate::harness::image::Files;
use crate::harness::mutation::{Harm, Mutation, Part};
use crate::harness::recovery::open_on;
use crate::harness::run::PATH;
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

#[test]
fn a_creation_whose_first_header_is_torn_starts_over() -> TestResult {
    let header = Header::new(7).encode();
    for (copy, landed) in [(1, 3), (1, 10), (0, 40), (1, 68)] {
        let mut data = vec![0; 2 * PAGE_SIZE];
        data[copy * PAGE_SIZE..][..landed].copy_from_slice(&header[..landed]);
        let disk = Files {
            data,
            log: Vec::new(),
        }
        .disk();
        assert_eq!(open_on(&disk, tiny(), PATH)?.read()?.tables(), []);
    }
    Ok(())
}

fn forged(mutations: Vec<Mutation>) -> Damage {
    Damage {
        image: 3,
        is_repaired: true,
        mutations,
        changes: THOROUGH.into(),
    }
}

#[test]
fn a_draft_that_claims_more_children_than_it_was_begun_for_fails_the_check_or_does_no_harm() {
    for (_, span) in &image(3).pages {
        let mut files = image(3).files.clone();
        files.data[span.start + 8] = 255;
        forged(Vec::new()).run_on(files);
    }
}

#[test]
fn retain_ends_although_a_forged_node_sends_searches_astray() {
    for at in 48..90 {
        let (part, harm) = (Part::RarePage(3), Harm::Set(0));
        forged(vec![Mutation { part, at, harm }]).run();
    }
}
