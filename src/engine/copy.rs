//! Writing one state as a new, compact database file.

use std::path::Path;
use std::sync::Arc;

use super::checkpointer::Checkpointer;
use super::open::open_data_file;
use super::state::State;
use crate::disk::{Access, FileSystem};
use crate::error::Fallible;
use crate::pager::{Header, Place, Placement, Scope, Stored};

/// Creates the file `path` and syncs its content. Pages keep their ids, so fingers land in the copy.
pub fn write_copy(state: &State, fs: &FileSystem, path: &Path) -> Fallible<()> {
    let (file, _) = open_data_file(fs, path, Access::CreateNew)?;
    file.file().set_size(Place::FIRST.offset())?;
    let mut checkpointer = Checkpointer::new(Arc::new(Stored::open(
        &file,
        Header::new(fs.entropy()),
        None,
    )?));
    let mut flush = checkpointer.plan(
        checkpointer.placer(Placement::Low)?,
        Scope::Everything,
        state,
        None,
    );
    while !checkpointer.step(&mut flush, state.version.pages())? {}
    Ok(())
}
