//! How many links each group has. Counting them means listing them, and programs ask in every step of a
//! loop, as in `group[str(len(group))] = row`.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::sync::Mutex;

use h5lite::{GroupHandle, ObjectHandle, Result};

use crate::call::lock;

/// What a change does to the link at its path.
#[derive(Clone, Copy)]
pub enum Change {
    Adds,
    Removes,
    /// It may touch any group.
    Other,
}

/// Groups go by their hashes, as a handle would keep one alive that has been deleted.
#[derive(Default)]
pub struct LinkCounts {
    hasher: RandomState,
    counts: Mutex<HashMap<u64, usize>>,
}

impl LinkCounts {
    pub fn of(&self, group: &GroupHandle) -> Result<usize> {
        let key = self.hasher.hash_one(&**group);
        let mut counts = lock(&self.counts);
        if let Some(&count) = counts.get(&key) {
            return Ok(count);
        }
        Ok(*counts.entry(key).or_insert(group.links()?.len()))
    }

    /// Every change to a link must go through here. `path` starts at `group`.
    pub fn change<T>(
        &self,
        group: &ObjectHandle,
        path: &[u8],
        change: Change,
        work: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let mut counts = lock(&self.counts);
        let outcome = work();
        let step = match change {
            _ if outcome.is_err() || path.contains(&b'/') => None,
            Change::Adds => Some(1),
            Change::Removes => Some(-1),
            Change::Other => None,
        };
        match (step, counts.get_mut(&self.hasher.hash_one(group))) {
            (Some(step), Some(count)) => *count = count.saturating_add_signed(step),
            (Some(_), None) => {}
            (None, _) => counts.clear(),
        }
        outcome
    }
}
