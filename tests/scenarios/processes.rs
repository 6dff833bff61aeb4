//! Real processes on the real disk. Each child is this program, running one ignored test.

use std::io::{BufRead, BufReader, Lines};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::Duration;

use fingertip::Error;
use rand::prelude::*;

use crate::common::{TestDb, TestResult, open, tiny};
use crate::rig::{NUMBERS, commit_keys, commit_next, keys};

const PATH_VARIABLE: &str = "FINGERTIP_TEST_DATABASE";
/// Every commit of the writing child adds a multiple of this many keys.
const BATCH: u64 = 7;

/// A child, which is killed when this drops.
struct Process {
    child: Child,
    lines: Lines<BufReader<ChildStdout>>,
}

impl Process {
    fn start(test: &str, path: &Path) -> TestResult<Self> {
        let mut child = Command::new(std::env::current_exe()?)
            .args([
                "--ignored",
                "--nocapture",
                "--exact",
                &format!("processes::{test}"),
            ])
            .env(PATH_VARIABLE, path)
            .stdout(Stdio::piped())
            .spawn()?;
        let lines = BufReader::new(child.stdout.take().ok_or("no pipe")?).lines();
        Ok(Self { child, lines })
    }

    /// The next thing that the child has said with [`say`].
    fn hear(&mut self) -> Option<String> {
        let mut lines = self.lines.by_ref().map_while(Result::ok);
        lines.find_map(|line| Some(line.split_once('<')?.1.strip_suffix('>')?.to_owned()))
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = (self.child.kill(), self.child.wait());
    }
}

fn say(message: impl std::fmt::Display) {
    println!("<{message}>");
}

/// The database of a child. There is none if a person has asked for the ignored tests.
fn child_path() -> Option<PathBuf> {
    std::env::var_os(PATH_VARIABLE).map(PathBuf::from)
}

#[test]
#[ignore = "a child process of other tests"]
fn child_that_writes() -> TestResult {
    let Some(path) = child_path() else {
        return Ok(());
    };
    say("opening");
    let db = match open(tiny().memory_budget(256 << 10).log_limit(16 << 10), &path) {
        Err(Error::Locked { .. }) => {
            say("locked");
            return Ok(());
        }
        opened => opened?,
    };
    // Saying fails once the parent is gone, so this never outlives it.
    for round in 1.. {
        let mut tx = db.write()?;
        let mut numbers = tx.table(NUMBERS)?;
        let end = numbers.len() + BATCH * if round % 50 == 0 { 100 } else { 1 };
        (numbers.len()..end).try_for_each(|key| numbers.insert(key, !key).map(drop))?;
        if round % 4 == 0 {
            tx.commit()
        } else {
            tx.commit_unsynced()
        }?;
        say(end);
    }
    Ok(())
}

#[test]
fn a_writer_killed_at_random_moments_loses_no_acknowledged_commit() -> TestResult {
    let directory = tempfile::tempdir()?;
    let (path, mut rng) = (
        directory.path().join("killed.ftp"),
        SmallRng::seed_from_u64(1),
    );
    let mut acknowledged = 0;
    for round in 0..30 {
        let mut writer = Process::start("child_that_writes", &path)?;
        // A third of the kills come while the child opens, and so recovers from the kill before.
        let awaited = if round % 3 == 1 {
            1
        } else {
            rng.random_range(2..80)
        };
        let mut said: Vec<_> = (0..awaited).map_while(|_| writer.hear()).collect();
        assert_eq!(said.len(), awaited, "the child has ended by itself");
        std::thread::sleep(Duration::from_micros(rng.random_range(0..3000)));
        writer.child.kill()?;
        said.extend(std::iter::from_fn(|| writer.hear()));
        drop(writer);
        acknowledged = said
            .last()
            .and_then(|end| end.parse().ok())
            .unwrap_or(acknowledged);
        let found = keys(&open(tiny().read_only(round % 3 != 2), &path)?)?;
        assert!(
            (acknowledged..=acknowledged + 100 * BATCH).contains(&found),
            "{found} of {acknowledged}"
        );
        assert_eq!(found % BATCH, 0, "part of a commit");
        acknowledged = found;
    }
    assert!(acknowledged > 1000);
    Ok(())
}

#[test]
fn a_second_writer_is_refused_by_any_name_and_from_any_process() -> TestResult {
    let db = TestDb::new(crate::rig::options());
    commit_keys(&db, 10)?;
    let [symbolic, hard] = ["symbolic.ftp", "hard.ftp"].map(|name| db.directory.path().join(name));
    std::os::unix::fs::symlink(&db.path, &symbolic)?;
    std::fs::hard_link(&db.path, &hard)?;
    let files = || -> TestResult<Vec<_>> {
        let entries = db.directory.path().read_dir()?;
        entries
            .map(|entry| Ok(std::fs::read(entry?.path())?))
            .collect()
    };
    let before = files()?;
    for path in [&db.path, &symbolic, &hard] {
        // The refused handle closes the file, which must not release the first one's lock.
        assert!(matches!(open(tiny(), path), Err(Error::Locked { .. })));
        let mut child = Process::start("child_that_writes", path)?;
        assert_eq!(
            [child.hear(), child.hear()],
            ["opening", "locked"].map(|said| Some(said.into()))
        );
    }
    assert!(files()? == before, "the files have changed");
    commit_next(&db)?;
    assert_eq!(keys(&db)?, 11);
    Ok(())
}
