//! Frames on their way to the file. A thread sums and writes them while the transaction goes on.
#![allow(unsafe_code)]

use std::ptr::NonNull;
use std::sync::Arc;

use crate::error::Fallible;
use crate::pager::file::manifest::Location;
use crate::pager::memory::block::Frame;
use crate::pager::page::{Object, PageId};
use crate::pager::policy::{FEWEST_SPILLED_BY_THREAD, LONGEST_SPILL_WRITE};
use crate::pager::space::allocator::Allocator;
use crate::sync::{
    Mutex, lock,
    thread::{self, JoinHandle},
};

type Frames = Vec<(PageId, NonNull<Frame>)>;

struct Work {
    frames: Frames,
    /// Places that earlier batches no longer need. Whoever writes the batch takes them.
    outdated: Mutex<Vec<Location>>,
    allocator: Arc<Mutex<Allocator>>,
}

// SAFETY: the frames are plain memory, which nothing changes or frees while the work can be done.
unsafe impl Send for Work {}
// SAFETY: as above.
unsafe impl Sync for Work {}

impl Work {
    fn write(&self) -> Fallible<Vec<Location>> {
        let allocator = &mut lock(&self.allocator);
        allocator.retire_all(std::mem::take(&mut lock(&self.outdated)))?;
        let mut locations = Vec::with_capacity(self.frames.len());
        for frames in self.frames.chunks(LONGEST_SPILL_WRITE) {
            for (_, frame) in frames {
                // SAFETY: whoever started the batch vouched for the frame.
                locations.push(allocator.put(Object::Page(unsafe { &frame.as_ref().page }))?);
            }
            allocator.drain()?;
        }
        Ok(locations)
    }
}

/// Joins its thread when it drops, so that none outlives the frames.
struct Worker(Option<JoinHandle<Fallible<Vec<Location>>>>);

pub(super) struct Batch {
    work: Arc<Work>,
    worker: Worker,
}

impl Batch {
    /// Without a thread, the pages are written when the batch is finished.
    ///
    /// # Safety
    /// The frames stay alive and unchanged until the batch is dropped.
    pub unsafe fn start(
        frames: Frames,
        outdated: Vec<Location>,
        allocator: Arc<Mutex<Allocator>>,
        in_background: bool,
    ) -> Self {
        let work = Arc::new(Work {
            frames,
            outdated: Mutex::new(outdated),
            allocator,
        });
        let thread = (in_background && work.frames.len() >= FEWEST_SPILLED_BY_THREAD).then(|| {
            let (work, builder) = (work.clone(), thread::Builder::new());
            builder
                .name("fingertip-spill".into())
                .spawn(move || work.write())
        });
        Self {
            work,
            worker: Worker(thread.and_then(Result::ok)),
        }
    }

    pub fn frames(&self) -> &[(PageId, NonNull<Frame>)] {
        &self.work.frames
    }

    /// Where each frame is in the file.
    pub fn finish(&mut self) -> Fallible<Vec<Location>> {
        match self.worker.0.take().map(JoinHandle::join) {
            Some(joined) => joined.unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            None => self.work.write(),
        }
    }

    /// The frames, once no thread reads them.
    pub fn into_frames(self) -> Frames {
        drop(self.worker);
        let work = Arc::into_inner(self.work);
        work.expect("the thread has ended").frames
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        // The edit is being dropped, so nobody needs the outcome.
        let _ = self.0.take().map(JoinHandle::join);
    }
}
