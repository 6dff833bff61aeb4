//! The database at one commit, as a checkpoint holds it or as replaying the log makes it.

use std::path::Path;
use std::sync::Arc;

use super::catalog::Catalog;
use super::entry::{Entries, Entry};
use crate::error::{Error, Fallible};
use crate::index::{BadStep, Geometry, TableId, Target, Tree, TreeState, apply, prefetch_for};
use crate::pager::{Edit, Stored, Version};
use crate::search::Cpu;
use crate::wal::{Found, LogPosition};

/// Replay fetches a step's page this many entries before it is needed.
const LOOKAHEAD: usize = 4;

/// All tables at one commit. It never changes.
#[derive(Clone)]
pub struct State {
    /// Their pages.
    pub version: Arc<Version>,
    /// Their names and roots.
    pub catalog: Catalog,
    /// The number of the last commit.
    pub commit: u64,
    /// Where the log's record of the next commit is expected.
    pub log_position: LogPosition,
    /// The instruction set for searches.
    pub cpu: Cpu,
}

fn undecodable(file: &Path, what: String, cause: BadStep) -> Box<Error> {
    Box::new(match cause {
        BadStep::Malformed => Error::corrupt(file, format!("in {what}, {cause}")),
        BadStep::Unknown { .. } => Error::unsupported(file, format!("{cause} (in {what})")),
    })
}

impl State {
    /// The state that a checkpoint holds. A database with no checkpoint yet gets `geometry`.
    pub fn of_checkpoint(stored: Arc<Stored>, geometry: Geometry, cpu: Cpu) -> Fallible<Self> {
        let header = *stored.header();
        let catalog = match header.manifest.some() {
            Some(_) => Catalog::decode(stored.catalog()).map_err(|cause| {
                undecodable(stored.file().file().path(), "the catalog".into(), cause)
            })?,
            None => Catalog::new(geometry),
        };
        let log_position = header.log.map_or(LogPosition::START, |log| LogPosition {
            offset: log.offset,
            sequence: log.sequence,
        });
        Ok(Self {
            version: Version::open(stored)?,
            catalog,
            commit: header.commit,
            log_position,
            cpu,
        })
    }

    /// A table's tree.
    #[inline]
    pub fn tree(&self, table: TableId) -> Tree<'_> {
        Tree {
            pages: self.version.pages(),
            state: self.catalog.tree(table),
            cpu: self.cpu,
        }
    }

    /// Starts replaying records of the log at `log` onto this state, which must be the newest.
    pub fn replay<'a>(&self, log: &'a Path) -> Replay<'a> {
        Replay {
            log,
            edit: Edit::new(self.version.clone()),
            state: self.clone(),
        }
    }
}

/// Commits being applied from the log. After an error it can only be dropped.
pub struct Replay<'a> {
    log: &'a Path,
    edit: Edit,
    state: State,
}

impl Replay<'_> {
    /// Applies one commit.
    pub fn apply(&mut self, record: &Found<'_>) -> Fallible<()> {
        let Self {
            log,
            edit,
            state:
                State {
                    catalog,
                    commit,
                    cpu,
                    ..
                },
        } = self;
        let place = || format!("record {} at byte {}", record.at.sequence, record.at.offset);
        let misfit =
            |cause: &str| Box::new(Error::corrupt(log, format!("in {}, {cause}", place())));
        let (mut tree, geometry) = (TreeState::default(), catalog.geometry);
        // The selection outlasts a drop, since a new table may take the same id.
        let mut selected = TableId::default();
        let mut entries = Entries(record.payload);
        let mut ahead = Entries(record.payload).skip(LOOKAHEAD);
        while let Some(entry) = entries.next() {
            if let Some(Ok(Entry::Step(step))) = ahead.next() {
                prefetch_for(edit.pages(), &step);
            }
            let entry = entry.map_err(|cause| undecodable(log, place(), cause))?;
            if let Entry::Step(step) = &entry {
                if tree.table == TableId::default() {
                    return Err(misfit("a step is about no table"));
                }
                apply(
                    &mut Target {
                        edit,
                        state: &mut tree,
                        geometry: &geometry,
                        cpu: *cpu,
                    },
                    step,
                )?;
                continue;
            }
            catalog.set_tree(&tree);
            match entry {
                Entry::Select(table) => selected = table,
                Entry::Commit(number) if number == *commit + 1 && entries.0.is_empty() => {
                    *commit = number;
                    return Ok(());
                }
                Entry::Commit(number) => {
                    return Err(misfit(&format!(
                        "expected commit {} at the end, found {number}",
                        *commit + 1
                    )));
                }
                change if change.apply(catalog) => {}
                _ => return Err(misfit("a change does not fit the catalog")),
            }
            tree = *catalog.tree(selected);
        }
        Err(misfit("the commit is missing"))
    }

    /// The state after the commits so far. The log's next record is expected at `log_position`.
    pub fn finish(self, log_position: LogPosition) -> Fallible<State> {
        self.edit.validate()?;
        if !self.state.catalog.is_complete() {
            return Err(Error::corrupt(self.log, "it leaves a table without a tree").into());
        }
        Ok(State {
            version: self.edit.commit(),
            log_position,
            ..self.state
        })
    }
}
