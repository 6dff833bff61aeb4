//! A simulated mapping: anonymous memory that is kept equal to a file's cache.
//!
//! Only the file's own pages are accessible or take up memory.

#![allow(unsafe_code)]

use std::io;
use std::sync::Arc;

use memmap2::{MmapOptions, MmapRaw};

use crate::disk::{Mapping, os};

#[derive(Debug)]
pub(super) struct View {
    memory: Arc<MmapRaw>,
    /// How much of the file it shows. All memory past that is zero.
    shown: usize,
}

impl View {
    /// A view of a file that holds `content`, and a mapping of its first `len` bytes.
    pub fn new(content: &[u8], len: usize) -> io::Result<(Self, Mapping)> {
        let reserved = len.max(1).checked_next_multiple_of(os::page_size());
        let reserved = reserved.ok_or(io::ErrorKind::OutOfMemory)?;
        let mut options = MmapOptions::new();
        let memory = options.len(reserved).no_reserve_swap().map_anon()?;
        let memory = Arc::new(MmapRaw::from(memory));
        os::set_accessible(&memory, 0..reserved, false)?;
        let mapping = Mapping::new(memory.clone(), len);
        let mut view = Self { memory, shown: 0 };
        view.show(content);
        Ok((view, mapping))
    }

    /// Another mapping of the same memory, if that is long enough.
    pub fn map(&self, len: usize) -> Option<Mapping> {
        (len <= self.memory.len()).then(|| Mapping::new(self.memory.clone(), len))
    }

    /// If not, every read through its mappings has ended.
    pub fn is_mapped(&mut self) -> bool {
        Arc::get_mut(&mut self.memory).is_none()
    }

    /// Replaces all that it shows.
    pub fn show(&mut self, content: &[u8]) {
        self.resize(content.len());
        self.write(0, content);
    }

    /// Follows a change of the file's length.
    pub fn resize(&mut self, file_len: usize) {
        let shown = file_len.min(self.memory.len());
        if shown < self.shown {
            self.write(shown, &vec![0; self.shown - shown]);
        }
        let [old, new] = [self.shown, shown].map(|len| len.next_multiple_of(os::page_size()));
        if old != new {
            os::set_accessible(&self.memory, old.min(new)..old.max(new), new > old)
                .expect("the simulator has memory for its files");
        }
        self.shown = shown;
    }

    /// Follows a write inside the file.
    pub fn write(&mut self, offset: usize, bytes: &[u8]) {
        let len = bytes.len().min(self.shown.saturating_sub(offset));
        if len > 0 {
            let target = self.memory.as_mut_ptr().wrapping_add(offset);
            // SAFETY: the target lies within `shown`, which is mapped and writable. As with a real
            // file, whoever writes must see to it that no one holds a slice of those bytes, so
            // `bytes` is not such a slice.
            unsafe { target.copy_from_nonoverlapping(bytes.as_ptr(), len) };
        }
    }
}
