//! Which state of a file an address belongs to, so that it can be followed through later commits.
//!
//! A commit moves objects, and another object may then take the place of one. So an address means
//! something only together with its *generation*: the time from one commit to the next. Each generation
//! leads to the next and never back, so those that nobody holds any more are freed.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use crate::format::superblock::Superblock;
use crate::storage::{Identity, Storage};

/// What a commit did to addresses. `None` marks one that an object came to, and none left: whatever was
/// there before is gone.
pub(crate) type Moves = HashMap<u64, Option<u64>>;

pub(crate) struct Generation {
    /// Rises with each generation that this process makes, of any file.
    pub(crate) serial: u64,
    /// `None` unless it began with the opening of a file on disk.
    pub(crate) opening: Option<Arc<Opening>>,
    next: OnceLock<(Moves, Arc<Generation>)>,
}

/// What was found when a file on disk was opened.
pub(crate) struct Opening {
    pub(crate) file: Identity,
    pub(crate) root: u64,
    pub(crate) end: u64,
}

/// What has become of an address.
pub(crate) enum Fate {
    /// If its object still exists, it is here.
    At(u64),
    Gone,
    /// The one generation does not lead to the other.
    Unknown,
}

impl Generation {
    pub(crate) fn new() -> Arc<Self> {
        Self::with(None)
    }

    pub(super) fn of_opened(storage: &dyn Storage, superblock: &Superblock) -> Arc<Self> {
        let file = storage.path().and_then(Identity::of);
        Self::with(file.map(|file| Arc::new(Opening { file, root: superblock.root, end: superblock.end })))
    }

    fn with(opening: Option<Arc<Opening>>) -> Arc<Self> {
        static SERIAL: AtomicU64 = AtomicU64::new(0);
        Arc::new(Self { serial: SERIAL.fetch_add(1, Ordering::Relaxed), opening, next: OnceLock::new() })
    }

    /// Records the commit that ends this generation.
    pub(crate) fn end(&self, moves: Moves, next: &Arc<Self>) {
        self.next.get_or_init(|| (moves, Arc::clone(next)));
    }

    /// Follows an address of this generation to a `later` one, or to the same.
    pub(crate) fn follow(&self, address: u64, later: &Self) -> Fate {
        let mut generation = self;
        let mut address = Some(address);
        while generation.serial != later.serial {
            let Some((moves, next)) = generation.next.get() else { return Fate::Unknown };
            address = address.and_then(|old| moves.get(&old).copied().unwrap_or(Some(old)));
            generation = next;
        }
        address.map_or(Fate::Gone, Fate::At)
    }
}

impl Drop for Generation {
    /// Frees the chain in a loop, as a recursion through many thousand commits would overflow the stack.
    fn drop(&mut self) {
        let mut link = self.next.take();
        while let Some((_, next)) = link {
            link = Arc::into_inner(next).and_then(|mut generation| generation.next.take());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_that_another_object_took_is_gone() {
        let [first, second, third] = [(); 3].map(|()| Generation::new());
        first.end(Moves::from([(10, Some(20)), (20, None)]), &second);
        second.end(Moves::from([(40, Some(30)), (30, None)]), &third);
        assert!(matches!(first.follow(10, &third), Fate::At(20)));
        assert!(matches!(first.follow(30, &third), Fate::Gone));
        assert!(matches!(third.follow(20, &first), Fate::Unknown));
    }

    #[test]
    fn a_long_chain_is_freed() {
        let first = Generation::new();
        let mut last = Arc::clone(&first);
        for _ in 0..200_000 {
            let next = Generation::new();
            last.end(Moves::new(), &next);
            last = next;
        }
        drop(first);
        assert_eq!(Arc::strong_count(&last), 1);
    }
}
