//! What a run does after a crash or a failure: it opens the files again and judges what it finds.

use std::path::Path;

use fingertip::unstable::disk::Access;
use fingertip::unstable::pager::{HeaderCopies, PAGE_SIZE};
use fingertip::unstable::{OptionsExt, SimDisk, state_of};
use fingertip::{Database, Options};

use super::run::{BACKUP_PATH, Handles, LOG_PATH, PATH, Run};
use super::script::Setback;
use super::tally::{Stage, Stages};
use crate::common::{TestResult, assert_sound, open};

const SECTOR: u64 = 512;

pub fn open_on(disk: &SimDisk, options: Options, path: &str) -> fingertip::Result<Database> {
    open(options.file_system(disk.file_system()), Path::new(path))
}

impl Run {
    pub(super) fn open_read_only(&self, path: &str) -> fingertip::Result<Database> {
        let options = self.setup.options(self.openings).read_only(true);
        open_on(&self.disk, options, path)
    }

    /// Ends all faults but the one that the setup has planned, and makes room.
    pub(super) fn heal(&mut self) {
        self.disk.heal();
        self.disk.set_capacity(u64::MAX);
        self.is_full = false;
        if let Some((at, fault)) = self.setup.strike
            && let Some(calls) = at.checked_sub(self.disk.counts().calls)
        {
            self.disk.inject(calls, fault);
        }
    }

    pub(super) fn count_crash(&mut self, stage: Option<Stage>) {
        let unsynced = &self.history.commits[self.history.durable + 1..];
        let open = self.handles.tx.iter().map(|(_, commit)| commit);
        let steps = unsynced.iter().flat_map(|commit| &commit.stages);
        let mut stages: Stages = steps
            .copied()
            .filter(|&stage| stage != Stage::Spill)
            .collect();
        stages.extend(open.flat_map(|commit| &commit.stages));
        stages.extend(stage);
        stages.extend(self.handles.is_checkpointing.then_some(Stage::Checkpoint));
        self.tally.crashes += 1;
        stages.into_iter().for_each(|stage| self.tally.count(stage));
    }

    /// Lets go of everything and opens the database, as often as faults make that fail.
    pub fn recover(&mut self) {
        self.handles = Handles::default();
        let has_crashed = self.disk.is_halted();
        let mut has_tried = false;
        let db = loop {
            self.restart(has_tried);
            self.heal();
            if let Some(setback) = self.setbacks.pop_front() {
                self.arrange(setback);
            }
            has_tried = true;
            self.at_opening = self.disk.counts();
            let opened = open_on(&self.disk, self.setup.options(self.openings), PATH);
            match opened {
                Ok(db) if !self.disk.is_halted() => break db,
                Ok(_) => {}
                Err(error) => drop(self.excuse(error.into(), self.at_opening)),
            }
            if self.disk.is_halted() {
                self.count_crash(Some(Stage::Recovery));
            }
        };
        self.openings += 1;
        self.disk.heal();
        self.history.resume(&db).expect("the recovered data");
        if has_crashed && is_rebuilding(&db) {
            self.tally.count(Stage::Rebuild);
        }
        self.handles.db = Some(db);
        self.heal();
    }

    fn arrange(&self, setback: Setback) {
        let (path, start) = match setback {
            Setback::Fault(calls, fault) => return self.disk.inject(calls.into(), fault),
            Setback::BadHeader(copy) => (PATH, u64::from(copy) * PAGE_SIZE as u64),
            Setback::BadLog(sector) => (LOG_PATH, u64::from(sector) * SECTOR),
        };
        if self.exists(path) {
            self.disk.set_unreadable(path, start..start + SECTOR);
        }
    }

    fn exists(&self, path: &str) -> bool {
        self.disk
            .paths()
            .iter()
            .any(|found| found == Path::new(path))
    }

    /// If the process has ended, starts another, and looks at the files as it left them.
    ///
    /// After a crash `in_recovery` it always reads them, since the next attempt may crash too.
    pub(super) fn restart(&mut self, in_recovery: bool) {
        if !self.disk.is_halted() {
            return;
        }
        self.disk.restart();
        self.disk.heal();
        if self.disk.counts().power_cuts > self.at_opening.power_cuts {
            self.history.note_power_cut();
            self.ruin_header();
        }
        let before = self.disk.counts();
        self.judge_backup().expect("the backup");
        // A creation that was cut off leaves nothing to read.
        if (self.setup.reads_first || in_recovery) && self.openings > 0 {
            let db = self.open_read_only(PATH).expect("a read-only opening");
            let seen = self.history.judge(&db).expect("the data, read-only");
            // A commit that was never acknowledged may be in only the header that is to go bad.
            if !(self.setbacks.iter()).any(|setback| matches!(setback, Setback::BadHeader(_))) {
                self.history.acknowledged = seen;
            }
        }
        let after = self.disk.counts();
        assert_eq!((after.writes, after.syncs), (before.writes, before.syncs));
    }

    fn ruin_header(&self) {
        let (Some(copy), Some(mut bytes)) = (self.setup.ruined_header, self.disk.read_file(PATH))
        else {
            return;
        };
        let file = self.disk.file_system().open(Path::new(PATH), Access::Read);
        let headers = file.and_then(|file| HeaderCopies::read(&file));
        if headers.expect("the headers").copies[1 - copy].is_ok() {
            bytes[copy * PAGE_SIZE..][..PAGE_SIZE].fill(0xa5);
            self.disk.write_file(PATH, &bytes);
        }
    }

    /// A backup is whole or absent, and not absent once it has been acknowledged.
    fn judge_backup(&self) -> TestResult {
        let exists = self.exists(BACKUP_PATH);
        if let Some(backup) = self
            .backup
            .as_ref()
            .filter(|backup| backup.is_acknowledged || exists)
        {
            let copy = self.open_read_only(BACKUP_PATH)?;
            backup.commit.compare(&copy.read()?)?;
            assert_sound(&copy);
        }
        Ok(())
    }
}

fn is_rebuilding(db: &Database) -> bool {
    let snapshot = db.read().expect("a snapshot");
    let catalog = &state_of(&snapshot).catalog;
    let trees = catalog
        .tables()
        .map(|(_, definition)| catalog.tree(definition.table));
    trees
        .flat_map(|tree| tree.busy)
        .any(|node| node.some().is_some())
}
