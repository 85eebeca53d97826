//! Writes the drafts, and with them every object that holds the address of one.
//!
//! A committed header is never overwritten, so an object that changes *moves* to a new address. Each
//! object that holds the old address, in a link, a reference or a shared datatype, is one of its
//! *holders*. A holder must change too, so it moves as well, and so on up to the root. A commit:
//!
//! 1. finds all objects that move, and gives each a draft (`draft_holders`);
//! 2. orders them so that an object's new address is known before its holders need it (`holders_last`);
//! 3. writes each draft, translating the addresses in it (`Moves`);
//! 4. points the superblock at the new root (`Space::commit`).
//!
//! Until step 4, the file as readers see it has not changed.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::editor::Editor;
use super::front::Reach;
use super::graph::{Graph, HeldIn, Id, ROOT};
use super::space::{AfterCommit, NewState, Space};
use crate::error::Result;
use crate::format::object_header::{NewMessage, Settings};
use crate::format::superblock::Superblock;

impl Editor {
    /// Makes all changes since the last commit durable and visible. Without any, it writes nothing.
    pub(crate) fn commit(&mut self, after: AfterCommit) -> Result<()> {
        self.sync_raw_files()?;
        self.detach_removed()?;
        if after == AfterCommit::Close {
            self.graph.forget_handles();
        }
        self.graph.forget_what_is_gone();
        // A new file needs its root and its superblock even if nothing was put into it.
        let is_new_file = self.drafts.get(&ROOT).is_some_and(|root| root.is_new());
        if self.has_changes || is_new_file {
            self.change(|editor| editor.write_drafts(after))?;
        }
        // Any drafts that are left belong to removed objects or to refused calls.
        self.drafts.clear();
        self.nodes.clear();
        self.buffered = 0;
        self.has_changes = false;
        Ok(())
    }

    fn write_drafts(&mut self, after: AfterCommit) -> Result<()> {
        // Readers tell commits apart by the address of the root, so it moves in each.
        self.draft(ROOT)?;
        let mut changed = BTreeSet::new();
        let mut discarded = BTreeSet::new();
        for (&id, draft) in &self.drafts {
            // An old object that was removed is in neither set. Its committed header stays where it is, so
            // references to it need no change.
            if self.graph.is_alive(id) {
                changed.insert(id);
            } else if draft.is_new() {
                discarded.insert(id);
            }
        }
        let moving = self.draft_holders(changed, &discarded)?;
        self.warn_if_unfit_for_swmr(&moving);

        self.expect_last_metadata();

        let order = holders_last(&self.graph, &moving);
        let mut moves = Moves { graph: &self.graph, moving, discarded, new_addresses: BTreeMap::new() };
        for id in order {
            if let Some(draft) = self.drafts.remove(&id) {
                let settings = draft.settings;
                self.space.reach = draft.reach();
                let messages =
                    draft.finish(&mut self.space, &mut |address, space| moves.relocate(address, space))?;
                moves.write_header(id, settings, &messages, &mut self.space)?;
            }
        }
        self.space.reach = Reach::Wide;
        let moved = self.first_state.note_moves(&self.graph, &moves.new_addresses);
        // The drafts knew each other by their old addresses, so the graph had to keep those until now.
        for (id, address) in moves.new_addresses {
            self.graph.move_to(id, address);
        }

        let mut superblock =
            Superblock { root: self.graph.address(ROOT), ..self.space.committed.superblock.clone() };
        if let Some(messages) = self.extension.take() {
            let header = Settings::default().encode(&messages, self.space.sizes())?;
            superblock.extension = Some(self.space.append_metadata(&header)?);
        }
        let unlinked = self.graph.unlinked().map(|id| self.graph.address(id)).collect();
        let ended = Arc::clone(&self.space.committed.generation);
        self.space.commit(NewState { superblock, is_tree: self.graph.is_tree, unlinked }, after)?;
        self.link_generations(&ended, moved);
        Ok(())
    }

    /// Only a file with a version-3 superblock can enter SWMR mode. libhdf5 then appends to a version-1
    /// B-tree without complaint, though readers can catch its nodes half written and get wrong values.
    fn warn_if_unfit_for_swmr(&mut self, moving: &BTreeSet<Id>) {
        let has_new_tree = |id| {
            let elements = self.drafts.get(id).and_then(|draft| draft.elements.as_deref());
            elements.is_some_and(|elements| elements.has_new_tree())
        };
        if self.space.committed.superblock.version >= 3 && moving.iter().any(has_new_tree) {
            let message = "the chunks that were written have an index that is not safe in SWMR mode; before a \
                           SWMR writer changes their datasets, have libhdf5 store them anew, as \
                           `h5repack --latest -f GZIP=4` does";
            self.warn("unfit-for-swmr", "/", message);
        }
    }

