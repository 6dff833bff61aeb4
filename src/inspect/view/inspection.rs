//! Opens a database as far as it goes: the headers, then the checkpoint, then the log.

use std::path::Path;
use std::sync::Arc;

use super::{LogView, Problems};
use crate::engine::{Settings, State, open_data_file, retry_while_overtaken};
use crate::error::{Error, Fallible, Result};
use crate::pager::{DataFile, Header, HeaderCopies, PAGE_SIZE, Place, ReaderLock, Stored};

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
        Ok(retry_while_overtaken(&file, || {
            Self::attempt(&file, &log_path, &settings)
        })?)
    }

    fn attempt(
        file: &Arc<DataFile>,
        log_path: &Path,
        settings: &Settings,
    ) -> Fallible<Option<(Self, Problems)>> {
        let mut problems = Problems::default();
        let copies = HeaderCopies::read(file.file())?;
        let header = problems.absorb(copies.newest(file.file()));
        let has_moved =
            || HeaderCopies::read(file.file()).map(|now| now.newest(file.file()).ok() != header);
        let lock = header.map(|header| ReaderLock::new(file, header.checkpoint));
        let lock = lock.transpose()?;
        let mut log = LogView::read(&settings.fs, log_path, header.as_ref(), &mut problems);
        if has_moved()? {
            return Ok(None);
        }
        log.verify_end(&mut problems);
        let data_len = file.file().size()?;
        let checkpoint = header.and_then(|header| {
            let header = within_file(file, header, data_len, &mut problems);
            let stored = Arc::new(problems.absorb(Stored::open(file, header, lock))?);
            problems.absorb(State::of_checkpoint(
                stored,
                settings.geometry,
                settings.cpu,
            ))
        });
        if !problems.is_empty() && has_moved()? {
            return Ok(None);
        }
        let newest = log.replay(checkpoint.as_ref(), &mut problems);
        let inspection = Self {
            file: file.clone(),
            data_len,
            copies,
            header,
            log,
            checkpoint,
            newest,
        };
        Ok(Some((inspection, problems)))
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
