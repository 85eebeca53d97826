//! What only Linux offers: locks on bytes that belong to an open file, leases, early writeback, and extended
//! attributes.
//!
//! Classic locks on bytes belong to a process, and end when it closes any descriptor of the file.

use std::fs::{File, TryLockError};
use std::io;
use std::ops::Range;
use std::os::fd::AsRawFd;

use rustix::fs::{XattrFlags, fgetxattr, flistxattr, fremovexattr, fsetxattr, fstatfs};

use super::locks::Role;

/// The most that Linux allows for the value of an attribute, and for the list of their names.
const MAX_ATTRIBUTE_SIZE: usize = 64 << 10;
const ACCESS_CONTROL_LIST: &str = "system.posix_acl_access";

/// The two bytes do not touch, as the kernel would join their locks into one.
fn byte_of(role: Role) -> libc::off_t {
    match role {
        Role::Reader => libc::off_t::MAX - 8,
        Role::Writer => libc::off_t::MAX - 4,
    }
}

/// A follower locks the byte that lies this far beyond the address of its root group.
const FIRST_COMMIT_BYTE: libc::off_t = libc::off_t::MAX / 2;
const COMMIT_BYTES: Range<libc::off_t> = FIRST_COMMIT_BYTE..libc::off_t::MAX - 16;
/// The command that chooses the signal for a broken lease. The `libc` crate lacks it.
const F_SETSIG: libc::c_int = 10;

/// Runs a locking `command` on the byte of `role`, and returns the lock as the kernel left it.
fn control(file: &File, command: libc::c_int, kind: libc::c_int, role: Role) -> io::Result<libc::flock> {
    control_bytes(file, command, kind, byte_of(role)..byte_of(role) + 1)
}

#[expect(unsafe_code, reason = "the standard library has no locks on bytes")]
fn control_bytes(
    file: &File,
    command: libc::c_int,
    kind: libc::c_int,
    bytes: Range<libc::off_t>,
) -> io::Result<libc::flock> {
    // SAFETY: `flock` has only integer fields, for which zero is a valid value.
    let mut lock: libc::flock = unsafe { std::mem::zeroed() };
    lock.l_type = kind as libc::c_short;
    lock.l_whence = libc::SEEK_SET as libc::c_short;
    lock.l_start = bytes.start;
    lock.l_len = bytes.end - bytes.start;
    // SAFETY: The descriptor is open, and these commands touch only the one `flock` that they are lent.
    let status = unsafe { libc::fcntl(file.as_raw_fd(), command, &raw mut lock) };
    if status == -1 { Err(io::Error::last_os_error()) } else { Ok(lock) }
}

/// Takes a role that any number of others may have too.
pub(super) fn join(file: &File, role: Role) -> io::Result<()> {
    control(file, libc::F_OFD_SETLK, libc::F_RDLCK, role)?;
    Ok(())
}

/// Takes a role, unless another open file has it.
pub(super) fn take_alone(file: &File, role: Role) -> Result<(), TryLockError> {
    match control(file, libc::F_OFD_SETLK, libc::F_WRLCK, role) {
        // The change to a shared lock is atomic, and that lock stops the next exclusive one as well.
        Ok(_) => join(file, role).map_err(TryLockError::Error),
        Err(error) if matches!(error.raw_os_error(), Some(libc::EAGAIN | libc::EACCES)) => {
            Err(TryLockError::WouldBlock)
        }
        Err(error) => Err(TryLockError::Error(error)),
    }
}

pub(super) fn leave(file: &File, role: Role) {
    control(file, libc::F_OFD_SETLK, libc::F_UNLCK, role).ok();
}

/// Whether another open file has the role. An exclusive lock on all bytes is libhdf5's, over NFS.
pub(super) fn is_taken(file: &File, role: Role) -> bool {
    let conflict = control(file, libc::F_OFD_GETLK, libc::F_WRLCK, role);
    conflict.is_ok_and(|lock| match libc::c_int::from(lock.l_type) {
        libc::F_UNLCK => false,
        libc::F_WRLCK => lock.l_start == byte_of(role),
        _ => true,
    })
}

