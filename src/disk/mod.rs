//! All file I/O and every call to the operating system.
//!
//! [`Disk`] and [`DiskFile`] are the raw calls, which the real disk and the simulated one provide.
//! The layers above use [`FileSystem`] and [`File`], which finish partial transfers and name the
//! file and the action in every error.

mod capped;
mod descriptor;
mod file;
mod file_system;
mod interface;
mod memory;
mod os;
mod process;
mod real;
#[cfg(any(test, feature = "unstable"))]
pub mod sim;
#[cfg(test)]
mod tests;

pub use file::File;
pub use file_system::FileSystem;
pub use interface::{Access, Disk, DiskFile, FileId, LockMode, SyncPurpose};
pub use memory::{Advice, Mapping, Slab};
pub use process::{Process, ProcessLocal};
pub use real::RealDisk;
