//! The changes to a group's links, and how they are written.

use std::collections::{BTreeMap, BTreeSet};

use super::dense::{self, DenseWriter, HeapKind, Message, NewMember};
use super::pointers::Relocate;
use super::space::Space;
use crate::error::{Result, error};
use crate::format::checksum::lookup3;
use crate::format::fractal_heap::ObjectId;
use crate::format::message::dense_info::{DenseInfo, DenseStorage, Members};
use crate::format::message::kind;
use crate::format::message::link::{LinkMessage, Target};
use crate::format::object_header::NewMessage;
use crate::format::{Cursor, Sizes};
use crate::names::quoted;
use crate::read::dense::{Member, Place};
use crate::read::links::decode_member;
use crate::read::node::Node;

/// From this many links on, copying the paths through the indexes costs less than the whole group.
const MIN_LOOSE: usize = 64;

pub(super) struct Links {
    /// The group as it was committed.
    base: Option<Node>,
    info: DenseInfo,
    /// `None` removes the link. Boxed, as a node of the map has room for eleven, however few there are.
    changes: BTreeMap<Vec<u8>, Option<Box<LinkMessage>>>,
}

impl Links {
    pub(super) fn new(info: DenseInfo) -> Self {
        Self { base: None, info: DenseInfo { storage: None, ..info }, changes: BTreeMap::new() }
    }

    pub(super) fn tracking_order(tracks: bool) -> Self {
        Self::new(DenseInfo { next_order: tracks.then_some(0), indexes_order: tracks, storage: None })
    }

    pub(super) fn tracks_order(&self) -> bool {
        self.info.next_order.is_some()
    }

    pub(super) fn of(node: &Node) -> Result<Self> {
        Ok(Self {
            base: Some(node.clone()),
            info: node.dense_info(Members::Links)?,
            changes: BTreeMap::new(),
        })
    }

    /// What the changes say of a name: `Some(None)` that there is no such link, and `None` nothing, so
    /// that the committed group has to be asked.
    pub(super) fn changed(&self, name: &[u8]) -> Option<Option<&LinkMessage>> {
        match self.changes.get(name) {
            Some(change) => Some(change.as_deref()),
            None if self.base.is_none() => Some(None),
            None => None,
        }
    }

    /// The committed links that no change concerns.
    fn unchanged(&self) -> Result<Vec<LinkMessage>> {
        let Some(base) = &self.base else { return Ok(Vec::new()) };
        let mut links = base.links()?;
        links.retain(|link| !self.changes.contains_key(&link.name));
        Ok(links)
    }

    /// All links, in byte order of their names.
    pub(super) fn list(&self) -> Result<Vec<LinkMessage>> {
        let mut links = self.unchanged()?;
        links.extend(self.changes.values().flatten().map(|link| LinkMessage::clone(link)));
        links.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(links)
    }

    pub(super) fn new_names(&self) -> impl ExactSizeIterator<Item = &Vec<u8>> {
        self.changes.keys()
    }

    pub(super) fn is_new_and_empty(&self) -> bool {
        self.base.is_none() && self.changes.values().all(Option::is_none)
    }

    /// Adds a link that keeps its place in creation order.
    pub(super) fn restore(&mut self, link: LinkMessage) {
        self.changes.insert(link.name.clone(), Some(Box::new(link)));
    }

    pub(super) fn insert(&mut self, name: &[u8], target: Target) {
        let order = self.info.next_order;
        self.info.next_order = order.map(|order| order.saturating_add(1));
        let is_utf8 = !name.is_ascii() && str::from_utf8(name).is_ok();
        self.restore(LinkMessage { name: name.to_vec(), target, order, is_utf8 });
    }

    pub(super) fn remove(&mut self, name: &[u8]) {
        self.changes.insert(name.to_vec(), None);
    }

    /// Has the link written again, because its target moves.
    pub(super) fn touch(&mut self, name: &[u8]) -> Result<()> {
        if let Some(base) = &self.base
            && !self.changes.contains_key(name)
        {
            let lost = || error!(Corrupt, "the link {} cannot be found by its name", quoted(name));
            self.restore(base.find_link(name)?.ok_or_else(lost)?);
        }
        Ok(())
    }

