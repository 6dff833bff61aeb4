//! Data files that are damaged, cut short, foreign or forged.

use std::ops::Range;

use fingertip::unstable::index::page::TreePage;
use fingertip::unstable::pager::PAGE_SIZE;
use fingertip::unstable::{SimDisk, raw_reader, state_of};
use fingertip::{Database, Error};

use crate::common::{self, TestResult};
use crate::harness::damage::{Damage, Fate, THOROUGH, image};
use crate::harness::noise;
use crate::rig::*;

/// Where the checkpoint under `db` stores the first bucket, and that bucket's id.
fn first_bucket(db: &Database) -> TestResult<(Range<usize>, u64)> {
    let snapshot = db.read()?;
    let table = raw_reader(&snapshot, "numbers").ok_or("no table")?;
    let id = fingertip::unstable::tree_of(&table).state.first;
    let entry = state_of(&snapshot).version.pages().base().location(id)?;
    let start = entry.ok_or("not stored")?.run().start.offset() as usize;
    Ok((start..start + PAGE_SIZE, id.0.into()))
}

#[test]
fn a_zeroed_misplaced_or_stale_page_is_an_error_with_its_number() -> TestResult {
    let (disk, db) = with_commits(3)?;
    db.close()?;
    let (old_place, _) = first_bucket(&open(&disk)?)?;
    let stale = disk.read_file(PATH).ok_or("no file")?[old_place].to_vec();
    commit_keys(&open(&disk)?, 100)?;
    let (place, id) = first_bucket(&open(&disk)?)?;
    let neighbour = disk.read_file(PATH).ok_or("no file")?[place.end..][..PAGE_SIZE].to_vec();
    for page in [vec![0; PAGE_SIZE], neighbour, stale] {
        let db = open(&with_changed(&disk, PATH, |bytes| {
            bytes[place.clone()].copy_from_slice(&page)
        }))?;
        let read = read_keys(&db);
        assert!(
            matches!(read, Err(Error::Corrupt { page, .. }) if page == Some(id)),
            "{read:?}"
        );
        assert!(
            db.check()?
                .faults
                .iter()
                .any(|fault| fault.page == Some(id))
        );
        assert_eq!(db.read()?.table(NUMBERS)?.get(90)?, Some(!90));
    }
    Ok(())
}

/// The error from opening the disk's database, which must change nothing.
fn refusal(disk: &SimDisk) -> Error {
    let files = || (disk.paths(), disk.read_file(PATH));
    let before = files();
    let error = open(disk).expect_err("a refusal");
    assert!(files() == before, "the files have changed");
    error
}

#[test]
fn a_truncated_file_is_refused_and_left_untouched() -> TestResult {
    let (disk, db) = with_commits(60)?;
    db.close()?;
    let size = disk.read_file(PATH).ok_or("no file")?.len();
    for len in (1..200)
        .chain((0..size).step_by(512).skip(1))
        .chain([size - 1])
    {
        let disk = with_changed(&disk, PATH, |bytes| bytes.truncate(len));
        damage_to::<()>(PATH, Err(refusal(&disk)));
    }
    Ok(())
}

#[test]
fn an_emptied_file_beside_its_log_is_not_taken_for_a_new_database() -> TestResult {
    let (disk, _db) = with_commits(3)?;
    let error = refusal(&with_changed(&disk, PATH, Vec::clear));
    let message = damage_to::<()>(PATH, Err(error)).replace(std::path::MAIN_SEPARATOR, "/");
    assert!(message.contains(LOG_PATH), "{message}");
    Ok(())
}

#[test]
fn a_foreign_file_a_directory_and_a_newer_format_are_refused() -> TestResult {
    let (disk, db) = with_commits(3)?;
    db.close()?;
    let mostly_zeros = [vec![0; 2 * PAGE_SIZE - 1], vec![1]].concat();
    for foreign in [
        b"some text\n".to_vec(),
        noise(1, 2 * PAGE_SIZE),
        mostly_zeros,
        vec![0; 1 << 16],
    ] {
        let error = refusal(&with_changed(&disk, PATH, |bytes| *bytes = foreign));
        assert!(
            error.to_string().contains("not a Fingertip database"),
            "{error}"
        );
    }
    let newer = with_changed(&disk, PATH, |bytes| {
        (bytes[12], bytes[PAGE_SIZE + 12]) = (3, 3)
    });
    assert!(matches!(refusal(&newer), Error::UnsupportedVersion { .. }));
    let directory = tempfile::tempdir()?;
    assert!(matches!(
        common::open(options(), directory.path()),
        Err(Error::Io { .. })
    ));
    assert_eq!(directory.path().read_dir()?.count(), 0);
    Ok(())
}

#[test]
fn cycles_shared_children_wrong_counts_and_bad_offsets_under_valid_checksums_are_contained() {
    const LINKS: [usize; 2] = [12, 16];
    const COUNTS_AND_OFFSETS: [usize; 5] = [20, 22, 28, 32, 40];
    let mut failed_checks = 0;
    for number in [3, 13] {
        let image = image(number);
        let damage = Damage {
            image: number,
            is_repaired: true,
            mutations: Vec::new(),
            changes: THOROUGH.into(),
        };
        for (id, span) in image.pages.iter().step_by(3) {
            let page = TreePage(
                image.files.data[span.start..]
                    .first_chunk()
                    .expect("a page"),
            );
            // Wherever a node names a child, it is made to name itself and then a first child.
            let is_node = page.id().0 == *id && page.height() > 0;
            let names_a_page = |&at: &usize| page.0[at] > 0 && page.0[at + 1..at + 4] == [0; 3];
            let children = (48..PAGE_SIZE)
                .step_by(4)
                .filter(names_a_page)
                .take(2 * usize::from(is_node));
            let ids = LINKS
                .into_iter()
                .chain(children)
                .flat_map(|at| [(at, *id as u16), (at, 1)]);
            for (at, value) in ids.chain(COUNTS_AND_OFFSETS.map(|at| (at, 1 << (*id % 14)))) {
                let mut files = image.files.clone();
                files.data[span.start + at..][..2].copy_from_slice(&value.to_le_bytes());
                failed_checks += usize::from(damage.run_on(files) == Fate::FailedCheck);
            }
        }
    }
    assert!(failed_checks > 100, "{failed_checks}");
}
