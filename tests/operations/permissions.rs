//! A private database does not leak through the files that are made from it.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::path::Path;

use crate::common::{TestDb, TestResult, real};

fn access(path: &Path) -> TestResult<(u32, u32, u32)> {
    let metadata = path.metadata()?;
    Ok((metadata.mode() & 0o7777, metadata.uid(), metadata.gid()))
}

#[test]
fn logs_and_copies_get_the_data_files_permissions() -> TestResult {
    let mut db = TestDb::new(real());
    let log = db.path.with_extension("ftp-wal");
    for mode in [0o600, 0o640, 0o666] {
        db.reopen_after(|path| {
            fs::set_permissions(path, Permissions::from_mode(mode)).expect("a new mode");
            // Only root can give a file away. For others the owner stays, and must match too.
            let _ = chown(path, Some(1234), Some(5678));
            fs::write(&log, "a leftover that anyone may read").expect("a leftover log");
        });
        let backup = db.path.with_file_name(format!("{mode:o}.ftp"));
        db.backup(&backup)?;
        for made in [&log, &backup] {
            assert_eq!(access(made)?, access(&db.path)?, "{}", made.display());
        }
    }
    Ok(())
}
