//! A database for tests, which is checked whole when the test ends, and child processes.
#![allow(
    unsafe_code,
    unused,
    reason = "each test program opens files, and uses some of this"
)]

pub mod child;
pub mod futures;

use std::ops::Deref;
use std::path::{Path, PathBuf};

use fingertip::unstable::{Counters, Geometry, OptionsExt, counters};
use fingertip::{Database, Options, Result};
use tempfile::TempDir;

pub type TestResult<T = ()> = Result<T, Box<dyn std::error::Error>>;

pub fn open(options: Options, path: &Path) -> Result<Database> {
    // SAFETY: the tests change a file only while no database has it open.
    unsafe { options.open(path) }
}

/// Seeded, with the real geometry.
pub fn real() -> Options {
    Options::new().seed(1)
}

/// Seeded, with the geometry that reaches height 4 in a few thousand keys.
pub fn tiny() -> Options {
    real().geometry(Geometry::TINY)
}

pub fn assert_sound(db: &Database) {
    let report = db.check().expect("the check runs");
    assert!(report.is_ok(), "{report}");
}

pub struct TestDb {
    db: Option<Database>,
    options: Options,
    pub path: PathBuf,
    pub directory: TempDir,
}

impl TestDb {
    pub fn new(options: Options) -> Self {
        let directory = tempfile::tempdir().expect("a temporary directory");
        let path = directory.path().join("test.ftp");
        let db = Some(open(options.clone(), &path).expect("a new database"));
        Self {
            db,
            options,
            path,
            directory,
        }
    }

    /// Checks and closes the database, runs `between` on its path, and opens it again.
    pub fn reopen_after(&mut self, between: impl FnOnce(&Path)) {
        assert_sound(self);
        self.db
            .take()
            .map(Database::close)
            .transpose()
            .expect("a clean close");
        between(&self.path);
        self.db = Some(open(self.options.clone(), &self.path).expect("the database reopens"));
    }

    pub fn reopen(&mut self) {
        self.reopen_after(|_| ());
    }

    /// Reopens it on Windows, where a file is cut only once it is unmapped.
    pub fn let_shrink(&mut self) {
        if cfg!(windows) {
            self.reopen();
        }
    }

    /// A copy of the files as they are now, as if the process had been killed, and the data file's path.
    /// The options must rule out a background checkpoint, which could tear the copy.
    pub fn copy_files(&self) -> (TempDir, PathBuf) {
        let directory = tempfile::tempdir().expect("a temporary directory");
        for name in ["test.ftp", "test.ftp-wal"] {
            let [from, to] = [&self.directory, &directory].map(|place| place.path().join(name));
            std::fs::copy(from, to).expect("a copy");
        }
        let path = directory.path().join("test.ftp");
        (directory, path)
    }

    /// A database recovered from [`copy_files`](Self::copy_files).
    pub fn crashed_copy(&self) -> Self {
        let (directory, path) = self.copy_files();
        let db = Some(open(self.options.clone(), &path).expect("the copy recovers"));
        Self {
            db,
            options: self.options.clone(),
            path,
            directory,
        }
    }

    pub fn counters(&self) -> Counters {
        counters(&self.write().expect("the write lock"))
    }

    pub fn file_size(&self) -> u64 {
        self.path.metadata().expect("the data file").len()
    }
}

impl Deref for TestDb {
    type Target = Database;

    fn deref(&self) -> &Database {
        self.db.as_ref().expect("the database is open")
    }
}

impl Drop for TestDb {
    fn drop(&mut self) {
        if let Some(db) = self.db.take().filter(|_| !std::thread::panicking()) {
            assert_sound(&db);
            db.checkpoint().expect("a last checkpoint");
            assert_sound(&db);
        }
    }
}
