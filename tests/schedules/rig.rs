//! Opening a database on the simulated disk, and waiting for another thread.

use fingertip::unstable::{OptionsExt, SimDisk};
use fingertip::{Database, Options, Result};
use shuttle::sync::{Condvar, Mutex};

/// No thread of the engine's own, and a log that is quick to make.
pub fn quiet() -> Options {
    Options::new().manual_checkpoints().log_limit(16 << 10)
}

pub fn try_open(disk: &SimDisk, options: Options) -> Result<Database> {
    let options = options.file_system(disk.file_system()).seed(1);
    #[allow(unsafe_code)]
    // SAFETY: only Fingertip changes the files of a simulated disk.
    unsafe {
        options.open("/schedules.ftp")
    }
}

pub fn open(disk: &SimDisk, options: Options) -> Database {
    try_open(disk, options).expect("the database opens")
}

/// The database as a new process finds it, which must pass its check.
pub fn recover(disk: &SimDisk) -> Database {
    disk.clear_hook();
    disk.restart();
    let db = open(disk, quiet());
    let report = db.check().expect("a check");
    assert!(report.is_ok(), "{report:?}");
    db
}

/// With no snapshot left, no old version may be.
pub fn assert_nothing_is_held(db: &Database) {
    let held = db.stats().expect("the statistics").held_memory_bytes;
    assert_eq!(held, 0, "an old version is still held");
}

/// A number that only rises. If it never gets as high as a thread waits for, that is a deadlock.
#[derive(Default)]
pub struct Level {
    height: Mutex<usize>,
    risen: Condvar,
}

impl Level {
    pub fn raise(&self, to: usize) {
        *self.height.lock().expect("no panic") = to;
        self.risen.notify_all();
    }

    pub fn wait_for(&self, wanted: usize) {
        let height = self.height.lock().expect("no panic");
        drop(self.risen.wait_while(height, |height| *height < wanted));
    }
}
