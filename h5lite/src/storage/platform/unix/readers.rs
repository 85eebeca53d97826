//! Tells a writer who else reads its file, so that it knows what space it may reuse.

use std::fs::{File, TryLockError};
use std::io;

use super::{locks, system};

/// Names the commit that `file` reads, and gives up its `flock`. Returns false if that cannot be done.
pub(in crate::storage) fn follow(file: &File, root: u64) -> bool {
    let is_named = locks::are_on() && system::hold_commit(file, root).is_ok();
    if is_named {
        file.unlock().ok();
    }
    is_named
}

/// The commits that followers hold. `None` if there may be a reader of another kind.
pub(in crate::storage) fn held_commits(file: &File) -> io::Result<Option<Vec<u64>>> {
    if !locks::are_on() {
        return Ok(None);
    }
    let Ok(commits) = system::held_commits(file) else { return Ok(None) };
    // A lease is the better test, where the system grants one. It also shows readers that take no lock,
    // such as `cp`, and it cannot make a program fail that opens the file at this very moment.
    if commits.is_empty()
        && let Some(is_alone) = system::is_only_opener(file)
    {
        return Ok(is_alone.then_some(commits));
    }
    let is_alone = match file.try_lock() {
        Ok(()) => true,
        Err(TryLockError::WouldBlock) => false,
        Err(TryLockError::Error(_)) => return Ok(None),
    };
    locks::share_again(file)?;
    // A follower names its commit before it gives up its `flock`, so the list must be read after the test.
    Ok(if is_alone { system::held_commits(file).ok() } else { None })
}
