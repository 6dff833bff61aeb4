//! Writing one state as a new, compact database file.

use std::path::Path;
use std::sync::Arc;

use super::checkpointer::Checkpointer;
use super::state::State;
use crate::disk::FileSystem;
use crate::error::Fallible;
use crate::index::page::validate;
use crate::pager::{DataFile, Header, Place, Placement, Scope, Stored};

/// Creates the file `path` and syncs its content. Pages keep their ids, so fingers land in the copy.
pub fn write_copy(state: &State, fs: &FileSystem, path: &Path) -> Fallible<()> {
    let source = state.version.pages().base().file().file();
    let file = DataFile::new(source.create_like(path)?, validate);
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
