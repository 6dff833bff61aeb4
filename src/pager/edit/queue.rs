//! The chunks of the page table in which a spilling edit may have frames.

use std::collections::VecDeque;

/// Each chunk is listed once, in the order in which it gained its first frame.
#[derive(Default)]
pub(super) struct ChunkQueue {
    order: VecDeque<usize>,
    is_listed: Vec<bool>,
}

impl ChunkQueue {
    pub fn push(&mut self, chunk: usize) {
        if chunk >= self.is_listed.len() {
            self.is_listed.resize(chunk + 1, false);
        }
        if !std::mem::replace(&mut self.is_listed[chunk], true) {
            self.order.push_back(chunk);
        }
    }

    pub fn pop(&mut self) -> Option<usize> {
        let chunk = self.order.pop_front()?;
        self.is_listed[chunk] = false;
        Some(chunk)
    }
}
