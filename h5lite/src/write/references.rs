//! Finds the object that an address of an earlier commit meant, and stores references.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use super::editor::Editor;
use super::graph::{Graph, Id};
use crate::datatype::ReferenceKind;
use crate::error::{Result, ensure, error};
use crate::format::reference::{EncodedReference, Target};
use crate::read::generation::{Fate, Generation, Moves, Opening};

/// The file as the writer found it, for references from readers that opened it themselves.
///
/// Holding on to the first generation would do too, but then none would ever be freed.
pub(super) struct FirstState {
    opening: Option<Arc<Opening>>,
    /// The serial of the writer's first generation, and of its second once there is one.
    first_serial: u64,
    second_serial: Option<u64>,
    /// The objects that have moved since, by the address that they had first.
    departed: HashMap<u64, Id>,
    moved: HashSet<Id>,
}

impl FirstState {
    pub(super) fn new(first: &Generation) -> Self {
        Self {
            opening: first.opening.clone(),
            first_serial: first.serial,
            second_serial: None,
            departed: HashMap::new(),
            moved: HashSet::new(),
        }
    }

    /// Whether a reader of this generation saw the same state.
    fn was_seen_by(&self, reader: &Generation) -> bool {
        let (Some(ours), Some(theirs)) = (&self.opening, &reader.opening) else { return false };
        // Two states can have the same root and end, so the time must fit too. We may have written to the
        // file by the time that a reader came, but that changed nothing for it before our first commit.
        let came_before_first_commit =
            (self.first_serial..self.second_serial.unwrap_or(u64::MAX)).contains(&reader.serial);
        ours.file.is_same_file(&theirs.file)
            && ours.root == theirs.root
            && ours.end == theirs.end
            && (came_before_first_commit || ours.file.is_unchanged(&theirs.file))
    }

    fn find(&self, address: u64, graph: &Graph) -> Option<Id> {
        let stayed = || graph.find(address).filter(|id| !self.moved.contains(id));
        self.departed.get(&address).copied().or_else(stayed)
    }

    /// Notes where a commit puts objects. The graph must still have their old addresses.
    pub(super) fn note_moves(&mut self, graph: &Graph, new_addresses: &BTreeMap<Id, u64>) -> Moves {
        let mut moves: Moves = new_addresses.values().map(|&new| (new, None)).collect();
        for (&id, &new) in new_addresses {
            moves.insert(graph.address(id), Some(new));
            if self.opening.is_some() && self.moved.insert(id) {
                self.departed.insert(graph.address(id), id);
            }
        }
        moves
    }
}

impl Editor {
    /// Leads from the generation that a commit has just ended to the new one.
    pub(super) fn link_generations(&mut self, ended: &Generation, moves: Moves) {
        let next = &self.space.committed.generation;
        self.first_state.second_serial.get_or_insert(next.serial);
        ended.end(moves, next);
    }

    /// The object that was at `address` in that generation. It must still have a path or a handle.
    pub(crate) fn referent(&self, address: u64, generation: &Generation) -> Result<Id> {
        let found = match generation.follow(address, &self.space.committed.generation) {
            Fate::At(address) => self.graph.find(address),
            Fate::Gone => None,
            Fate::Unknown => {
                self.expect_own(generation)?;
                self.first_state.find(address, &self.graph)
            }
        };
        let found = found.filter(|&id| self.has_path(id) || self.graph.has_handle(id));
        found.ok_or_else(|| error!(NotFound(MissingObject), "the target of the reference has been removed"))
    }

    /// Refuses a generation of which it is not known how it leads to the present one.
    pub(crate) fn expect_own(&self, generation: &Generation) -> Result<()> {
        let is_earlier = !matches!(generation.follow(0, &self.space.committed.generation), Fate::Unknown);
        ensure!(
            is_earlier || self.first_state.was_seen_by(generation),
            InvalidInput,
            "the reference was read from another file, or from a state of this one that this writer does not \
             know; read it from the writer's snapshot, or name its target with `Reference::to`"
        );
        Ok(())
    }

    /// Whether links lead from the root to the object. The graph has those of every target of a reference.
    pub(super) fn has_path(&self, id: Id) -> bool {
        self.graph.links_from_root(id).is_some()
    }

    /// The shortest known path of an object that has one. It passes through no group that was removed.
    pub(crate) fn path_of(&self, id: Id) -> String {
        self.graph.path_from_root(id).unwrap_or_else(|| self.graph.path(id))
    }

    /// Makes `element` point at `target`, which `kind` must be able to hold.
    pub(crate) fn store_reference(
        &mut self,
        target: &Target,
        kind: ReferenceKind,
        element: &mut [u8],
    ) -> Result<()> {
        let sizes = self.space.sizes();
        let Some(form) = target.heap_form(kind) else {
            return EncodedReference::Object(target.address).encode(kind, 0, sizes, element);
        };
        let object = target.encode(form, sizes)?;
        EncodedReference::InHeap(self.space.put_in_heap(&object)?, form).encode(
            kind,
            object.len(),
            sizes,
            element,
        )
    }
}
