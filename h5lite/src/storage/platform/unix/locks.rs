//! The locks that keep writers apart, and libhdf5's writers away from our readers.
//!
//! libhdf5 takes `flock` exclusively to write, and shared to read. Our readers and our writer all
//! hold it shared, which keeps libhdf5's writers out and lets every reader in. To tell each other
//! apart, ours also hold a shared lock on one byte far beyond the end of any file: their [`Role`].
//!
//! | Holder | `flock` | Byte |
//! |---|---|---|
//! | libhdf5's writer | exclusive | none |
//! | libhdf5's reader, and the writer of h5lite's first release | shared | none |
//! | our writer | shared | `Role::Writer`, which only one can take |
//! | our reader | shared | `Role::Reader` |
//! | our follower (see `readers`) | shared, only while it reads | `Role::Reader`, and one for its commit |
//!
//! NFS and SMB turn `flock` into a lock on all bytes. That is why no byte stays locked exclusively,
//! and why a reader gives back the writer's byte.

use std::fs::{File, TryLockError};
use std::io;
use std::time::Duration;

use super::system;
use crate::error::error;

/// Taking and giving up locks takes several calls, so a conflict may last only a moment.
const ATTEMPTS: u32 = 5;
/// A reader waits longer for a writer of ours, whose exclusive lock is sure to end.
const ATTEMPTS_BESIDE_OUR_WRITER: u32 = 500;
const PAUSE: Duration = Duration::from_millis(2);

/// What a program of ours does with a file.
#[derive(Clone, Copy)]
pub(super) enum Role {
    Reader,
    Writer,
}

/// Whether locks are in use at all.
pub(super) fn are_on() -> bool {
    Policy::from_environment() != Policy::Off
}

/// Makes the writer's `flock` a shared one again, after it has tried for an exclusive one.
pub(super) fn share_again(file: &File) -> io::Result<()> {
    // A failed attempt drops the shared lock, so another program may have got in.
    for _ in 0..ATTEMPTS {
        match file.try_lock_shared() {
            Ok(()) => return Ok(()),
            Err(TryLockError::WouldBlock) => std::thread::sleep(PAUSE),
            Err(TryLockError::Error(error)) => return Err(error),
        }
    }
    Err(io::Error::other(error!(Locked, "another program has opened the file to write")))
}

/// What `HDF5_USE_FILE_LOCKING` asks for.
#[derive(Clone, Copy, PartialEq)]
enum Policy {
    Off,
    /// Does without locks on a file system that says it has none. This is the default.
    WhereSupported,
    /// Does without locks whenever they fail.
    BestEffort,
    Required,
}

impl Policy {
    fn from_environment() -> Self {
        match std::env::var("HDF5_USE_FILE_LOCKING").as_deref() {
            Ok("FALSE" | "0") => Self::Off,
            Ok("BEST_EFFORT") => Self::BestEffort,
            Ok("TRUE" | "1") => Self::Required,
            _ => Self::WhereSupported,
        }
    }

    fn forgives(self, error: &io::Error) -> bool {
        match self {
            Self::Off | Self::BestEffort => true,
            Self::WhereSupported => error.kind() == io::ErrorKind::Unsupported,
            Self::Required => false,
        }
    }
}

/// Keeps libhdf5's writers out for as long as `file` is open. Returns false if one is in already.
/// Reading needs no lock, so any other failure is passed over.
pub(in crate::storage) fn lock_to_read(file: &File) -> bool {
    if Policy::from_environment() == Policy::Off {
        return true;
    }
    // The role comes first, so that a writer of ours never takes this reader for another program.
    let has_role = system::join(file, Role::Reader).is_ok();
    for attempt in 1..=ATTEMPTS_BESIDE_OUR_WRITER {
        if !matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock)) {
            if has_role {
                system::leave(file, Role::Writer);
            } else {
                // Without a role, the lock would keep our own writer out too.
                file.unlock().ok();
            }
            return true;
        }
        if attempt >= ATTEMPTS && !system::is_taken(file, Role::Writer) {
            break;
        }
        std::thread::sleep(PAUSE);
    }
    system::leave(file, Role::Reader);
    false
}

/// Makes the holder of `file` its only writer. Returns false if another program has it open.
pub(in crate::storage) fn lock_to_write(file: &File) -> io::Result<bool> {
    let policy = Policy::from_environment();
    if policy == Policy::Off {
        return Ok(true);
    }
    for _ in 0..ATTEMPTS {
        match try_lock_to_write(file) {
            Ok(()) => return Ok(true),
            Err(TryLockError::WouldBlock) => {}
            Err(TryLockError::Error(error)) if policy.forgives(&error) => return Ok(true),
            Err(TryLockError::Error(error)) => {
                let advice = "if no other program has it open, set HDF5_USE_FILE_LOCKING=FALSE";
                return Err(io::Error::other(format!("the file cannot be locked: {error}; {advice}")));
            }
        }
        file.unlock().ok();
        system::leave(file, Role::Writer);
        std::thread::sleep(PAUSE);
    }
    Ok(false)
}

fn try_lock_to_write(file: &File) -> Result<(), TryLockError> {
    let has_role = match system::take_alone(file, Role::Writer) {
        Ok(()) => true,
        Err(TryLockError::WouldBlock) => return Err(TryLockError::WouldBlock),
        // Without locks on bytes, the exclusive `flock` alone shows that there is no other writer.
        Err(TryLockError::Error(_)) => false,
    };
    match file.try_lock() {
        Ok(()) => file.try_lock_shared(),
        Err(TryLockError::WouldBlock) if has_role => {
            file.try_lock_shared()?;
            // Others share the lock. If none is a reader of ours, one may be an older writer of ours.
            if system::is_taken(file, Role::Reader) { Ok(()) } else { Err(TryLockError::WouldBlock) }
        }
        Err(error) => Err(error),
    }
}

/// Turns a writer's locks into a reader's, since its snapshots share the descriptor and may live on.
pub(in crate::storage) fn end_writing(file: &File) {
    if Policy::from_environment() == Policy::Off {
        return;
    }
    if system::join(file, Role::Reader).is_err() {
        file.unlock().ok();
    }
    system::leave(file, Role::Writer);
}
