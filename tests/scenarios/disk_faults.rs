//! Power cuts, failed syncs, full disks and capped address space.

use fingertip::Error;
use fingertip::unstable::Phase;
use fingertip::unstable::disk::sim::{Fault, Survival};
use fingertip::unstable::pager::PAGE_SIZE;
use fingertip::unstable::{SimDisk, advance_checkpoint};

use crate::common::TestResult;
use crate::harness::recovery::open_on;
use crate::rig::*;

#[test]
fn a_power_cut_during_creation_leaves_no_database_or_an_empty_one() -> TestResult {
    let calls = with_commits(0).map(|(disk, _db)| disk.counts().calls)?;
    for (seed, call) in (0..calls).cycle().take(30 * calls as usize).enumerate() {
        let disk = SimDisk::new(seed as u64);
        disk.inject(call, Fault::PowerCut);
        drop(open(&disk));
        assert!(disk.is_halted());
        disk.restart();
        let db = open(&disk)?;
        commit_next(&db)?;
        assert_eq!(keys(&db)?, 1);
    }
    Ok(())
}

#[test]
fn either_header_can_be_lost_but_losing_both_is_an_error() -> TestResult {
    let (disk, db) = with_commits(10)?;
    db.checkpoint()?;
    commit_next(&db)?;
    let crashed = disk.fork(0);
    db.close()?;
    for disk in [crashed, disk] {
        for (part, byte) in [
            (0..PAGE_SIZE, 0),
            (0..PAGE_SIZE, 0x5a),
            (40..512, 0),
            (4000..4001, 1),
        ] {
            let ruin = |copies: &[usize]| {
                with_changed(&disk, PATH, |bytes| {
                    copies
                        .iter()
                        .for_each(|copy| bytes[copy * PAGE_SIZE..][part.clone()].fill(byte))
                })
            };
            assert_eq!(keys(&open(&ruin(&[0]))?)?, 11);
            assert_eq!(keys(&open(&ruin(&[1]))?)?, 11);
            assert!(damage_to(PATH, open(&ruin(&[0, 1]))).contains("both"));
        }
    }
    Ok(())
}

#[test]
fn crashes_during_recovery_do_not_change_its_result() -> TestResult {
    let (disk, _db) = with_commits(40)?;
    for seed in 0..10 {
        let disk = after_power_cut(&disk, seed);
        let mut crashes = 0;
        let db = loop {
            disk.inject(
                crashes,
                [Fault::PowerCut, Fault::Kill][(seed + crashes) as usize % 2],
            );
            match open(&disk) {
                Ok(db) if !disk.is_halted() => break db,
                _ => assert!(disk.is_halted()),
            }
            disk.restart();
            crashes += 1;
        };
        disk.heal();
        assert!(crashes > 20);
        assert_eq!(keys(&db)?, 40);
    }
    Ok(())
}

#[test]
fn a_commit_after_a_failed_sync_and_a_reopening_survives_with_all_it_rests_on() -> TestResult {
    let (disk, db) = with_commits(3)?;
    disk.inject(0, Fault::LoseSync);
    assert!(matches!(
        commit_next(&db),
        Err(Error::OutcomeUnknown { .. })
    ));
    assert!(matches!(db.write(), Err(Error::NeedsReopen { .. })));
    assert_eq!(keys(&db)?, 3);
    drop(db);
    let db = open(&disk)?;
    assert_eq!(keys(&db)?, 4, "the cache still has the commit");
    commit_next(&db)?;
    disk.set_survival(Survival::Nothing);
    assert_eq!(keys(&open(&after_power_cut(&disk, 0))?)?, 5);
    Ok(())
}

