//! A disk that is really full: a small tmpfs, which only a privileged user can mount.

use std::fmt::Debug;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use fingertip::unstable::OptionsExt;
use fingertip::{Error, Result, Table};
use tempfile::TempDir;

use crate::common::{TestResult, assert_sound, open, real};
use crate::ledger::{advance, advance_by, cramped, verify};

const BULK: Table<u64, &[u8]> = Table::new("bulk");

struct SmallDisk(TempDir);

impl SmallDisk {
    /// `None` where mounting is not allowed.
    fn mount() -> TestResult<Option<Self>> {
        let directory = tempfile::tempdir()?;
        let mut mount = Command::new("mount");
        mount.args(["-t", "tmpfs", "-o", "size=8m", "tmpfs"]);
        if mount.arg(directory.path()).status()?.success() {
            return Ok(Some(Self(directory)));
        }
        eprintln!("skipped: this user may not mount a tmpfs");
        Ok(None)
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Takes all the room that is left but `pages`.
    fn fill(&self, pages: u64) -> TestResult {
        assert!(fs::write(self.path("ballast"), vec![1; 9 << 20]).is_err());
        let ballast = fs::File::options().write(true).open(self.path("ballast"))?;
        Ok(ballast.set_len(ballast.metadata()?.len() - pages * 4096)?)
    }

    fn free(&self) -> TestResult {
        // Emptied, not removed: another test's child may have it open between fork and exec.
        Ok(fs::write(self.path("ballast"), "")?)
    }
}

impl Drop for SmallDisk {
    fn drop(&mut self) {
        let _ = Command::new("umount").arg(self.0.path()).status();
    }
}

#[track_caller]
fn assert_no_space(result: Result<impl Debug>) {
    assert!(matches!(result, Err(Error::NoSpace { .. })), "{result:?}");
}

#[test]
#[ignore = "mounts a file system"]
fn each_call_reports_a_full_disk_and_works_once_there_is_room() -> TestResult {
    let Some(disk) = SmallDisk::mount()? else {
        return Ok(());
    };
    let path = disk.path("full.ftp");
    let options = real().memory_budget(1 << 20).manual_checkpoints();
    let db = open(options.clone(), &path)?;
    let mut last = advance_by(&db, 60)?;
    disk.fill(0)?;
    let refusal = loop {
        match advance(&db) {
            Ok(commit) => last = commit,
            refusal => break refusal,
        }
    };
    assert_no_space(refusal);
    assert_no_space(db.checkpoint());
    assert_no_space(db.compact());
    assert_no_space(db.backup(disk.path("copy")));
    assert_eq!(fs::read_dir(disk.0.path())?.count(), 3);
    db.sync()?;
    assert_eq!(verify(&db.read()?)?, last);

    disk.free()?;
    db.checkpoint()?;
    for value_len in [400, 400_000] {
        disk.fill(20)?;
        let (mut tx, value) = (db.write()?, vec![1; value_len]);
        let mut bulk = tx.table(BULK)?;
        assert_no_space((0..).try_for_each(|key| bulk.insert(key, &value).map(drop)));
        assert!(matches!(tx.commit(), Err(Error::TransactionFailed { .. })));
        assert_eq!(db.read()?.tables().len(), 2);
        disk.free()?;
    }
    assert_eq!(advance_by(&db, 200)?, last + 200);

    disk.fill(0)?;
    assert_no_space(db.close());
    assert_no_space(open(options.clone(), &path));
    let reader = open(real().read_only(true), &path)?;
    assert_eq!(verify(&reader.read()?)?, last + 200);
    disk.free()?;
    let db = open(options, &path)?;
    assert_eq!(advance(&db)?, last + 201);
    assert_eq!(verify(&reader.read()?)?, last + 201);
    assert_sound(&db);
    Ok(())
}

#[test]
#[ignore = "mounts a file system"]
fn nothing_is_lost_wherever_the_disk_fills() -> TestResult {
    let Some(disk) = SmallDisk::mount()? else {
        return Ok(());
    };
    let path = disk.path("full.ftp");
    for room in 0..80 {
        disk.fill(room)?;
        let mut last = 0;
        assert_no_space(open(cramped(), &path).and_then(|db| -> Result<()> {
            loop {
                last = advance(&db)?;
            }
        }));
        if last > 0 {
            assert_eq!(verify(&open(real().read_only(true), &path)?.read()?)?, last);
        }
        disk.free()?;
        let db = open(cramped(), &path)?;
        assert_eq!(verify(&db.read()?)?, last, "with room for {room} pages");
        assert_eq!(advance(&db)?, last + 1);
        assert_sound(&db);
        db.close()?;
        fs::remove_file(&path)?;
    }
    Ok(())
}

#[test]
#[ignore = "mounts a file system"]
fn compaction_makes_room_on_a_full_disk_or_fails_harmlessly() -> TestResult {
    let Some(disk) = SmallDisk::mount()? else {
        return Ok(());
    };
    // A last value of 2 MB fits none of the holes, so it moves only by way of the file's end.
    for last_len in [100, 2_000_000] {
        let path = disk.path("holes.ftp");
        let (db, last) = (open(real().log_limit(64 << 10), &path)?, vec![2; last_len]);
        let mut tx = db.write()?;
        let mut bulk = tx.table(BULK)?;
        (0..200).try_for_each(|key| bulk.insert(key, &[1; 12_000]).map(drop))?;
        bulk.insert(200, &last)?;
        tx.commit()?;
        db.checkpoint()?;
        let mut tx = db.write()?;
        tx.table(BULK)?.retain(|key, _| key % 10 == 0)?;
        tx.commit()?;
        db.checkpoint()?;
        disk.fill(0)?;
        if last_len > 100 {
            assert_no_space(db.compact());
            assert_sound(&db);
            disk.free()?;
        }
        db.compact()?;
        assert!(path.metadata()?.len() < last_len as u64 + 500_000);
        assert_eq!(advance_by(&db, 200)?, 200);
        assert!(db.read()?.table(BULK)?.get(200)? == Some(&last));
        assert_sound(&db);
        db.close()?;
        disk.free()?;
        fs::remove_file(path)?;
    }
    Ok(())
}
