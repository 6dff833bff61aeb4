//! A growing pool's next slab, which a thread touches ahead of its use.
//!
//! The first touch of a huge page clears 2 MiB, and in a virtual machine may wait milliseconds for
//! the host. A commit should pay for neither.

use std::io;
use std::thread::{self, JoinHandle};

use crate::disk::Slab;

#[derive(Default)]
pub(in crate::pager) struct NextSlab(Option<JoinHandle<io::Result<Slab>>>);

impl NextSlab {
    /// A slab of `len` bytes, which is the same in every call. It never waits for the thread.
    pub fn take(&mut self, len: usize) -> io::Result<Slab> {
        let ready = self.0.take_if(|thread| thread.is_finished());
        let ready = ready.and_then(|thread| thread.join().ok()?.ok());
        if self.0.is_none() {
            let builder = thread::Builder::new().name("fingertip-memory".into());
            self.0 = builder.spawn(move || Slab::touched(len)).ok();
        }
        ready.map_or_else(|| Slab::new(len), Ok)
    }
}

impl Drop for NextSlab {
    fn drop(&mut self) {
        // Nobody needs the slab, or the reason why there is none.
        let _ = self.0.take().map(JoinHandle::join);
    }
}
