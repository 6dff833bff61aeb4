//! Opens a database as far as it goes: the headers, then the checkpoint, then the log.

use std::path::Path;
use std::sync::Arc;

use super::{LogView, Problems};
use crate::engine::{Settings, Sighting, State, Verdict, open_data_file, read_beside_writer};
use crate::error::{Error, Result};
use crate::pager::{Checkpoint, DataFile, Header, HeaderCopies, PAGE_SIZE, Place};

/// Both files at one moment. Nothing is ever written to them.
pub struct Inspection {
    /// The data file.
    pub file: Arc<DataFile>,
    /// Its length.
    pub data_len: u64,
    /// Both copies of its header.
    pub copies: HeaderCopies,
    /// The copy that counts, if one is usable.
    pub header: Option<Header>,
    /// The log.
    pub log: LogView,
    /// What the data file alone holds, if its manifest can be read.
    pub checkpoint: Option<State>,
    /// The checkpoint with as many of the log's records as could be replayed.
    pub newest: Option<State>,
}

impl Inspection {
    /// Fails only if the data file cannot be read at all. Whatever else would keep the database
    /// from opening is among the problems.
    pub fn open(path: &Path) -> Result<(Self, Problems)> {
        let settings = Settings::default();
        let (file, log_path) = open_data_file(&settings.fs, path)?;
        let copy_log = |header: Option<&Header>| {
            let mut problems = Problems::default();
            (
                LogView::read(&settings.fs, &log_path, header, &mut problems),
                problems,
            )
        };
        let open = |sighting, (log, mut problems): (LogView, Problems)| match Self::of(
            &file,
            sighting,
            log,
            &settings,
            &mut problems,
        ) {
            Ok(inspection) if problems.is_empty() => Verdict::Sound(Ok((inspection, problems))),
            doubtful => Verdict::Suspect(doubtful.map(|inspection| (inspection, problems))),
        };
        let (mut inspection, mut problems) = read_beside_writer(&file, copy_log, open)??;
        inspection.newest = (inspection.log).replay(inspection.checkpoint.as_ref(), &mut problems);
        Ok((inspection, problems))
    }

    /// All but the replay of the log.
    fn of(
        file: &Arc<DataFile>,
        sighting: Sighting,
        mut log: LogView,
        settings: &Settings,
        problems: &mut Problems,
    ) -> Result<Self> {
        let pinned = problems.absorb(sighting.pinned);
        let header = pinned.as_ref().map(|(header, _)| *header);
        log.verify_end(problems);
        let data_len = file.file().size()?;
        let checkpoint = pinned.and_then(|(header, pin)| {
            let header = within_file(file, header, data_len, problems);
            let checkpoint = problems.absorb(Checkpoint::open(file, header, Some(pin)))?;
            problems.absorb(State::of_checkpoint(Arc::new(checkpoint), settings))
        });
        Ok(Self {
            file: file.clone(),
            data_len,
            copies: sighting.copies,
            header,
            log,
            checkpoint,
            newest: None,
        })
    }
}

/// The header, ending where the file does if that is cut short, so that the rest can be read.
fn within_file(file: &DataFile, header: Header, len: u64, problems: &mut Problems) -> Header {
    let expected = header.end.offset();
    if len >= expected {
        return header;
    }
    let cause = format!("it is cut short: expected {expected} bytes, found {len}");
    problems.add(Error::corrupt(file.file().path(), cause));
    let end = Place((len / PAGE_SIZE as u64) as u32);
    Header { end, ..header }
}
