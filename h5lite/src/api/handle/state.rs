//! What the handles of one file share.

use std::cell::RefCell;
use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex};

use crate::api::dataset::Dataset;
use crate::api::object::Object;
use crate::api::writer::Writer;
use crate::error::{Result, ensure, error};
use crate::parallel::lock;
use crate::read::node::Node;
use crate::read::source::Source;
use crate::write::editor::Editor;
use crate::write::graph::Id;

/// How many datasets are kept ready to be read.
const MAX_READY_DATASETS: usize = 1024;
/// How many headers of files that are only read are kept.
const MAX_RECENT_NODES: usize = 8;

/// Which object a handle stands for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Place {
    /// In the file that is being written, where objects move.
    Own(Id),
    /// In a file that is only read. `file` is an index into `OpenFile::read_only`.
    Fixed { file: usize, address: u64 },
}

/// `None` once the file is closed.
pub(super) struct State(Mutex<Option<OpenFile>>);

/// Handles keep nothing of this themselves, so closing the file gives up its descriptors and locks.
#[derive(Default)]
pub(super) struct OpenFile {
    pub(super) writer: Option<Writer>,
    /// The file itself if there is no writer, and the files that external links have led to.
    pub(super) read_only: Vec<Arc<Source>>,
    /// Datasets without changes, so that a loop does not decode their headers in each step.
    ready: HashMap<Place, Dataset>,
    /// Each call on a handle needs its header, and calls on one handle mostly follow each other.
    recent: VecDeque<(Place, Node)>,
}

thread_local! {
    /// The states that this thread has locked, by their addresses.
    static LOCKED: RefCell<Vec<usize>> = const { RefCell::new(Vec::new()) };
}

/// Takes the latest entry out of `LOCKED` again, also on a panic.
struct Unlock;

impl Drop for Unlock {
    fn drop(&mut self) {
        LOCKED.with_borrow_mut(Vec::pop);
    }
}

impl State {
    pub(super) fn new(file: OpenFile) -> Arc<Self> {
        Arc::new(Self(Mutex::new(Some(file))))
    }

    fn locked<T>(&self, work: impl FnOnce(&mut Option<OpenFile>) -> Result<T>) -> Result<T> {
        let address = std::ptr::from_ref(self).addr();
        // The user's code runs under the lock, in `edit` and elsewhere. It would wait for itself for ever.
        ensure!(
            !LOCKED.with_borrow(|locked| locked.contains(&address)),
            InvalidInput,
            "a handle cannot be used from within a call on a handle of the same file"
        );
        LOCKED.with_borrow_mut(|locked| locked.push(address));
        let _unlock = Unlock;
        work(&mut lock(&self.0))
    }

    pub(super) fn with<T>(&self, work: impl FnOnce(&mut OpenFile) -> Result<T>) -> Result<T> {
        self.locked(|file| {
            work(file.as_mut().ok_or_else(|| error!(InvalidInput(Closed), "the file is closed"))?)
        })
    }

    /// Runs `finish` on the writer, if the file has one and is still open. It is closed in any case.
    pub(super) fn close(&self, finish: impl FnOnce(Writer) -> Result<()>) -> Result<()> {
        self.locked(|file| file.take().and_then(|file| file.writer).map_or(Ok(()), finish))
    }
}

impl OpenFile {
    pub(super) fn writing(writer: Writer) -> Self {
        Self { writer: Some(writer), ..Self::default() }
    }

    /// The file itself, as of the last commit.
    pub(super) fn source(&self) -> &Arc<Source> {
        match &self.writer {
            Some(writer) => &writer.editor.space.committed,
            None => &self.read_only[0],
        }
    }

    fn writer(&mut self) -> Result<&mut Writer> {
        self.writer.as_mut().ok_or_else(|| error!(InvalidInput(ReadOnly), "the file is open only to be read"))
    }

    pub(super) fn editor(&mut self) -> Result<&mut Editor> {
        let editor = &mut self.writer()?.editor;
        editor.check_usable()?;
        Ok(editor)
    }

    /// Runs `change` with the paths that do not begin with a slash starting at `place`.
    pub(super) fn edit<T>(
        &mut self,
        place: Place,
        change: impl FnOnce(&mut Writer) -> Result<T>,
    ) -> Result<T> {
        let writer = self.writer()?;
        let Place::Own(id) = place else {
            return Err(error!(InvalidInput(ReadOnly), "it lies in another file; edit that one itself"));
        };
        let before = Arc::downgrade(&writer.editor.space.committed);
        writer.editor.base = id;
        let outcome = change(writer);
        if before.as_ptr() != Arc::as_ptr(&writer.editor.space.committed) {
            self.ready.retain(|place, _| matches!(place, Place::Fixed { .. }));
        }
        outcome
    }

    /// The place of an object in a file that is only read.
    pub(super) fn fix(&mut self, node: &Node) -> Place {
        // A linked file may be opened several times. An address means the same only if it has not changed.
        let is_it = |known: &Arc<Source>| match (&known.generation.opening, &node.source.generation.opening) {
            _ if Arc::ptr_eq(known, &node.source) => true,
            (Some(old), Some(new)) => {
                old.file.is_same_file(&new.file) && old.file.is_unchanged(&new.file) && old.root == new.root
            }
            _ => false,
        };
        let file = self.read_only.iter().position(is_it).unwrap_or_else(|| {
            self.read_only.push(Arc::clone(&node.source));
            self.read_only.len() - 1
        });
        let place = Place::Fixed { file, address: node.address };
        if Arc::ptr_eq(&self.read_only[file], &node.source) {
            self.remember(place, node.clone());
        }
        place
    }

    fn remember(&mut self, place: Place, node: Node) {
        if !node.source.is_live {
            self.recent.truncate(MAX_RECENT_NODES - 1);
            self.recent.push_front((place, node));
        }
    }

    pub(super) fn fixed_node(&mut self, file: usize, address: u64) -> Result<Node> {
        let place = Place::Fixed { file, address };
        let position = self.recent.iter().position(|(known, _)| *known == place);
        let node = match position.and_then(|position| self.recent.remove(position)) {
            Some((_, node)) => node,
            None => Node::read(&self.read_only[file], address)?,
        };
        self.remember(place, node.clone());
        Ok(node)
    }

    /// The dataset as the reader knows it, unless its elements have changed since the last commit.
    pub(super) fn unchanged_dataset(
        &mut self,
        place: Place,
        path: impl FnOnce(&mut Self) -> String,
    ) -> Result<Option<Dataset>> {
        if let Place::Own(id) = place
            && self.editor()?.changed_elements(id).is_some()
        {
            return Ok(None);
        }
        if let Some(dataset) = self.ready.get(&place) {
            return Ok(Some(dataset.clone()));
        }
        let node = match place {
            Place::Own(id) => self.editor()?.unchanged_node(id)?,
            Place::Fixed { file, address } => Some(self.fixed_node(file, address)?),
        };
        let Some(node) = node else { return Ok(None) };
        let dataset = Object::new(node, path(self)).into_dataset()?;
        if self.ready.len() >= MAX_READY_DATASETS {
            self.ready.clear();
        }
        self.ready.insert(place, dataset.clone());
        Ok(Some(dataset))
    }
}
