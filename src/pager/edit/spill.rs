//! Writing an edit's pages to the file ahead of its checkpoint, when they do not fit in memory.

use std::ptr::NonNull;
use std::sync::Arc;

use super::Edit;
use super::batch::Batch;
use super::queue::ChunkQueue;
use crate::error::Fallible;
use crate::pager::arena::Block;
use crate::pager::frames::Frame;
use crate::pager::manifest::StoredEntry;
use crate::pager::page::{Object, PageId};
use crate::pager::placer::{Placement, Placer};
use crate::pager::spilled::Spilled;
use crate::pager::stored;
use crate::pager::table::Slot;
use crate::sync::{Mutex, lock};

/// What an edit keeps once it has begun to spill.
pub(super) struct Spill {
    placer: Arc<Mutex<Placer>>,
    /// Whether a batch may have a thread of its own.
    in_background: bool,
    spilled: Spilled,
    /// Spilled, and changed or freed since.
    outdated: Vec<StoredEntry>,
    /// The edit reads these frames as if they were in the map, so it copies one to change it.
    batch: Option<Batch>,
    /// Has every chunk with a frame that no batch has taken.
    queue: ChunkQueue,
}

impl Spill {
    /// Notes that the id names a new frame.
    pub fn note_frame(&mut self, id: PageId) {
        self.queue.push(id.chunk());
    }

    /// Notes that the id no longer names what may have been spilled under it.
    pub fn forget(&mut self, id: PageId) {
        self.outdated.extend(self.spilled.take(id));
    }

    /// Waits for the batch's thread, and gives the frames that the edit still has to free.
    pub fn abandon(self) -> impl Iterator<Item = Block> {
        let frames = self.batch.into_iter().flat_map(Batch::into_frames);
        frames.map(|(_, frame)| Block::Frame(frame))
    }
}

impl Edit {
    /// Whether [`Self::start_spilling`] has been called.
    pub fn is_spilling(&self) -> bool {
        self.spill.is_some()
    }

    /// Lets the edit write to the file. It must then commit by a checkpoint that has this placer.
    pub fn start_spilling(&mut self, placer: Placer, in_background: bool) {
        assert!(!self.is_spilling());
        let mut queue = ChunkQueue::default();
        self.claimed.iter().for_each(|&chunk| queue.push(chunk));
        self.spill = Some(Spill {
            placer: Arc::new(Mutex::new(placer)),
            in_background,
            spilled: Spilled::default(),
            outdated: Vec::new(),
            batch: None,
            queue,
        });
    }

    fn spill_mut(&mut self) -> &mut Spill {
        self.spill.as_mut().expect("the edit has begun to spill")
    }

    /// Makes an extent under an unused id straight in the file.
    pub fn create_extent_in_file(&mut self, id: PageId, bytes: &[u8]) -> Fallible<()> {
        self.admit(id)?;
        self.claim(id)?;
        self.settle_spill()?;
        let entry = lock(&self.spill_mut().placer).put(Object::Extent(bytes))?;
        self.point_to_file(&[(id, entry)])
    }

    /// Moves frames to the file until the edit counts for at most `keep`, and starts to move
    /// `ahead` bytes more, which count until the next call. Gives how many chunks it searched.
    pub fn spill(&mut self, keep: usize, ahead: usize) -> Fallible<u64> {
        self.finish_batch()?;
        let mut searched = 0;
        if self.charge > keep {
            searched = self.start_batch(keep)?;
            self.finish_batch()?;
        }
        Ok(searched + self.start_batch(self.charge.saturating_sub(ahead))?)
    }

