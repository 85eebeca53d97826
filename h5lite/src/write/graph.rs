//! Which objects hold the address of which: what has to be rewritten when an object moves.
//!
//! After a scan it is complete. In a file that is known to be a tree, it learns each link when a
//! path passes through it, and that is all that the objects on those paths need.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::sync::{Arc, Weak};

use super::space::provisional_addresses;
use crate::format::Sizes;
use crate::read::links::join;

/// Names an object for as long as the writer lives, wherever the object moves.
pub(crate) type Id = usize;

pub(crate) const ROOT: Id = 0;

/// Where in its holder an address stands.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum HeldIn {
    Link(Vec<u8>),
    /// As the committed datatype of the holder or of one of its attributes.
    Type,
    Attributes,
    /// In a reference among a dataset's elements, or in its fill value.
    Elements,
}

/// Keeps an object in the file for as long as any clone of it lives.
pub(crate) type Hold = Arc<()>;

struct Vertex {
    address: u64,
    holders: BTreeSet<(Id, HeldIn)>,
}

pub(crate) struct Graph {
    vertices: Vec<Vertex>,
    ids: HashMap<u64, Id>,
    /// The addresses that stand for new objects until they are written. They are used from the top down.
    provisional: Range<u64>,
    /// Whether every address still stands in one place only.
    pub(super) is_tree: bool,
    /// The objects that have a handle, or had one at the last commit.
    handles: HashMap<Id, Weak<()>>,
    /// The objects that are alive, though no path leads to them. It may have more.
    unlinked: BTreeSet<Id>,
    /// Whether an object may have lost its last path since `forget_what_is_gone` ran.
    pub(super) may_have_gone: bool,
}

impl Graph {
    /// The first object that it meets becomes the root.
    pub(super) fn new(sizes: Sizes) -> Self {
        Self {
            vertices: Vec::new(),
            ids: HashMap::new(),
            provisional: provisional_addresses(sizes),
            is_tree: true,
            handles: HashMap::new(),
            unlinked: BTreeSet::new(),
            may_have_gone: false,
        }
    }

    pub(super) fn find(&self, address: u64) -> Option<Id> {
        self.ids.get(&address).copied()
    }

    /// The object at `address`, which is added if it is not known yet.
    pub(super) fn id(&mut self, address: u64) -> Id {
        *self.ids.entry(address).or_insert_with(|| {
            self.vertices.push(Vertex { address, holders: BTreeSet::new() });
            self.vertices.len() - 1
        })
    }

    /// An object that is not in the file yet. `None` if the addresses have run out.
    pub(super) fn add_new(&mut self) -> Option<Id> {
        // A small gap keeps them clear of the real addresses.
        let lowest = self.provisional.start + 16;
        // Each object so far has taken at most one address. A damaged file may hold one of the others.
        let highest = (self.provisional.end - 1).checked_sub(self.vertices.len() as u64)?;
        let address = (lowest..=highest).rev().find(|address| !self.ids.contains_key(address))?;
        Some(self.id(address))
    }

    pub(crate) fn address(&self, id: Id) -> u64 {
        self.vertices[id].address
    }

    pub(super) fn move_to(&mut self, id: Id, address: u64) {
        let old_address = std::mem::replace(&mut self.vertices[id].address, address);
        self.ids.remove(&old_address);
        self.ids.insert(address, id);
    }

    /// Records that `holder` has the address of `target`.
    pub(crate) fn hold(&mut self, holder: Id, held_in: HeldIn, target: Id) {
        let is_link = matches!(held_in, HeldIn::Link(_));
        let holders = &mut self.vertices[target].holders;
        holders.insert((holder, held_in));
        self.is_tree &= is_link && holders.len() == 1 && target != ROOT;
    }

    pub(super) fn unlink(&mut self, holder: Id, name: &[u8], target: Id) {
        self.vertices[target].holders.remove(&(holder, HeldIn::Link(name.to_vec())));
        self.may_have_gone = true;
    }

    pub(crate) fn hold_by_handle(&mut self, id: Id) -> Hold {
        // Only a reference leads to an object without a link.
        self.may_have_gone |= !self.is_linked(id);
        let handle = self.handles.entry(id).or_default();
        handle.upgrade().unwrap_or_else(|| {
            let hold = Hold::default();
            *handle = Arc::downgrade(&hold);
            hold
        })
    }

    pub(super) fn has_handle(&self, id: Id) -> bool {
        self.handles.get(&id).is_some_and(|handle| handle.strong_count() > 0)
    }

    pub(super) fn forget_handles(&mut self) {
        for handle in self.handles.values_mut() {
            *handle = Weak::new();
        }
    }