pub(super) fn hold_commit(file: &File, root: u64) -> io::Result<()> {
    let byte = libc::off_t::try_from(root).ok().and_then(|root| root.checked_add(FIRST_COMMIT_BYTE));
    let byte = byte.filter(|byte| COMMIT_BYTES.contains(byte)).ok_or(io::ErrorKind::Unsupported)?;
    control_bytes(file, libc::F_OFD_SETLK, libc::F_RDLCK, byte..byte + 1)?;
    Ok(())
}

/// The roots that other open files hold. It fails if some other lock covers their bytes.
pub(super) fn held_commits(file: &File) -> io::Result<Vec<u64>> {
    let mut roots = Vec::new();
    // The kernel names any one lock in a range, so both sides of it are searched again.
    let mut ranges = vec![COMMIT_BYTES];
    while let Some(range) = ranges.pop() {
        if range.is_empty() {
            continue;
        }
        let lock = control_bytes(file, libc::F_OFD_GETLK, libc::F_WRLCK, range.clone())?;
        if libc::c_int::from(lock.l_type) == libc::F_UNLCK {
            continue;
        }
        if lock.l_len != 1 || !range.contains(&lock.l_start) {
            return Err(io::ErrorKind::Unsupported.into());
        }
        roots.push((lock.l_start - FIRST_COMMIT_BYTE) as u64);
        ranges.extend([range.start..lock.l_start, lock.l_start + 1..range.end]);
    }
    Ok(roots)
}

/// Whether nobody else has the file open, in any way. `None` if that cannot be told, as the file is another
/// user's or its file system has no leases.
#[expect(unsafe_code, reason = "the standard library has no leases")]
pub(super) fn is_only_opener(file: &File) -> Option<bool> {
    let set = |command: libc::c_int, value: libc::c_int| {
        // SAFETY: The descriptor is open, and these commands take an integer and touch no memory.
        let status = unsafe { libc::fcntl(file.as_raw_fd(), command, value) };
        if status == -1 { Err(io::Error::last_os_error()) } else { Ok(()) }
    };
    // If the file is opened during the lease, we get a signal. The usual one would end the process.
    set(F_SETSIG, libc::SIGURG).ok()?;
    match set(libc::F_SETLEASE, libc::F_WRLCK) {
        Ok(()) => Some(set(libc::F_SETLEASE, libc::F_UNLCK).is_ok()),
        // Network file systems give this answer whenever the server has not handed the file over to us.
        Err(error) if error.raw_os_error() == Some(libc::EAGAIN) && !is_on_network(file) => Some(false),
        Err(_) => None,
    }
}

/// Has the disk start on these bytes, and does not wait. Any failure is left for the next sync to report.
#[expect(unsafe_code, reason = "the standard library can only sync a whole file, and waits for it")]
pub(super) fn start_writeback(file: &File, bytes: Range<u64>) {
    let (start, length) = (bytes.start.cast_signed(), (bytes.end - bytes.start).cast_signed());
    // SAFETY: The descriptor is open, and the call takes integers and touches no memory.
    unsafe { libc::sync_file_range(file.as_raw_fd(), start, length, libc::SYNC_FILE_RANGE_WRITE) };
}

fn is_on_network(file: &File) -> bool {
    const NFS: u32 = 0x6969;
    const CIFS: u32 = 0xff53_4d42;
    const SMB2: u32 = 0xfe53_4d42;
    fstatfs(file).is_ok_and(|system| [NFS, CIFS, SMB2].contains(&(system.f_type as u32)))
}

/// Copies extended attributes, access control lists among them. Returns the names of those that fail.
pub(super) fn copy_extended_attributes(from: &File, to: &File) -> Vec<String> {
    let mut names = vec![0; MAX_ATTRIBUTE_SIZE];
    let Ok(length) = flistxattr(from, &mut names[..]) else { return Vec::new() };
    // The new file may have got a list from its folder that the old one does not have.
    fremovexattr(to, ACCESS_CONTROL_LIST).ok();
    let mut value = vec![0; MAX_ATTRIBUTE_SIZE];
    let mut failed = Vec::new();
    for name in names[..length].split(|&byte| byte == 0).filter(|name| !name.is_empty()) {
        let copied = fgetxattr(from, name, &mut value[..])
            .and_then(|length| fsetxattr(to, name, &value[..length], XattrFlags::empty()));
        // The system labels each new file itself.
        if copied.is_err() && !name.starts_with(b"security.") {
            failed.push(String::from_utf8_lossy(name).into_owned());
        }
    }
    failed
}
