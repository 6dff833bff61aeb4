//! The open transaction's steps, gathered in the one log record that will commit them.

use super::policy::JOURNAL_RESERVE;
use crate::index::{Encoder, Step, TableId};
use crate::wal::Record;

/// The steps so far, unless there were too many to log.
pub struct Journal {
    record: Record,
    limit: usize,
    /// Up to this length the record is within the limit, and has memory for another entry.
    room: usize,
    /// The table that the last step was about.
    selected: TableId,
    changed: bool,
    given_up: bool,
}

/// Where a journal stood.
pub(super) struct JournalMark {
    /// That of the record's whole buffer.
    len: usize,
    selected: TableId,
    changed: bool,
}

impl Journal {
    /// The code of the entry that says which table the steps after it are about.
    pub const SELECT: u8 = 0x01;

    pub(super) fn new(limit: usize) -> Self {
        Self {
            record: Record::default(),
            limit,
            room: 0,
            selected: TableId::default(),
            changed: false,
            given_up: false,
        }
    }

    #[inline(always)]
    pub(super) fn record(&mut self, table: TableId, step: &Step<'_>) {
        let large = match step {
            Step::Value { bytes, .. } => Some(bytes.len()),
            Step::Append { keys, values, .. } => Some(keys.len() + values.len()),
            _ => None,
        };
        if let Some(len) = large.filter(|len| self.record.payload_len() + len > self.room) {
            self.grow(len);
        }
        let newly_selected = std::mem::replace(&mut self.selected, table) != table;
        self.write(
            #[inline(always)]
            |out| {
                if newly_selected {
                    out.u8(Self::SELECT).u32(table.0);
                }
                step.encode(out);
            },
        );
    }

    /// Adds an entry.
    #[inline(always)]
    pub fn write(&mut self, encode: impl FnOnce(&mut Encoder<'_>)) {
        self.changed = true;
        if !self.given_up {
            encode(&mut Encoder(self.record.payload_mut()));
            if self.record.payload_len() > self.room {
                self.grow(0);
            }
        }
    }

    /// Makes room for `more` bytes, or gives up at the limit or for lack of memory.
    #[cold]
    fn grow(&mut self, more: usize) {
        let len = self.record.payload_len();
        let fits = !self.given_up && len + more <= self.limit;
        // It doubles, but not past the limit.
        let more = more.max(len.min(self.limit.saturating_sub(len)));
        let bytes = self.record.payload_mut();
        if !fits || bytes.try_reserve_exact(more + JOURNAL_RESERVE).is_err() {
            return self.give_up();
        }
        let spare = bytes.capacity() - bytes.len() - JOURNAL_RESERVE;
        self.room = self.limit.min(self.record.payload_len() + spare);
    }

    /// Stops recording. The transaction must then commit by a checkpoint.
    #[cold]
    pub fn give_up(&mut self) {
        (self.record, self.changed, self.given_up) = (Record::default(), true, true);
        self.room = 0;
    }

    /// Whether the transaction has changed anything.
    pub fn has_changes(&self) -> bool {
        self.changed
    }

    /// The record, unless recording has stopped.
    pub fn finished(&mut self) -> Option<&mut Record> {
        (!self.given_up).then_some(&mut self.record)
    }

    pub(super) fn mark(&mut self) -> JournalMark {
        JournalMark {
            len: self.record.payload_mut().len(),
            selected: self.selected,
            changed: self.changed,
        }
    }

    /// Forgets the entries after `mark`. Once recording has stopped, it stays so.
    pub(super) fn roll_back(&mut self, mark: &JournalMark) {
        if !self.given_up {
            self.record.payload_mut().truncate(mark.len);
            (self.selected, self.changed) = (mark.selected, mark.changed);
        }
    }

    pub(super) fn clear(&mut self) {
        self.record.clear();
        (self.selected, self.changed, self.given_up) = (TableId::default(), false, false);
    }
}