    /// Writes any dense storage, and brings the group's `messages` up to date.
    pub(super) fn finish(
        mut self,
        space: &mut Space,
        relocate: Relocate,
        messages: &mut Vec<NewMessage>,
    ) -> Result<()> {
        if self.base.is_some() && self.changes.is_empty() {
            return Ok(());
        }
        for link in self.changes.values_mut().flatten() {
            if let Target::Hard(address) = &mut link.target {
                *address = relocate(*address, space)?.unwrap_or(*address);
            }
        }
        let mut compact = Vec::new();
        self.info.storage = match self.update_loose(space)? {
            Some(storage) => Some(storage),
            None => self.write_all(space, &mut compact)?,
        };
        messages.retain(|message| ![kind::SYMBOL_TABLE, kind::LINK_INFO, kind::LINK].contains(&message.kind));
        messages.insert(
            0,
            NewMessage::new(kind::LINK_INFO, Members::Links.encode_info(self.info, space.sizes())?),
        );
        if messages.iter().all(|message| message.kind != kind::GROUP_INFO) {
            messages.insert(1, NewMessage::new(kind::GROUP_INFO, vec![0, 0]));
        }
        messages.extend(compact);
        Ok(())
    }

    fn write_all(
        &mut self,
        space: &mut Space,
        compact: &mut Vec<NewMessage>,
    ) -> Result<Option<DenseStorage>> {
        let mut links = self.unchanged()?;
        links.extend(std::mem::take(&mut self.changes).into_values().flatten().map(|link| *link));
        links.sort_by(|a, b| (a.order, &a.name).cmp(&(b.order, &b.name)));
        let members = links.iter().map(|link| member(link, space.sizes())).collect::<Result<Vec<_>>>()?;
        if dense::are_compact(&members, space.sizes()) {
            for member in members {
                if let Message::New(data) = member.message {
                    compact.push(NewMessage::new(kind::LINK, data));
                }
            }
            return Ok(None);
        }
        let is_loose = self.base.is_some() && members.len() >= MIN_LOOSE && space.sizes() == Sizes::USUAL;
        let heap_kind = if is_loose { HeapKind::Loose } else { HeapKind::Packed };
        DenseWriter::write_all(space, Members::Links, members, self.info.indexes_order, heap_kind).map(Some)
    }

    /// Writes only what changed, if the group has a loose heap and the changes only add or redirect.
    /// Otherwise it writes nothing and returns `None`, which is why all changes are checked first.
    fn update_loose(&self, space: &mut Space) -> Result<Option<DenseStorage>> {
        let (Some(base), Some(storage)) = (&self.base, self.info.storage) else { return Ok(None) };
        let writer = DenseWriter::reopen(&base.source, Members::Links, storage)?;
        let (Some(mut writer), Some(mut dense)) = (writer, base.dense(Members::Links)?) else {
            return Ok(None);
        };
        let mut hashes = BTreeSet::new();
        let mut steps = Vec::new();
        for (name, link) in &self.changes {
            // The trees can neither remove a record, nor put two names with one hash in order.
            let Some(link) = link else { return Ok(None) };
            if !hashes.insert(lookup3(name)) {
                return Ok(None);
            }
            let mut same_hash = dense.candidates(name)?;
            let replaced = match (same_hash.pop(), same_hash.is_empty()) {
                (None, _) => None,
                (Some(old @ Member { place: Place::OwnHeap(id), .. }), true) => {
                    let id = dense.heap.header.decode_id(Cursor::unplaced(
                        &id,
                        space.sizes(),
                        "heap identifier",
                    ))?;
                    let size = old.message.bytes.len();
                    let old = decode_member(old)?;
                    match id {
                        ObjectId::IndexedHuge(key) if (&old.name, old.order) == (name, link.order) => {
                            Some((key, size))
                        }
                        _ => return Ok(None),
                    }
                }
                _ => return Ok(None),
            };
            steps.push((link, replaced));
        }
        for (link, replaced) in steps {
            match replaced {
                Some((key, size)) => writer.replace(space, key, size, &link.encode(space.sizes())?)?,
                None => writer.add(space, &member(link, space.sizes())?)?,
            }
        }
        writer.finish_loose(space).map(Some)
    }
}

fn member(link: &LinkMessage, sizes: Sizes) -> Result<NewMember<'_>> {
    Ok(NewMember {
        name: &link.name,
        order: link.order.unwrap_or(0),
        message: Message::New(link.encode(sizes)?),
    })
}
