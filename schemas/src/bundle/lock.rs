//! The lock that keeps a second writer out.

use std::fs::{File, TryLockError};
use std::io;
use std::path::Path;
use std::thread;
use std::time::Duration;

use super::faults::InFile;
use super::layout::LOCK;
use crate::Result;
use crate::error::error;

pub(super) const STILL_WRITING: &str = "another process is still writing this bundle; stop it first";

const ATTEMPTS: u32 = 10;
const PAUSE: Duration = Duration::from_millis(10);

/// The system lets go of it however the process ends.
pub(super) struct Lock {
    _held: File,
}

impl Lock {
    pub fn take(root: &Path) -> Result<Self> {
        let file = open_or_create(&root.join(LOCK)).in_file(LOCK)?;
        // `is_held` takes the lock for an instant, so one refusal does not prove that there is a writer.
        for _ in 0..ATTEMPTS {
            match file.try_lock() {
                Ok(()) => return Ok(Self { _held: file }),
                Err(TryLockError::WouldBlock) => thread::sleep(PAUSE),
                Err(TryLockError::Error(fault)) => return Err(fault).in_file(LOCK),
            }
        }
        Err(error!(Locked, "{STILL_WRITING}"))
    }

    /// Gives up the lock and removes its file. This is safe only once the bundle is sealed: another process
    /// may still get a lock on the removed file, and must then find nothing to write.
    pub fn remove(self, root: &Path) -> Result<()> {
        drop(self);
        super::durable::remove(root, LOCK)
    }
}

fn open_or_create(path: &Path) -> io::Result<File> {
    match File::create_new(path) {
        // A file that another user's process left may be read-only, and most systems lock that too.
        Err(_) if path.is_file() => File::options().write(true).open(path).or_else(|_| File::open(path)),
        outcome => outcome,
    }
}

pub(super) fn is_held(root: &Path) -> bool {
    let path = root.join(LOCK);
    let is_locked = |file: File| matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock));
    path.is_file() && File::open(path).is_ok_and(is_locked)
}
