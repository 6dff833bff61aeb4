//! The narrow moments of the protocols, each of which a one-line mistake would get wrong unseen.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use fingertip::unstable::disk::sim::{CallKind, Fault, Survival};
use fingertip::unstable::pager::{PAGE_SIZE, PageId};
use fingertip::unstable::{Phase, advance_checkpoint, state_of};
use fingertip::{Database, Error, Result, Table};

use crate::common::TestResult;
use crate::harness::damage::image;
use crate::harness::image::RECORD_HEADER_LEN;
use crate::harness::recovery::open_on;
use crate::rig::*;

const OTHER: Table<u64, u64> = Table::new("other");

fn commit_other(db: &Database, rows: u64) -> Result<()> {
    let mut tx = db.write()?;
    let mut other = tx.table(OTHER)?;
    (other.len()..other.len() + rows).try_for_each(|key| other.insert(key, 0).map(drop))?;
    tx.commit_unsynced()
}

fn commit_next_unsynced(db: &Database) -> Result<()> {
    let mut tx = db.write()?;
    let mut numbers = tx.table(NUMBERS)?;
    numbers.insert(numbers.len(), !numbers.len())?;
    tx.commit_unsynced()
}

#[test]
fn a_reader_whose_pin_comes_too_late_starts_over_although_the_log_is_whole() -> TestResult {
    let (disk, db) = with_commits(0)?;
    let reader = open_on(&disk, options().read_only(true), PATH)?;
    commit_keys(&db, 1000)?;
    db.checkpoint()?;
    let (db, is_done) = (Arc::new(db), AtomicBool::new(false));
    let writer = db.clone();
    disk.before_each_call(move |call| {
        // One checkpoint ends and the next looks for pins. No record is overwritten.
        let overtake = || -> Result<()> {
            commit_next(&writer)?;
            advance_checkpoint(&writer)?;
            commit_other(&writer, 300)?;
            while advance_checkpoint(&writer)? != Some(Phase::SecondHeader) {}
            (0..2).try_for_each(|_| advance_checkpoint(&writer).map(drop))
        };
        if call.kind == CallKind::Lock && !is_done.swap(true, Relaxed) {
            overtake().expect("the writer's work");
        }
        None
    });
    let snapshot = reader.read()?;
    disk.clear_hook();
    // Which of the overtaken checkpoint's places the next one takes is the allocator's choice.
    let base = state_of(&snapshot).version.pages().base();
    assert_eq!(base.header().checkpoint, db.stats()?.checkpoint);
    db.checkpoint()?;
    let rows: Vec<_> = snapshot.table(NUMBERS)?.iter().collect::<Result<_>>()?;
    assert!(rows.into_iter().eq((0..1001).map(|key| (key, !key))));
    Ok(())
}

#[test]
fn a_reader_that_catches_up_tells_a_damaged_record_from_the_logs_end() -> TestResult {
    let (disk, db) = with_commits(1)?;
    let reader = open_on(&disk, options().read_only(true), PATH)?;
    let payload = state_of(&db.read()?).log_position.offset as usize + 30;
    (0..2).try_for_each(|_| commit_next(&db))?;
    let mut log = disk.read_file(LOG_PATH).ok_or("no log")?;
    log[payload] ^= 1;
    disk.write_file(LOG_PATH, &log);
    assert!(damage_to(LOG_PATH, reader.read()).contains("was synced"));
    Ok(())
}

#[test]
fn a_close_between_a_checkpoints_headers_survives_a_power_cut_at_any_call() -> TestResult {
    for calls in 0.. {
        let (disk, db) = with_commits(0)?;
        commit_keys(&db, 100)?;
        while advance_checkpoint(&db)? != Some(Phase::SecondHeader) {}
        commit_keys(&db, 100)?;
        disk.set_survival(Survival::All);
        disk.inject(calls, Fault::PowerCut);
        let is_closed = db.close().is_ok();
        disk.restart();
        assert_eq!(keys(&open(&disk)?)?, 200);
        if is_closed {
            break;
        }
    }
    Ok(())
}

