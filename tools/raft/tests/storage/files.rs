//! The snapshot files, beside a process and an operator who do ordinary things around them.

use std::os::fd::{AsRawFd, FromRawFd, OwnedFd};
use std::process::Command;
use std::{env, fs};

use anyhow::Result;
use openraft::RaftSnapshotBuilder;
use openraft::storage::RaftStateMachine;

use crate::rig::{Rig, entries};

#[tokio::test]
async fn a_directory_that_takes_the_name_is_left_alone() -> Result<()> {
    let rig = Rig::new(1)?;
    let mut node = rig.boot()?;
    node.snapshot_after(entries(1, 0..10)).await?;
    let restored = rig.snapshot_files()?;
    fs::rename(rig.path("files"), rig.path("moved"))?;
    fs::create_dir(rig.path("files"))?;
    fs::write(&restored[0], "of another node")?;

    let (meta, bytes) = node.snapshot_after(entries(1, 10..20)).await?;
    node.install(&meta, &bytes).await?;
    assert_eq!(rig.snapshot_files()?, restored);
    assert_eq!(fs::read(&restored[0])?, b"of another node");
    assert_eq!(fs::read_dir(rig.path("moved"))?.count(), 1);
    Ok(())
}

/// Descriptors belong to the whole process, so the test goes on in one of its own.
#[tokio::test]
async fn no_file_stays_on_a_standard_descriptor() -> Result<()> {
    const IS_ALONE: &str = "FINGERTIP_TEST_IS_ALONE";
    if env::var_os(IS_ALONE).is_none() {
        let mut alone = Command::new(env::current_exe()?);
        alone.args(["--exact", "files::no_file_stays_on_a_standard_descriptor"]);
        let said = String::from_utf8(alone.env(IS_ALONE, "1").output()?.stdout)?;
        assert!(said.contains("1 passed"), "{said}");
        return Ok(());
    }
    #[allow(unsafe_code)]
    // SAFETY: the parent opened standard input, and nothing in this process uses it.
    drop(unsafe { OwnedFd::from_raw_fd(0) });

    let rig = Rig::new(1)?;
    let mut machine = rig.boot()?.machine;
    let mut builder = machine.get_snapshot_builder().await;
    let _held = (
        builder.build_snapshot().await?,
        machine.get_current_snapshot().await?,
        machine.begin_receiving_snapshot().await?,
    );
    // The system gives out the lowest descriptor that is free.
    assert_eq!(fs::File::open(rig.path("files"))?.as_raw_fd(), 0);
    Ok(())
}