#[test]
fn what_is_created_backed_up_or_compacted_outlasts_unsynced_names() -> TestResult {
    const COPY: &str = "/elsewhere/copy.ftp";
    let (disk, db) = with_commits(0)?;
    disk.set_survival(Survival::Nothing);
    let keys_in = |path| {
        keys(&open_on(
            &after_power_cut(&disk, 0),
            options().create(false),
            path,
        )?)
    };
    assert_eq!(keys_in(PATH)?, 0);
    commit_keys(&db, 500)?;
    db.backup(COPY)?;
    assert_eq!(keys_in(COPY)?, 500);
    db.compact()?;
    assert_eq!(keys_in(PATH)?, 500);
    Ok(())
}

#[test]
fn a_crash_while_the_file_grows_opens_at_the_last_commit_with_any_length() -> TestResult {
    let (disk, db) = with_commits(1)?;
    let size = || disk.read_file(PATH).map_or(0, |bytes| bytes.len());
    let old = size();
    commit_keys(&db, 300)?;
    while advance_checkpoint(&db)? != Some(Phase::Sync) {}
    let new = size();
    assert!(new > old + 10 * PAGE_SIZE);
    for len in [
        old,
        old + 1,
        old + PAGE_SIZE,
        old.midpoint(new),
        new - 1,
        new,
    ] {
        let disk = with_changed(&disk, PATH, |bytes| bytes.truncate(len));
        assert_eq!(keys(&open(&disk)?)?, 301);
    }
    Ok(())
}

#[test]
fn a_full_disk_fails_the_commit_and_writing_resumes_once_there_is_room() -> TestResult {
    // With the larger limit the log fills the disk, and with the smaller a checkpoint does.
    for log_limit in [4 << 10, 1 << 20] {
        let disk = SimDisk::new(1);
        let db = open_on(&disk, options().log_limit(log_limit), PATH)?;
        disk.set_capacity(disk.used_space() + 50_000);
        let (commits, error) = (0..)
            .find_map(|done| Some((done, commit_keys(&db, 10).err()?)))
            .ok_or("no error")?;
        assert!(matches!(error, Error::NoSpace { .. }), "{error}");
        assert_eq!(keys(&db)?, 10 * commits);
        disk.set_capacity(1 << 30);
        commit_next(&db)?;
        assert_eq!(keys(&open(&after_power_cut(&disk, 0))?)?, 10 * commits + 1);
    }
    Ok(())
}

#[test]
fn growth_past_a_cap_on_address_space_is_an_error_and_old_data_still_reads() -> TestResult {
    let (disk, db) = with_commits(50)?;
    db.close()?;
    disk.set_map_limit(200 << 10);
    let db = open(&disk)?;
    commit_keys(&db, 2000)?;
    let error = db.checkpoint().err().ok_or("the file grew")?;
    assert!(matches!(error, Error::Io { action: "map", .. }), "{error}");
    assert_eq!(keys(&db)?, 2050);
    drop(db);
    disk.set_map_limit(usize::MAX);
    assert_eq!(keys(&open(&disk)?)?, 2050);
    Ok(())
}

#[test]
fn an_opener_syncs_the_doubtful_header_before_it_touches_the_other() -> TestResult {
    let (disk, db) = with_commits(1)?;
    while advance_checkpoint(&db)? != Some(Phase::SecondHeader) {}
    let second = |disk: &SimDisk| Some(disk.read_file(PATH)?[PAGE_SIZE..][..PAGE_SIZE].to_vec());
    // Had the first header's sync failed, the second would be the only one on the device.
    for calls in 0.. {
        let opened = disk.fork(calls);
        opened.inject(calls, Fault::Kill);
        drop(open(&opened));
        if second(&opened) != second(&disk) {
            assert_eq!(opened.counts().syncs, 1);
            break;
        }
    }
    Ok(())
}

#[test]
fn opening_after_a_clean_close_does_not_repair_the_headers() -> TestResult {
    let (disk, db) = with_commits(1)?;
    db.close()?;
    let disk = disk.fork(0);
    let _db = open(&disk)?;
    assert_eq!(disk.counts().syncs, 4, "the log, its name and both headers");
    Ok(())
}