    /// Forgets the addresses that objects hold which are no longer alive. Their space will be reused, so
    /// they must never be read or rewritten again.
    pub(super) fn forget_what_is_gone(&mut self) {
        for (id, _) in self.handles.extract_if(|_, handle| handle.strong_count() == 0) {
            self.may_have_gone |= self.unlinked.contains(&id);
        }
        if !std::mem::take(&mut self.may_have_gone) {
            return;
        }
        let starts = self.handles.keys().copied().chain([ROOT]).collect();
        let alive = self.reachable_from(starts, |held_in| matches!(held_in, HeldIn::Link(_) | HeldIn::Type));
        for vertex in &mut self.vertices {
            vertex.holders.retain(|(holder, _)| alive.contains(holder));
        }
        self.unlinked = &alive - &self.reachable();
    }

    pub(super) fn unlinked(&self) -> impl Iterator<Item = Id> {
        self.unlinked.iter().copied()
    }

    pub(super) fn holders(&self, id: Id) -> impl Iterator<Item = &(Id, HeldIn)> {
        self.vertices[id].holders.iter()
    }

    pub(super) fn ids(&self) -> Range<Id> {
        0..self.vertices.len()
    }

    fn links_to(&self, id: Id) -> impl Iterator<Item = (Id, &[u8])> {
        self.holders(id).filter_map(|(holder, held_in)| match held_in {
            HeldIn::Link(name) => Some((*holder, name.as_slice())),
            _ => None,
        })
    }

    /// The objects that some path leads to. Unlike `is_alive`, this leaves out what only a removed group
    /// holds.
    pub(super) fn reachable(&self) -> BTreeSet<Id> {
        self.reachable_from(vec![ROOT], |held_in| matches!(held_in, HeldIn::Link(_)))
    }

    fn reachable_from(&self, mut pending: Vec<Id>, counts: fn(&HeldIn) -> bool) -> BTreeSet<Id> {
        let mut members = vec![Vec::new(); self.vertices.len()];
        for id in self.ids() {
            for (holder, _) in self.holders(id).filter(|(_, held_in)| counts(held_in)) {
                members[*holder].push(id);
            }
        }
        let mut reachable = BTreeSet::new();
        while let Some(id) = pending.pop() {
            if reachable.insert(id) {
                pending.extend(&members[id]);
            }
        }
        reachable
    }

    /// A path of the object, for a message.
    pub(super) fn path(&self, mut id: Id) -> String {
        let mut names = Vec::new();
        let mut passed = BTreeSet::from([id]);
        while id != ROOT
            && let Some((group, name)) = self.links_to(id).find(|(group, _)| !passed.contains(group))
        {
            passed.insert(group);
            names.insert(0, name);
            id = group;
        }
        join("/", &names.join(&b'/'))
    }

    /// The links along a shortest path to the object, each by its group and its name.
    pub(super) fn links_from_root(&self, id: Id) -> Option<Vec<(Id, Vec<u8>)>> {
        // The search goes up from the object. For each group, this has the link by which it was reached.
        let mut reached: Vec<(Id, &[u8], usize)> = vec![(id, b"", 0)];
        let mut seen = BTreeSet::from([id]);
        let mut next = 0;
        while let Some(&(member, ..)) = reached.get(next).filter(|(id, ..)| *id != ROOT) {
            for (group, name) in self.links_to(member) {
                if seen.insert(group) {
                    reached.push((group, name, next));
                }
            }
            next += 1;
        }
        reached.get(next)?;
        let mut links = Vec::new();
        while next > 0 {
            let (group, name, member) = reached[next];
            links.push((group, name.to_vec()));
            next = member;
        }
        Some(links)
    }

    /// Unlike `path`, this is `None` if no path leads to the object.
    pub(crate) fn path_from_root(&self, id: Id) -> Option<String> {
        let names: Vec<_> = self.links_from_root(id)?.into_iter().map(|(_, name)| name).collect();
        Some(join("/", &names.join(&b'/')))
    }

    pub(super) fn path_of_link(&self, group: Id, name: &[u8]) -> String {
        join(&self.path(group), name)
    }

    /// Whether anything keeps it in the file. A reference does not.
    pub(super) fn is_alive(&self, id: Id) -> bool {
        self.is_linked(id) || self.handles.contains_key(&id)
    }

    /// Whether it counts as linked in its header: by a link, or as the type of something.
    pub(super) fn is_linked(&self, id: Id) -> bool {
        id == ROOT || self.holders(id).any(|(_, held_in)| matches!(held_in, HeldIn::Link(_) | HeldIn::Type))
    }
}
