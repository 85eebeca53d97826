//! Watches a bundle for a file that changes.
//!
//! Sizes do not tell: SQLite reuses its write-ahead log after 1,000 pages, and then no file need grow.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::Path;
use std::thread;
use std::time::{Duration, Instant, SystemTime};

use crate::bundle::layout::{EVENTS, STATUS};
use crate::bundle::sqlite::log_path;
use crate::bundle::{Directory, Folder, hashes};

const INTERVAL: Duration = Duration::from_millis(100);

#[derive(PartialEq)]
struct Stamp {
    size: u64,
    changed: Option<SystemTime>,
}

/// The size of each file and the time of its last change, by path.
pub(super) struct Stamps(BTreeMap<String, Stamp>);

impl Stamps {
    pub fn of(root: &Path) -> Self {
        let mut stamps = BTreeMap::new();
        for (path, listed_size) in Folder::new(root).files().unwrap_or_default() {
            // Windows and network drives answer from a cache unless the file is opened.
            let facts = File::open(root.join(&path)).and_then(|file| file.metadata()).ok();
            let size = facts.as_ref().map_or(listed_size, |facts| facts.len());
            let changed = facts.and_then(|facts| facts.modified().ok());
            stamps.insert(path, Stamp { size, changed });
        }
        Self(stamps)
    }

    pub fn changed_at(&self, path: &str) -> Option<SystemTime> {
        self.0.get(path)?.changed
    }

    pub fn last_change(&self) -> Option<SystemTime> {
        self.0.values().filter_map(|stamp| stamp.changed).max()
    }
}

/// The first file that comes, goes or changes in the next `span` of time.
pub(super) fn first_within(root: &Path, before: &Stamps, span: Duration) -> Option<String> {
    if span.is_zero() {
        return None;
    }
    let start = Instant::now();
    let contents = database_hashes(root);
    while start.elapsed() < span {
        thread::sleep(INTERVAL);
        if let Some(path) = first_difference(&before.0, &Stamps::of(root).0) {
            return Some(path);
        }
    }
    first_difference(&contents, &database_hashes(root))
}

/// Some drives renew the time of a file only when it is closed, so those that change in place are read too.
fn database_hashes(root: &Path) -> BTreeMap<String, Option<String>> {
    let mut all = BTreeMap::new();
    for path in [EVENTS.into(), STATUS.into(), log_path(EVENTS), log_path(STATUS)] {
        let hash = Folder::new(root).source(&path).and_then(hashes::of_reader);
        all.insert(path, hash.ok());
    }
    all
}

fn first_difference<T: PartialEq>(
    before: &BTreeMap<String, T>,
    after: &BTreeMap<String, T>,
) -> Option<String> {
    before.keys().chain(after.keys()).find(|&path| before.get(path) != after.get(path)).cloned()
}
