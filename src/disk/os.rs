//! The system calls that the standard library lacks, with portable forms where they exist.

#![allow(unsafe_code)]

use std::fs::{self, File};
use std::io::{self, IoSlice};
use std::ops::Range;
use std::os::fd::AsRawFd;
use std::path::Path;

use libc::{c_int, c_short, off_t};

use super::{Advice, LockMode};

#[cfg(target_os = "linux")]
pub use linux::{prefer_huge_pages, rename_new, start_writeback};
#[cfg(not(target_os = "linux"))]
pub use portable::{prefer_huge_pages, rename_new, start_writeback};

/// Keeps `open` from waiting for a FIFO's other end or adopting a terminal.
pub const OPEN_FLAGS: c_int = libc::O_NONBLOCK | libc::O_NOCTTY;

/// Every byte that can be locked.
pub const LOCKABLE: Range<u64> = 0..1 << 63;

/// The most buffers that Linux, macOS and the BSDs take in one call.
const MAX_BUFFERS: usize = 1024;

/// Writes a prefix of the joined buffers and returns its length.
pub fn write_vectored(file: &File, offset: u64, buffers: &[IoSlice<'_>]) -> io::Result<usize> {
    let count = buffers.len().min(MAX_BUFFERS) as c_int;
    let (buffers, offset) = (buffers.as_ptr().cast(), signed(offset)?);
    // SAFETY: `IoSlice` has the layout of `iovec`, and at least `count` of them are borrowed.
    let written = unsafe { libc::pwritev(file.as_raw_fd(), buffers, count, offset) };
    usize::try_from(written).map_err(|_| io::Error::last_os_error())
}

/// Locks `bytes`, or unlocks them if `mode` is `None`. False if another handle is in the way.
///
/// These locks belong to the open file, not to the process. So two handles in one process exclude
/// each other, and closing one does not release the other's locks.
pub fn set_lock(file: &File, bytes: Range<u64>, mode: Option<LockMode>) -> io::Result<bool> {
    match lock_call(file, libc::F_OFD_SETLK, bytes, mode) {
        Ok(_) => Ok(true),
        Err(error) if matches!(error.raw_os_error(), Some(libc::EAGAIN | libc::EACCES)) => {
            Ok(false)
        }
        Err(error) => Err(error),
    }
}

/// Any one span that another handle has locked and that overlaps `bytes`.
pub fn find_lock(file: &File, bytes: Range<u64>) -> io::Result<Option<Range<u64>>> {
    let lock = lock_call(file, libc::F_OFD_GETLK, bytes, Some(LockMode::Exclusive))?;
    let start = lock.l_start as u64;
    let end = match lock.l_len {
        0 => u64::MAX,
        len => start + len as u64,
    };
    Ok((lock.l_type != libc::F_UNLCK as c_short).then_some(start..end))
}

fn lock_call(
    file: &File,
    command: c_int,
    bytes: Range<u64>,
    mode: Option<LockMode>,
) -> io::Result<libc::flock> {
    // SAFETY: `flock` holds only integers. Its fields differ between systems, so it has no literal.
    let mut lock: libc::flock = unsafe { std::mem::zeroed() };
    lock.l_type = match mode {
        Some(LockMode::Shared) => libc::F_RDLCK,
        Some(LockMode::Exclusive) => libc::F_WRLCK,
        None => libc::F_UNLCK,
    } as c_short;
    lock.l_whence = libc::SEEK_SET as c_short;
    lock.l_start = signed(bytes.start)?;
    // A length of zero reaches to the last lockable byte.
    if bytes.end < LOCKABLE.end {
        lock.l_len = signed(bytes.end - bytes.start)?;
    }
    // SAFETY: both lock commands take a pointer to one `flock`, and keep it only for the call.
    match unsafe { libc::fcntl(file.as_raw_fd(), command, &raw mut lock) } {
        -1 => Err(io::Error::last_os_error()),
        _ => Ok(lock),
    }
}

/// What `ulimit -v` allows the process, if it sets a cap.
pub fn address_space_cap() -> Option<usize> {
    // SAFETY: the call writes one `rlimit`.
    cap(|limit| unsafe { libc::getrlimit(libc::RLIMIT_AS, limit) })
}

/// What `ulimit -f` allows the process, if it sets a cap.
pub fn file_size_cap() -> Option<u64> {
    // SAFETY: the call writes one `rlimit`.
    cap(|limit| unsafe { libc::getrlimit(libc::RLIMIT_FSIZE, limit) })
}

fn cap<T: TryFrom<libc::rlim_t>>(get: impl FnOnce(&mut libc::rlimit) -> c_int) -> Option<T> {
    let (rlim_cur, rlim_max) = (0, 0);
    let mut limit = libc::rlimit { rlim_cur, rlim_max };
    let is_set = get(&mut limit) == 0 && limit.rlim_cur != libc::RLIM_INFINITY;
    T::try_from(limit.rlim_cur).ok().filter(|_| is_set)
}

/// The unit in which memory is mapped and protected.
pub fn page_size() -> usize {
    // SAFETY: the call takes no pointer.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
}

/// Tells the system how the mapped bytes at `addresses` will be read. A refusal costs only speed.
pub fn advise(addresses: Range<usize>, advice: Advice) {
    let advice = match advice {
        Advice::Normal => libc::MADV_NORMAL,
        Advice::Random => libc::MADV_RANDOM,
        Advice::WillNeed => libc::MADV_WILLNEED,
    };
    let start = addresses.start - addresses.start % page_size();
    // SAFETY: none of the three changes what any memory holds.
    unsafe {
        libc::madvise(
            std::ptr::without_provenance_mut(start),
            addresses.end - start,
            advice,
        )
    };
}

/// Lets whole pages of anonymous memory be read and written, or makes touching them a signal.
#[cfg(any(test, feature = "unstable"))]
pub fn set_accessible(
    memory: &memmap2::MmapRaw,
    pages: Range<usize>,
    is_accessible: bool,
) -> io::Result<()> {
    assert!(pages.end <= memory.len());
    let start = memory.as_mut_ptr().wrapping_add(pages.start);
    let protection = match is_accessible {
        true => libc::PROT_READ | libc::PROT_WRITE,
        false => libc::PROT_NONE,
    };
    // SAFETY: the pages belong to `memory`, which gives out only raw pointers to them.
    match unsafe { libc::mprotect(start.cast(), pages.len(), protection) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}

fn signed(offset: u64) -> io::Result<off_t> {
    off_t::try_from(offset).map_err(|_| io::ErrorKind::InvalidInput.into())
}

/// A rename that never replaces, for systems without one: a link fails if its name is taken.
fn link_and_unlink(from: &Path, to: &Path) -> io::Result<()> {
    fs::hard_link(from, to)?;
    fs::remove_file(from)
}

#[cfg(target_os = "linux")]
mod linux {
    use std::ffi::CString;
    use std::os::unix::ffi::OsStrExt;

    use super::*;

    pub fn rename_new(from: &Path, to: &Path) -> io::Result<()> {
        let old = CString::new(from.as_os_str().as_bytes())?;
        let new = CString::new(to.as_os_str().as_bytes())?;
        // SAFETY: the arguments are those of renameat2, and both strings outlive the call.
        let status = unsafe {
            libc::syscall(
                libc::SYS_renameat2,
                libc::AT_FDCWD,
                old.as_ptr(),
                libc::AT_FDCWD,
                new.as_ptr(),
                libc::RENAME_NOREPLACE,
            )
        };
        if status == 0 {
            return Ok(());
        }
        let error = io::Error::last_os_error();
        match error.raw_os_error() {
            Some(libc::EINVAL | libc::ENOSYS) => link_and_unlink(from, to),
            _ => Err(error),
        }
    }

    pub fn start_writeback(file: &File, offset: u64, len: u64) {
        // With no flag that waits, this call leaves any write error for the next sync to report.
        let flags = libc::SYNC_FILE_RANGE_WRITE;
        if let (Ok(offset), Ok(len @ 1..)) = (signed(offset), signed(len)) {
            // SAFETY: the call takes no pointer.
            unsafe { libc::sync_file_range(file.as_raw_fd(), offset, len, flags) };
        }
    }

    pub fn prefer_huge_pages(memory: &memmap2::MmapRaw, range: Range<usize>) {
        // Refused advice costs only speed.
        let _ = memory.advise_range(memmap2::Advice::HugePage, range.start, range.len());
    }
}

#[cfg(not(target_os = "linux"))]
mod portable {
    use super::*;

    pub fn rename_new(from: &Path, to: &Path) -> io::Result<()> {
        link_and_unlink(from, to)
    }

    pub fn start_writeback(_file: &File, _offset: u64, _len: u64) {}

    pub fn prefer_huge_pages(_memory: &memmap2::MmapRaw, _range: Range<usize>) {}
}
