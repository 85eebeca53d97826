//! Keeps track of the sources that read through a writer's own storage, where no lock shows them.

use std::sync::{Arc, Mutex, Weak};

use super::source::Source;
use crate::error::Result;
use crate::parallel::lock;

/// What a source can still read, and a writer must therefore leave alone.
#[derive(Clone)]
pub(crate) enum Needs {
    /// What its root leads to, and what these objects without a link do.
    Commit { unlinked: Vec<u64> },
    /// It shows uncommitted changes, to which no root leads.
    Everything,
}

#[derive(Default)]
pub(crate) struct Snapshots(Mutex<Vec<(Weak<Source>, Needs)>>);

impl Snapshots {
    pub(crate) fn add(&self, source: &Arc<Source>, needs: Needs) {
        add_to(&mut lock(&self.0), source, needs);
    }

    /// Runs `open` under the lock, so that a writer cannot miss the source before it is added.
    pub(crate) fn open(&self, open: impl FnOnce() -> Result<Arc<Source>>) -> Result<Arc<Source>> {
        let mut list = lock(&self.0);
        let source = open()?;
        add_to(&mut list, &source, Needs::Commit { unlinked: Vec::new() });
        Ok(source)
    }

    /// The addresses of the objects from which the living sources start. `None` if one needs everything.
    pub(crate) fn roots(&self) -> Option<Vec<u64>> {
        let mut roots = Vec::new();
        for (source, needs) in lock(&self.0).iter() {
            let Some(source) = source.upgrade() else { continue };
            let Needs::Commit { unlinked } = needs else { return None };
            roots.push(source.superblock.root);
            roots.extend(unlinked);
        }
        Some(roots)
    }
}

fn add_to(list: &mut Vec<(Weak<Source>, Needs)>, source: &Arc<Source>, needs: Needs) {
    list.retain(|(source, _)| source.strong_count() > 0);
    list.push((Arc::downgrade(source), needs));
}