    /// Writes extents at once and makes a batch of pages, so that `keep` is left once it is finished.
    fn start_batch(&mut self, keep: usize) -> Fallible<u64> {
        let placer = self.spill_mut().placer.clone();
        let (mut frames, mut searched) = (Vec::new(), 0);
        while self.charge > keep + frames.len() * size_of::<Frame>() {
            let chunk = self.spill_mut().queue.pop();
            let chunk = chunk.expect("a frame that counts is in a queued chunk");
            let mut extents = Vec::new();
            searched += 1;
            for id in PageId::all_in(chunk) {
                if let Some(page) = self.pages.table.own_page(id) {
                    frames.push((id, page.cast::<Frame>()));
                } else if self.pages.table.has_frame(id, true) {
                    self.settle_spill()?;
                    let extent = Object::Extent(self.pages.extent(id)?);
                    extents.push((id, lock(&placer).put(extent)?));
                }
            }
            self.point_to_file(&extents)?;
        }
        for &(id, frame) in &frames {
            // SAFETY: the chunk is claimed. The batch owns the frame from here on, and it is freed
            // only once no slot names it, or with the edit.
            unsafe {
                let page = Object::Page(&frame.as_ref().page);
                self.pages.table.set(id, Slot::mapped(page));
            }
        }
        let spill = self.spill_mut();
        let outdated = std::mem::take(&mut spill.outdated);
        // SAFETY: a slot that reads as mapped is never written through, and the frames are freed
        // only after the batch has given them back.
        spill.batch = Some(unsafe { Batch::start(frames, outdated, placer, spill.in_background) });
        Ok(searched)
    }

    /// Waits until the batch is written, and frees its frames.
    fn finish_batch(&mut self) -> Fallible<()> {
        let Some(Spill {
            batch: Some(batch),
            outdated,
            ..
        }) = &mut self.spill
        else {
            return Ok(());
        };
        let (entries, mut unchanged) = (batch.finish()?, Vec::new());
        for (&(id, frame), entry) in batch.frames().iter().zip(entries) {
            match self.pages.ready(id).map(NonNull::from) == Some(frame.cast()) {
                true => unchanged.push((id, entry)),
                false => outdated.push(entry),
            }
        }
        self.point_to_file(&unchanged)?;
        let batch = self.spill_mut().batch.take();
        let mut arena = lock(&self.parent.arena);
        for (_, frame) in batch.into_iter().flat_map(Batch::into_frames) {
            self.charge -= size_of::<Frame>();
            // SAFETY: only this edit could see the frame, and no slot names it now.
            unsafe { arena.free(Block::Frame(frame)) };
        }
        Ok(())
    }

    /// Finishes the batch, and gives the placer every outdated place.
    fn settle_spill(&mut self) -> Fallible<()> {
        self.finish_batch()?;
        let spill = self.spill_mut();
        lock(&spill.placer).retire_all(std::mem::take(&mut spill.outdated))
    }

    fn point_to_file(&mut self, written: &[(PageId, StoredEntry)]) -> Fallible<()> {
        if written.is_empty() {
            return Ok(());
        }
        let end = {
            let mut placer = lock(&self.spill_mut().placer);
            placer.drain()?;
            placer.end()
        };
        let region = self.pages.base.file().region(end)?;
        for &(id, entry) in written {
            // SAFETY: the run has just been written. The placer gets it back only after the slot
            // is replaced, which takes `&mut self` and so ends every borrow of the bytes.
            let object =
                unsafe { region.bytes(entry.run()) }.and_then(|bytes| stored::object(entry, bytes));
            let object = object.ok_or_else(|| {
                self.pages
                    .corrupt(id, "it does not read back as it was written")
            })?;
            self.replace(id, Slot::mapped(object), 0);
            self.spill_mut().spilled.set(id, entry);
        }
        Ok(())
    }

    /// Ends the spilling, if there was any, and gives what its checkpoint needs.
    pub fn finish_spilling(&mut self) -> Fallible<Option<(Placer, Spilled)>> {
        if self.is_spilling() {
            self.settle_spill()?;
        }
        Ok(self.spill.take().map(|spill| {
            let placer = Arc::into_inner(spill.placer).and_then(|placer| placer.into_inner().ok());
            let mut placer = placer.expect("every batch has ended well");
            placer.placement = Placement::Fast;
            (placer, spill.spilled)
        }))
    }
}
