//! Writes the drafts, and with them every object that holds the address of one.

use std::collections::{BTreeMap, BTreeSet};

use super::editor::Editor;
use super::elements::Elements;
use super::graph::{Graph, HeldIn, Id, ROOT};
use super::space::Space;
use crate::error::Result;
use crate::format::object_header::{NewMessage, Settings};
use crate::format::superblock::Superblock;

impl Editor {
    /// `goes_on` says that more commits may follow.
    pub(crate) fn commit(&mut self, goes_on: bool) -> Result<()> {
        self.detach_removed()?;
        if self.has_changes || self.drafts.get(&ROOT).is_some_and(|root| root.is_new()) {
            self.change(|editor| editor.write_drafts(goes_on))?;
        }
        self.drafts.clear();
        self.nodes.clear();
        (self.buffered, self.has_changes) = (0, false);
        Ok(())
    }

    fn write_drafts(&mut self, goes_on: bool) -> Result<()> {
        let is_alive = |id: &Id| self.graph.is_alive(*id);
        let lost = self
            .drafts
            .iter()
            .filter(|(id, draft)| draft.is_new() && !is_alive(id))
            .map(|(id, _)| *id)
            .collect();
        let changed = self.drafts.keys().copied().filter(is_alive).collect();
        let moving = self.draft_holders(changed, &lost)?;
        self.warn_if_unfit_for_swmr(&moving);
        let order = holders_last(&self.graph, &moving);
        let mut moves = Moves { graph: &self.graph, moving, lost, places: BTreeMap::new() };
        for id in order {
            if let Some(draft) = self.drafts.remove(&id) {
                let settings = draft.settings;
                let messages =
                    draft.finish(&mut self.space, &mut |address, space| moves.relocate(address, space))?;
                moves.write_header(id, settings, &messages, &mut self.space)?;
            }
        }
        for (id, address) in moves.places {
            self.graph.move_to(id, address);
        }
        let mut superblock =
            Superblock { root: self.graph.address(ROOT), ..self.space.committed.superblock.clone() };
        if let Some(messages) = self.extension.take() {
            superblock.extension =
                Some(self.space.append(&Settings::default().encode(&messages, self.space.sizes())?)?);
        }
        self.space.commit(superblock, self.graph.is_tree, goes_on)
    }

    /// Only a file with a version-3 superblock can enter SWMR mode. libhdf5 then appends to a version-1
    /// B-tree without complaint, though readers can catch its nodes half written and get wrong values.
    fn warn_if_unfit_for_swmr(&mut self, moving: &BTreeSet<Id>) {
        let has_new_tree = |id| {
            self.drafts
                .get(id)
                .and_then(|draft| draft.elements.as_deref())
                .is_some_and(Elements::has_new_tree)
        };
        if self.space.committed.superblock.version >= 3 && moving.iter().any(has_new_tree) {
            let message = "the chunks that were written have an index that is not safe in SWMR mode; before a \
                           SWMR writer changes their datasets, have libhdf5 store them anew, as \
                           `h5repack --latest -f GZIP=4` does";
            self.warn("unfit-for-swmr", "/", message);
        }
    }

    /// Marks what holds an address that changes or is lost, and what holds theirs in turn.
    /// Returns all objects that move.
    fn draft_holders(&mut self, mut moving: BTreeSet<Id>, lost: &BTreeSet<Id>) -> Result<BTreeSet<Id>> {
        let mut pending: Vec<Id> = moving.union(lost).copied().collect();
        while let Some(target) = pending.pop() {
            for (holder, held_in) in self.graph.holders(target).cloned().collect::<Vec<_>>() {
                if !self.graph.is_alive(holder) {
                    continue;
                }
                let (draft, space) = self.draft_and_space(holder)?;
                match held_in {
                    HeldIn::Link(name) => draft.links()?.touch(&name)?,
                    HeldIn::Type | HeldIn::Attributes => drop(draft.attributes()?),
                    HeldIn::Elements => draft.elements(space)?.are_stale = true,
                }
                if moving.insert(holder) {
                    pending.push(holder);
                }
            }
        }
        Ok(moving)
    }
}

/// An order in which, as far as cycles allow, each object comes before those that hold its address.
fn holders_last(graph: &Graph, moving: &BTreeSet<Id>) -> Vec<Id> {
    let holders =
        |id: Id| graph.holders(id).map(|(holder, _)| *holder).filter(|holder| moving.contains(holder));
    let mut waits_for: BTreeMap<Id, usize> = moving.iter().map(|&id| (id, 0)).collect();
    moving.iter().flat_map(|&id| holders(id)).for_each(|holder| *waits_for.entry(holder).or_default() += 1);
    let mut ready: Vec<Id> = waits_for.extract_if(.., |_, count| *count == 0).map(|(id, _)| id).collect();
    ready.reverse();
    let mut order = Vec::with_capacity(moving.len());
    while let Some(id) = ready.pop().or_else(|| Some(waits_for.pop_last()?.0)) {
        order.push(id);
        for holder in holders(id) {
            if waits_for.get_mut(&holder).is_some_and(|count| {
                *count -= 1;
                *count == 0
            }) {
                waits_for.remove(&holder);
                ready.push(holder);
            }
        }
    }
    order
}

/// The new addresses of one commit.
struct Moves<'a> {
    graph: &'a Graph,
    moving: BTreeSet<Id>,
    /// New objects that were unlinked again, and so never get an address.
    lost: BTreeSet<Id>,
    places: BTreeMap<Id, u64>,
}

impl Moves<'_> {
    /// An object whose address is needed before it is written gets a stub there, which will point
    /// at a continuation block with its messages.
    fn relocate(&mut self, address: u64, space: &mut Space) -> Result<Option<u64>> {
        match self.graph.find(address) {
            Some(id) if self.lost.contains(&id) => Ok(None),
            Some(id) if self.moving.contains(&id) => {
                let place = match self.places.get(&id) {
                    Some(&place) => place,
                    None => self.reserve(Settings::stub_size(space.sizes()), space)?,
                };
                self.places.insert(id, place);
                Ok(Some(place))
            }
            _ => Ok(Some(address)),
        }
    }

    /// Room for a header, but not where a dangling reference would find it.
    fn reserve(&self, size: u64, space: &mut Space) -> Result<u64> {
        loop {
            let address = space.reserve(size)?;
            if self.graph.find(address).is_none() {
                return Ok(address);
            }
        }
    }

    fn write_header(
        &mut self,
        id: Id,
        settings: Settings,
        messages: &[NewMessage],
        space: &mut Space,
    ) -> Result<()> {
        if let Some(&stub) = self.places.get(&id) {
            let block = settings.encode_continuation(messages, space.sizes())?;
            let address = space.append(&block)?;
            return space.write_at(stub, &settings.encode_stub(address, block.len(), space.sizes())?);
        }
        let header = settings.encode(messages, space.sizes())?;
        let address = self.reserve(header.len() as u64, space)?;
        self.places.insert(id, address);
        space.write_at(address, &header)
    }
}
