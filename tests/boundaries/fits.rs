//! Exact fits, and one byte more: of a page, an inline value, an extent and the log.

use fingertip::unstable::index::page::MAX_INLINE;
use fingertip::unstable::pager::{EXTENT_PREFIX, Object, PAGE_SIZE, PageId};
use fingertip::unstable::{SimDisk, bucket_fullness, engine_of, state_of};
use fingertip::{Database, MAX_KEY_LEN};

use crate::common::{TestResult, real};
use crate::rig::*;

/// A database whose rows have been seen to last.
fn holding(rows: &[Row]) -> TestResult<Database> {
    let disk = SimDisk::new(0);
    let db = open_on(&disk, real())?;
    commit(&db, rows)?;
    assert_lasts(&disk, &db, rows)?;
    Ok(db)
}

/// The pages that extents take in the data file.
fn extent_pages(db: &Database) -> TestResult<u32> {
    db.checkpoint()?;
    let (snapshot, checkpoint) = (db.read()?, engine_of(db).store()?.last_checkpoint());
    let (pages, mut total) = (state_of(&snapshot).version.pages(), 0);
    for id in (1..pages.id_limit()).map(PageId) {
        if let Some(Object::Extent(_)) = pages.object(id)? {
            total += checkpoint.location(id)?.ok_or("not stored")?.run().pages;
        }
    }
    Ok(total)
}

#[test]
fn the_longest_inline_value_stays_in_its_bucket_and_the_next_does_not() -> TestResult {
    for key_len in [1, 8, MAX_KEY_LEN] {
        for excess in [0, 1] {
            // Several, so that the middle ones lie between two fences as long as their keys.
            let row = |nth| {
                let key = [vec![7; key_len - 1], vec![nth]].concat();
                (key, noise(MAX_INLINE - key_len + excess))
            };
            let rows: Vec<_> = (0..6).map(row).collect();
            assert_eq!(extent_pages(&holding(&rows)?)?, 6 * excess as u32);
        }
    }
    Ok(())
}

#[test]
fn an_extent_that_fills_its_pages_takes_no_more() -> TestResult {
    for pages in [1, 2, 16, 17, 256] {
        let exact = pages as usize * PAGE_SIZE - EXTENT_PREFIX;
        for (len, expected) in [(exact - 1, pages), (exact, pages), (exact + 1, pages + 1)] {
            assert_eq!(extent_pages(&holding(&[(vec![1], noise(len))])?)?, expected);
        }
    }
    Ok(())
}

#[test]
fn a_bucket_is_filled_to_its_last_byte_and_then_split() -> TestResult {
    let mut fullness = Vec::new();
    for len in 0..120 {
        let rows = [
            (vec![1], noise(1980)),
            (vec![2], noise(len)),
            (vec![3], noise(1981)),
        ];
        let db = holding(&rows)?;
        fullness.push(bucket_fullness(&db.read()?.table(ROWS)?)?);
    }
    let fitting = fullness.partition_point(|buckets| buckets.len() == 1);
    assert!((1..fullness.len()).contains(&fitting), "{fullness:?}");
    assert_eq!(fullness[fitting - 1], [2.0]);
    Ok(())
}

#[test]
fn commits_fill_the_log_to_its_last_byte_and_no_further() -> TestResult {
    const LIMIT: u64 = 4096;
    let mut fullest = Vec::new();
    for len in 1200..1400 {
        let disk = SimDisk::new(0);
        let db = open_on(&disk, real().log_limit(LIMIT))?;
        let rows = [
            (vec![1], noise(1300)),
            (vec![2], noise(1301)),
            (vec![3], noise(len)),
        ];
        rows.chunks(1).try_for_each(|row| commit(&db, row))?;
        assert_lasts(&disk, &db, &rows)?;
        let log = engine_of(&db).store()?.log();
        assert!(log.file_size() <= LIMIT + 4096);
        fullest.push(log.used());
    }
    // Records are padded to eight bytes. The next length has to wait for a checkpoint.
    let exact = fullest.iter().filter(|&&used| used == LIMIT).count();
    assert_eq!(exact, 8, "{fullest:?}");
    assert!(fullest.last() < Some(&(LIMIT / 2)), "{fullest:?}");
    Ok(())
}