#[test]
fn a_durable_commit_of_nothing_makes_earlier_commits_last() -> TestResult {
    let (disk, db) = with_commits(1)?;
    disk.set_survival(Survival::Nothing);
    commit_next_unsynced(&db)?;
    assert_eq!(keys(&open(&after_power_cut(&disk, 0))?)?, 1);
    db.write()?.commit()?;
    assert_eq!(keys(&open(&after_power_cut(&disk, 0))?)?, 2);
    Ok(())
}

#[test]
fn a_close_with_no_room_for_its_checkpoint_still_makes_commits_last() -> TestResult {
    let (disk, db) = with_commits(1)?;
    disk.set_survival(Survival::Nothing);
    commit_next_unsynced(&db)?;
    disk.set_capacity(disk.used_space());
    assert!(matches!(db.close(), Err(Error::NoSpace { .. })));
    disk.set_capacity(1 << 30);
    assert_eq!(keys(&open(&after_power_cut(&disk, 0))?)?, 2);
    Ok(())
}

#[test]
fn frames_are_dirty_again_after_their_checkpoint_fails() -> TestResult {
    let (disk, db) = with_commits(100)?;
    let dirty = || {
        db.read()
            .map(|snapshot| state_of(&snapshot).version.memory().dirty)
    };
    let before = dirty()?;
    disk.set_capacity(disk.used_space());
    assert!(matches!(db.checkpoint(), Err(Error::NoSpace { .. })));
    assert!(before > 0 && dirty()? == before);
    Ok(())
}

#[test]
fn a_checkpoint_that_a_reader_has_opened_twice_stays_pinned_until_both_are_gone() -> TestResult {
    let (disk, db) = with_commits(0)?;
    commit_keys(&db, 300)?;
    db.close()?;
    let reader = open_on(&disk, options().read_only(true), PATH)?;
    // The opening changes the header and not the checkpoint, so the reader loads that again.
    let db = open(&disk)?;
    let snapshot = reader.read()?;
    commit_keys(&db, 300)?;
    db.checkpoint()?;
    assert!(db.stats()?.held_file_bytes > 0);
    drop((snapshot, reader));
    assert_eq!(db.stats()?.held_file_bytes, 0);
    Ok(())
}

#[test]
fn an_opener_repairs_a_ruined_header_before_it_touches_the_only_whole_one() -> TestResult {
    let (live, _db) = with_commits(1)?;
    for ruined in [0, PAGE_SIZE] {
        let disk = with_changed(&live, PATH, |bytes| bytes[ruined..][..PAGE_SIZE].fill(0xa5));
        disk.before_each_call(|call| matches!(call.kind, CallKind::Sync(_)).then_some(Fault::Kill));
        assert!(open(&disk).is_err());
        let bytes = disk.read_file(PATH).ok_or("no file")?;
        assert!(bytes[..PAGE_SIZE] == bytes[PAGE_SIZE..][..PAGE_SIZE]);
    }
    Ok(())
}

#[test]
fn a_forged_record_is_refused_or_leaves_only_pages_that_are_valid() -> TestResult {
    let image = image(0);
    let mut refused = 0;
    for record in &image.records {
        for at in (record.start + RECORD_HEADER_LEN..record.end).take(400) {
            let mut files = image.files.clone();
            files.log[at] ^= 0x41;
            image.repair(&mut files);
            let options = image.setup.options(0).read_only(true);
            let Ok(db) = open_on(&files.disk(), options, PATH) else {
                refused += 1;
                continue;
            };
            let snapshot = db.read()?;
            let pages = state_of(&snapshot).version.pages();
            for id in (1..pages.id_limit()).map(PageId) {
                let valid = pages
                    .ready(id)
                    .map(|page| pages.base().file().validate(id, page));
                assert!(
                    valid.is_none_or(|valid| valid.is_ok()),
                    "page {id}, after byte {at}"
                );
            }
        }
    }
    assert!(refused > 100);
    Ok(())
}
