//! Faults that the harness has found, each in its smallest case.

use fingertip::unstable::disk::SyncPurpose;
use fingertip::unstable::disk::sim::{CallKind, Fault};
use fingertip::unstable::pager::{Header, PAGE_SIZE};
use fingertip::unstable::state_of;

use crate::common::{TestResult, tiny};
use crate::harness::change::Change;
use crate::harness::damage::{Damage, Fate, THOROUGH, image};
use crate::harness::image::{Files, Image};
use crate::harness::mutation::{Harm, Mutation, Part};
use crate::harness::recovery::open_on;
use crate::harness::run::{LOG_PATH, PATH};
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
    for (copy, landed) in [
        (1, 0..3),
        (1, 0..10),
        (0, 0..40),
        (1, 0..68),
        (0, 1..96),
        (0, 9..30),
    ] {
        let mut data = vec![0; 2 * PAGE_SIZE];
        data[copy * PAGE_SIZE..][landed.clone()].copy_from_slice(&header[landed]);
        let disk = Files {
            data,
            log: Vec::new(),
        }
        .disk();
        assert_eq!(open_on(&disk, tiny(), PATH)?.read()?.tables(), []);
    }
    Ok(())
}

#[test]
fn a_power_cut_that_tears_every_unsynced_stamp_leaves_the_log_readable() {
    let mut script = script(&[add(0, 0, 1), Commit, Checkpoint, add(0, 1, 1), Commit]);
    script.setup.reads_first = false;
    let mut run = script.start();
    run.disk.before_each_call(|call| {
        (call.kind == CallKind::Sync(SyncPurpose::LogStamp)).then_some(Fault::Kill)
    });
    let old = Files::of(&run.disk).log;
    run.end_with(Checkpoint);
    let new = Files::of(&run.disk).log;
    let changed: Vec<_> = (0..old.len()).filter(|&at| old[at] != new[at]).collect();
    assert!(changed.len() >= 2, "no stamp was written");
    // Every other changed byte lands, which leaves no stamp that was written whole.
    for first in [0, 1] {
        let (mut torn, mut crashed) = (old.clone(), run.fork(0));
        changed[first..]
            .iter()
            .step_by(2)
            .for_each(|&at| torn[at] = new[at]);
        crashed.disk.write_file(LOG_PATH, &torn);
        crashed.recover();
        assert_eq!(crashed.history.acknowledged, 2);
    }
}

fn forged() -> Damage {
    Damage {
        image: 3,
        is_repaired: true,
        mutations: Vec::new(),
        changes: THOROUGH.into(),
    }
}

/// The ids of the bodies that are partly built in the image's checkpoint.
fn drafts(image: &Image) -> TestResult<Vec<u32>> {
    let snapshot = open_on(&image.files.disk(), image.setup.options(0), PATH)?.read()?;
    let (state, mut drafts) = (state_of(&snapshot), Vec::new());
    for (_, definition) in state.catalog.tables() {
        let tree = state.tree(definition.table);
        for node in tree.state.busy.iter().filter_map(|node| node.some()) {
            drafts.extend(tree.large_node(node)?.draft().map(|draft| draft.0));
        }
    }
    Ok(drafts)
}

#[test]
fn a_draft_that_claims_more_children_than_it_was_begun_for_fails_the_check_or_does_no_harm()
-> TestResult {
    let drafts = drafts(image(3))?;
    assert_ne!(drafts, []);
    for (id, span) in &image(3).pages {
        let mut files = image(3).files.clone();
        files.data[span.start + 8] = 255;
        // A file that passes is also written to, and held to its model.
        let fate = forged().run_on(files);
        let may_pass = drafts.contains(id) && fate == Fate::PassedCheck;
        assert!(fate == Fate::FailedCheck || may_pass, "page {id}: {fate:?}");
    }
    Ok(())
}

#[test]
fn retain_ends_although_a_forged_node_sends_searches_astray() {
    let mut changed = 0;
    for at in 48..90 {
        let (part, harm, mut files) = (Part::RarePage(3), Harm::Set(0), image(3).files.clone());
        Mutation { part, at, harm }.apply(image(3), &mut files);
        if files.data != image(3).files.data {
            assert_eq!(forged().run_on(files), Fate::FailedCheck, "byte {at}");
            changed += 1;
        }
    }
    assert!(changed > 10);
}
