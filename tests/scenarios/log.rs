//! Logs that are torn, damaged, stale, missing or foreign.

use fingertip::unstable::{SimDisk, advance_checkpoint, engine_of};
use fingertip::{Database, Error};

use crate::common::TestResult;
use crate::harness::image::RECORD_HEADER_LEN;
use crate::harness::noise;
use crate::rig::*;

/// Where the next record will start.
fn log_end(db: &Database) -> TestResult<usize> {
    let store = engine_of(db).store().map_err(Error::from)?;
    Ok(store.log().position().offset as usize)
}

#[test]
fn a_log_cut_in_its_last_commit_keeps_the_whole_commits_whatever_follows() -> TestResult {
    let (disk, db) = with_commits(5)?;
    let start = log_end(&db)?;
    commit_next(&db)?;
    let whole = disk.read_file(LOG_PATH).ok_or("no log")?;
    let end = start + RECORD_HEADER_LEN + usize::from(whole[start + 8]);
    for cut in start..=end {
        for tail in [
            vec![],
            vec![0; 200],
            noise(cut as u64, 200),
            vec![0xff; 200],
        ] {
            let log = [&whole[..cut], &tail].concat();
            let kept = 5 + u64::from(log.get(..end) == whole.get(..end));
            let disk = with_changed(&disk, LOG_PATH, |bytes| *bytes = log);
            let db = open(&disk)?;
            assert_eq!(keys(&db)?, kept, "cut at {cut}");
            commit_next(&db)?;
            assert_eq!(keys(&open(&after_power_cut(&disk, 0))?)?, kept + 1);
        }
    }
    Ok(())
}

#[test]
fn damage_to_a_synced_commit_is_an_error_that_names_the_place() -> TestResult {
    let (disk, db) = with_commits(49)?;
    let start = log_end(&db)?;
    (49..100).try_for_each(|_| commit_next(&db))?;
    for at in start..start + RECORD_HEADER_LEN + 30 {
        let disk = with_changed(&disk, LOG_PATH, |log| log[at] ^= 0x10);
        let message = damage_to(LOG_PATH, open(&disk));
        assert!(
            message.contains(&format!("record 50 at offset {start}")),
            "{message}"
        );
    }
    Ok(())
}

#[test]
fn records_from_before_a_checkpoint_never_replay() -> TestResult {
    let (disk, db) = with_commits(1)?;
    db.checkpoint()?;
    let set = |value| -> TestResult {
        let mut tx = db.write()?;
        tx.table(NUMBERS)?.insert(0, value)?;
        Ok(tx.commit()?)
    };
    (0..100).try_for_each(set)?;
    let old_end = log_end(&db)?;
    db.checkpoint()?;
    (500..=510).try_for_each(set)?;
    assert!(log_end(&db)? < old_end, "old records lie after the new");
    let db = open(&after_power_cut(&disk, 0))?;
    assert_eq!(db.read()?.table(NUMBERS)?.get(0)?, Some(510));
    Ok(())
}

#[test]
fn commits_beside_a_paused_checkpoint_survive_a_crash_at_any_later_step() -> TestResult {
    for pause in 1..=5 {
        let (disk, db) = with_commits(30)?;
        for _ in 0..pause {
            assert!(advance_checkpoint(&db)?.is_some());
        }
        commit_keys(&db, 20)?;
        for seed in 0.. {
            assert_eq!(keys(&open(&after_power_cut(&disk, seed))?)?, 50);
            if advance_checkpoint(&db)?.is_none() {
                break;
            }
        }
    }
    Ok(())
}

#[test]
fn the_work_of_opening_follows_the_log_and_not_the_file() -> TestResult {
    let bytes_moved = |rows| -> TestResult<u64> {
        let (disk, db) = with_commits(0)?;
        commit_keys(&db, rows)?;
        db.close()?;
        let db = open(&disk)?;
        (0..5).try_for_each(|_| commit_next(&db))?;
        let disk = disk.fork(0);
        let db = open(&disk)?;
        let (counts, snapshot) = (disk.counts(), db.read()?);
        let pages = fingertip::unstable::state_of(&snapshot).version.pages();
        let ids = (1..pages.id_limit()).map(fingertip::unstable::pager::PageId);
        let touched = ids.filter(|&id| pages.ready(id).is_some()).count() as u64;
        assert_eq!(keys(&db)?, rows + 5);
        Ok(counts.bytes_read + counts.bytes_written + touched * 4096)
    };
    let (small, large) = (bytes_moved(200)?, bytes_moved(20_000)?);
    assert!(large < 2 * small, "{large} bytes against {small}");
    Ok(())
}

#[test]
fn a_missing_foreign_or_older_log_is_an_error_that_names_the_log() -> TestResult {
    let log_of = |disk: &SimDisk| disk.read_file(LOG_PATH).ok_or("no log");
    let (disk, db) = with_commits(3)?;
    let earlier_opening = log_of(&disk)?;
    db.close()?;
    let db = open(&disk)?;
    commit_next(&db)?;
    let earlier_checkpoint = log_of(&disk)?;
    db.checkpoint()?;
    commit_next(&db)?;
    let other_disk = SimDisk::new(2);
    let _other = open(&other_disk)?;
    for log in [earlier_opening, earlier_checkpoint, log_of(&other_disk)?] {
        damage_to(
            LOG_PATH,
            open(&with_changed(&disk, LOG_PATH, |bytes| *bytes = log)),
        );
    }
    let disk = disk.fork(0);
    disk.remove_file(LOG_PATH);
    assert!(damage_to(LOG_PATH, open(&disk)).contains("missing"));
    Ok(())
}
