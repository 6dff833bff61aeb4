//! A test's own code, run before each call to the disk.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use super::{Fault, SimDisk};
use crate::disk::SyncPurpose;
use crate::sync::thread::{self, ThreadId};

/// What a call does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CallKind {
    /// Opens or creates a file.
    Open,
    /// Makes a path absolute.
    Resolve,
    /// Removes a name.
    Remove,
    /// Gives a file another name.
    Rename,
    /// Asks which file a handle is of.
    Identify,
    /// Asks for a file's length.
    Size,
    /// Sets a file's length.
    Resize,
    /// Reads bytes.
    Read,
    /// Writes bytes.
    Write,
    /// Syncs a file or a directory.
    Sync(SyncPurpose),
    /// Maps a file.
    Map,
    /// Tries to take a lock.
    Lock,
    /// Releases a lock.
    Unlock,
    /// Looks for the locks of others.
    FindLock,
}

/// A call that is about to be made.
#[derive(Clone, Copy, Debug)]
pub struct Call<'a> {
    /// What it does.
    pub kind: CallKind,
    /// The path that it was given, or that its file was opened by. For a rename, the new one.
    pub path: &'a Path,
}

pub(super) type Hook = Arc<dyn Fn(Call<'_>) -> Option<Fault> + Send + Sync>;

#[derive(Default)]
pub(super) struct HookState {
    pub hook: Option<Hook>,
    /// The threads that are inside the hook, whose own calls must not run it again.
    inside: Vec<ThreadId>,
}

impl fmt::Debug for HookState {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("HookState").finish_non_exhaustive()
    }
}

impl HookState {
    /// The hook that this thread is to [`run`] now, if any.
    pub fn enter(&mut self) -> Option<Hook> {
        let hook = self.hook.as_ref()?;
        let this = thread::current().id();
        (!self.inside.contains(&this)).then(|| {
            self.inside.push(this);
            hook.clone()
        })
    }
}

/// Runs a hook that was entered. The simulator must be unlocked.
pub(super) fn run(hook: Hook, disk: &SimDisk, call: Call<'_>) -> Option<Fault> {
    /// Leaves the hook even if it panics.
    struct Leave<'a>(&'a SimDisk);

    impl Drop for Leave<'_> {
        fn drop(&mut self) {
            let this = thread::current().id();
            self.0.machine().hook.inside.retain(|&id| id != this);
        }
    }

    let _leave = Leave(disk);
    hook(call)
}
