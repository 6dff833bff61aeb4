//! Checks a checkpoint as the file holds it: both headers, every checksum, and the use of every place.

use super::{CheckReport, Marks};
use crate::error::Fallible;
use crate::pager::{Checkpoint, HeaderCopies, Location, PageId, Place, Run};

struct Places<'a> {
    checkpoint: &'a Checkpoint,
    used: Marks,
    report: &'a mut CheckReport,
}

impl Places<'_> {
    /// Gives whether the run is within the file and had no other use.
    fn claim(&mut self, owner: PageId, what: &str, run: Run) -> bool {
        let end = self.checkpoint.header().end;
        let cause = if run.start < Place::FIRST || run.end() > end {
            format!(
                "expected {what} before place {}, found it at {} to {}",
                end.0,
                run.start.0,
                run.end().0
            )
        } else if let Some(place) = (run.start.0..run.end().0).find(|&place| !self.used.add(place))
        {
            format!("expected {what} to be the only use of place {place}, found another")
        } else {
            return true;
        };
        self.report.add(None, owner, cause);
        false
    }

    fn claim_location(&mut self, owner: PageId, what: &str, location: Location) -> bool {
        let number = self.checkpoint.header().checkpoint;
        if location.birth() > number {
            self.report.add(
                None,
                owner,
                format!(
                    "expected {what} from checkpoint {number} or before, found {}",
                    location.birth()
                ),
            );
        }
        self.claim(owner, what, location.run())
    }

    fn check_chunk(&mut self, index: usize) -> Fallible<()> {
        let checkpoint = self.checkpoint;
        let Some(chunk) = self.report.absorb(None, checkpoint.chunk(index))?.flatten() else {
            return Ok(());
        };
        for (id, location) in PageId::all_in(index)
            .zip(chunk)
            .filter(|(_, location)| **location != Location::default())
        {
            if id == PageId::NONE || id.0 >= checkpoint.header().id_limit {
                self.report.add(
                    None,
                    id,
                    "expected no entry for this id in the page table, found one",
                );
            } else if self.claim_location(id, "the page", *location) {
                self.report.absorb(None, checkpoint.load(id))?;
            }
        }
        Ok(())
    }
}

pub(super) fn check(checkpoint: &Checkpoint, report: &mut CheckReport) -> Fallible<()> {
    // A live writer may tear one read of a copy, but not two in the same way.
    let read = || HeaderCopies::read(checkpoint.file().file());
    let reads = [read()?, read()?, read()?];
    for copy in 0..2 {
        if let [Err(cause), Err(_), Err(_)] = reads.map(|read| read.copies[copy]) {
            report.add(
                None,
                PageId::NONE,
                format!("expected header {copy} to be whole, but {cause}"),
            );
        }
    }
    if report.absorb(None, checkpoint.verify_afresh())?.is_none() {
        return Ok(());
    }
    let header = checkpoint.header();
    let mut places = Places {
        checkpoint,
        used: Marks::below(header.end.0),
        report,
    };
    if let Some(manifest) = header.manifest.some() {
        places.claim_location(PageId::NONE, "the manifest", manifest);
    }
    for (index, location) in checkpoint.directory().iter().enumerate() {
        if location.some().is_some_and(|location| {
            places.claim_location(PageId::NONE, "a chunk of the page table", location)
        }) {
            places.check_chunk(index)?;
        }
    }
    for free in checkpoint.free_runs() {
        places.claim(PageId::NONE, "a free run", free.run());
    }
    if !checkpoint
        .free_runs()
        .is_sorted_by(|first, second| first.run().end() <= second.run().start)
    {
        places.report.add(
            None,
            PageId::NONE,
            "expected the free runs in order of place",
        );
    }
    if places.report.is_ok()
        && let Some(place) = (Place::FIRST.0..header.end.0).find(|&place| !places.used.has(place))
    {
        places.report.add(
            None,
            PageId::NONE,
            format!("expected place {place} to be used or free, found it neither"),
        );
    }
    Ok(())
}