    /// Returns all objects that move: the `changed` ones, the holders of those and of the `discarded`
    /// ones, and their holders in turn.
    ///
    /// Each holder gets a draft, in which the part that has the address is loaded or marked. That is needed
    /// because a draft copies the messages of its other parts unread, old addresses included.
    fn draft_holders(&mut self, changed: BTreeSet<Id>, discarded: &BTreeSet<Id>) -> Result<BTreeSet<Id>> {
        let mut moving = changed;
        let mut pending: Vec<Id> = moving.union(discarded).copied().collect();
        while let Some(target) = pending.pop() {
            for (holder, held_in) in self.graph.holders(target).cloned().collect::<Vec<_>>() {
                if !self.graph.is_alive(holder) {
                    continue;
                }
                let (draft, space) = self.draft_and_space(holder)?;
                match held_in {
                    HeldIn::Link(name) => draft.links()?.touch(&name)?,
                    // Loaded attributes are all relocated. So is a dataset's own committed type, always.
                    HeldIn::Type | HeldIn::Attributes => {
                        draft.attributes()?;
                    }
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
    // For each object, how many of the addresses that it holds are not known yet.
    let mut waiting: BTreeMap<Id, usize> = moving.iter().map(|&id| (id, 0)).collect();
    for &id in moving {
        for holder in holders(id) {
            *waiting.entry(holder).or_default() += 1;
        }
    }
    let mut ready: Vec<Id> = waiting.extract_if(.., |_, count| *count == 0).map(|(id, _)| id).collect();
    // They are taken from the end, and the lowest is to come first.
    ready.reverse();
    let mut order = Vec::with_capacity(moving.len());
    // If objects are waiting and none is ready, there is a cycle. One of them then goes ahead, and
    // `Moves::relocate` sets aside the addresses that it needs. It is the one with the highest id, so
    // that the root is never chosen before another.
    while let Some(id) = ready.pop().or_else(|| waiting.pop_last().map(|(id, _)| id)) {
        order.push(id);
        for holder in holders(id) {
            let Some(count) = waiting.get_mut(&holder) else { continue };
            *count -= 1;
            if *count == 0 {
                waiting.remove(&holder);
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
    /// New objects that were unlinked again before the commit, and so are never written.
    discarded: BTreeSet<Id>,
    /// Where the headers are that have been written, and the stubs of those that have not.
    new_addresses: BTreeMap<Id, u64>,
}

impl Moves<'_> {
    /// The address that the object at `address` has after this commit. `None` if it is discarded.
    ///
    /// In a cycle, an address is needed before its object is written, when the size of the header is still
    /// unknown. The object then gets room for a *stub*: a header of fixed size that only points at a
    /// continuation block. `write_header` puts the messages into that block later.
    fn relocate(&mut self, address: u64, space: &mut Space) -> Result<Option<u64>> {
        let Some(id) = self.graph.find(address) else { return Ok(Some(address)) };
        if self.discarded.contains(&id) {
            return Ok(None);
        }
        if !self.moving.contains(&id) {
            return Ok(Some(address));
        }
        if let Some(&new_address) = self.new_addresses.get(&id) {
            return Ok(Some(new_address));
        }
        let stub = self.reserve_header(Settings::stub_size(space.sizes()), space)?;
        self.new_addresses.insert(id, stub);
        Ok(Some(stub))
    }

    /// Room for a header. A dangling reference may hold an address beyond the old end of the file. A header
    /// at just that address would become its target, so any address that something holds is passed over.
    fn reserve_header(&self, size: u64, space: &mut Space) -> Result<u64> {
        loop {
            let address = space.reserve_metadata(size)?;
            let is_held = |id| self.graph.is_alive(id) || self.graph.holders(id).next().is_some();
            if !self.graph.find(address).is_some_and(is_held) {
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
        // An object that has an address before it is written has been given a stub.
        if let Some(&stub) = self.new_addresses.get(&id) {
            let block = settings.encode_continuation(messages, space.sizes())?;
            let address = space.append_metadata(&block)?;
            return space.write_metadata(stub, &settings.encode_stub(address, block.len(), space.sizes())?);
        }
        let header = settings.encode(messages, space.sizes())?;
        let address = self.reserve_header(header.len() as u64, space)?;
        self.new_addresses.insert(id, address);
        space.write_metadata(address, &header)
    }
}
