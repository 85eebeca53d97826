//! The attributes of a draft, and how they are written.

use std::collections::BTreeMap;

use super::dense::{self, DenseWriter, HeapKind, Message, NewMember};
use super::pointers::{Mover, Relocate};
use super::space::Space;
use crate::datatype::Datatype;
use crate::error::{Result, ensure};
use crate::format::message::attribute::AttributeMessage;
use crate::format::message::dataspace::Dataspace;
use crate::format::message::dense_info::{DenseInfo, Members};
use crate::format::message::{datatype, kind, shared};
use crate::format::object_header::{NewMessage, Settings, flag};
use crate::format::{Cursor, Sizes};
use crate::names::quoted;
use crate::read::array::DataLayout;
use crate::read::array_path::ArrayPath;
use crate::read::attributes::StoredAttribute;
use crate::read::dense::Place;
use crate::read::node::Node;

/// What libhdf5 stores for the creation order where it is not tracked; also the end of the count.
const NO_ORDER: u64 = 0xffff;
/// The first byte of the heap identifier of a huge object.
const HUGE_OBJECT_ID: u8 = 0x10;
/// A larger message is not held in memory beside its elements.
const MAX_KEPT_SIZE: usize = 256;

pub(crate) struct NewAttribute {
    pub(crate) datatype: Datatype,
    /// The committed datatype that stands for `datatype`.
    pub(super) committed_type: Option<u64>,
    pub(super) dataspace: Dataspace,
    pub(super) elements: Vec<u8>,
    is_utf8: bool,
    order: u64,
    /// Its place among the stored messages, which decides where a writer gave all the same order.
    position: usize,
    /// The message, or where it can stay, for as long as nothing in it changes.
    kept: Option<Message>,
}

impl NewAttribute {
    pub(crate) fn new(name: &[u8], datatype: Datatype, dataspace: Dataspace, elements: Vec<u8>) -> Self {
        let is_utf8 = !name.is_ascii() && str::from_utf8(name).is_ok();
        Self {
            datatype,
            committed_type: None,
            dataspace,
            elements,
            is_utf8,
            order: 0,
            position: 0,
            kept: None,
        }
    }

    pub(super) fn read(node: &Node, stored: &StoredAttribute) -> Result<Self> {
        let array = stored.open(&node.source, ArrayPath::default())?;
        let message = stored.message();
        let base = node.source.superblock.base;
        Ok(Self {
            datatype: array.datatype,
            committed_type: stored.committed_type()?,
            dataspace: array.dataspace,
            elements: if let DataLayout::Inline(bytes) = array.layout { bytes.to_vec() } else { Vec::new() },
            is_utf8: stored.parts()?.is_utf8,
            order: stored.order.into(),
            position: 0,
            kept: match stored.place {
                Place::SharedHeap(id) => Some(Message::Shared(id)),
                // A huge object lies outside the heap's blocks, so a new heap can point at it too.
                Place::OwnHeap([HUGE_OBJECT_ID, ..]) => {
                    Some(Message::Stored(message.offset() - base, message.rest().len()))
                }
                _ => None,
            },
        })
    }

    /// Forgets its place in the file that it was read from.
    pub(super) fn detached(self) -> Self {
        Self { kept: None, ..self }
    }

    fn relocate(&mut self, space: &mut Space, relocate: Relocate) -> Result<()> {
        let old_type = self.committed_type;
        if let Some(address) = old_type {
            self.committed_type = relocate(address, space)?;
        }
        let has_new_references = self.datatype.has_references()
            && Mover::in_place(&*space.current()?, space, relocate)
                .update(&self.datatype, &mut self.elements)?;
        if has_new_references || self.committed_type != old_type {
            // The stored message is out of date, so the attribute has to be encoded again.
            let old_message = self.kept.take();
            if let Some(Message::Shared(_)) = old_message {
                // All users of a shared attribute count as one user of its type, so a copy must not use it.
                self.committed_type = None;
            }
        }
        Ok(())
    }

    /// Encodes it before the commit, which need not do so again if the message is small and names no object.
    pub(super) fn encode_ahead(&mut self, name: &[u8], sizes: Sizes) -> Result<()> {
        let message = self.encode(name, sizes)?;
        let is_final = self.committed_type.is_none() && !self.datatype.has_references();
        self.kept = (is_final && message.len() <= MAX_KEPT_SIZE).then_some(Message::New(message));
        Ok(())
    }

    pub(super) fn encode(&self, name: &[u8], sizes: Sizes) -> Result<Vec<u8>> {
        let datatype = match self.committed_type {
            Some(address) => shared::encode_committed(address, sizes)?,
            None => datatype::encode(&self.datatype)?,
        };
        let dataspace = self.dataspace.encode(sizes)?;
        let part = |bytes| Cursor::unplaced(bytes, sizes, "");
        let message = AttributeMessage {
            name,
            is_utf8: self.is_utf8,
            datatype: part(&datatype),
            has_shared_datatype: self.committed_type.is_some(),
            dataspace: part(&dataspace),
            has_shared_dataspace: false,
            data: part(&self.elements),
        };
        message.encode()
    }
}

pub(super) struct Attributes {
    info: DenseInfo,
    /// Boxed, as a node of the map has room for eleven, however few there are.
    by_name: BTreeMap<Vec<u8>, Box<NewAttribute>>,
    /// The order of the next one, also where the file does not keep it.
    next_order: u64,
}

impl Attributes {
    pub(super) fn new(settings: Settings) -> Self {
        let next_order = settings.tracks_attribute_order.then_some(0);
        let info = DenseInfo { next_order, indexes_order: settings.indexes_attribute_order, storage: None };
        Self { info, by_name: BTreeMap::new(), next_order: 0 }
    }

    pub(super) fn read(node: &Node) -> Result<Self> {
        let mut attributes = Self::new(node.header.prefix.settings);
        node.for_each_attribute(&mut |stored| {
            let stored = stored?;
            let is_new = !attributes.by_name.contains_key(stored.name());
            ensure!(is_new, Corrupt, "two attributes are named {}", quoted(stored.name()));
            attributes.restore(stored.name().to_vec(), NewAttribute::read(node, &stored)?);
            Ok(())
        })?;
        attributes.next_order =
            attributes.next_order.max(node.dense_info(Members::Attributes)?.next_order.unwrap_or(0));
        Ok(attributes)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.by_name.is_empty()
    }

    pub(super) fn get(&self, name: &[u8]) -> Option<&NewAttribute> {
        self.by_name.get(name).map(Box::as_ref)
    }

    /// As `Node::attribute_names` will give them after the commit.
    pub(super) fn names(&self) -> Vec<(u64, Vec<u8>)> {
        let order =
            |attribute: &NewAttribute| if self.info.next_order.is_some() { attribute.order } else { 0 };
        self.by_name.iter().map(|(name, attribute)| (order(attribute), name.clone())).collect()
    }

    /// For each attribute, how many bytes its name and elements take among the object's metadata.
    pub(super) fn inline_sizes(&self) -> impl Iterator<Item = u64> {
        self.by_name.iter().map(|(name, attribute)| {
            let size = name.len() + attribute.elements.len();
            // A larger one is stored like data.
            if size <= NewMessage::MAX_SIZE { size as u64 } else { 0 }
        })
    }

    pub(super) fn contains(&self, name: &[u8]) -> bool {
        self.by_name.contains_key(name)
    }

    /// Adds an attribute that keeps its place in creation order, if that is tracked.
    pub(super) fn restore(&mut self, name: Vec<u8>, mut attribute: NewAttribute) {
        if self.info.next_order.is_none() {
            attribute.order = self.next_order;
        }
        self.next_order = self.next_order.max(attribute.order + 1);
        attribute.position = self.by_name.len();
        self.by_name.insert(name, Box::new(attribute));
    }

    /// Adds or replaces an attribute. A refusal changes nothing.
    pub(super) fn set(&mut self, name: &[u8], attribute: NewAttribute) -> Result<()> {
        let order = self.by_name.get(name).map_or(self.next_order, |old| old.order);
        let has_room = self.info.next_order.is_none() || order < NO_ORDER;
        ensure!(
            has_room,
            Unsupported,
            "an object that tracks creation order cannot get more than {NO_ORDER} attributes"
        );
        self.next_order = self.next_order.max(order + 1);
        self.by_name.insert(name.to_vec(), Box::new(NewAttribute { order, ..attribute }));
        Ok(())
    }

    pub(super) fn remove(&mut self, name: &[u8]) {
        self.by_name.remove(name);
    }

    /// Writes any dense storage, and brings the object's `messages` up to date.
    pub(super) fn finish(
        mut self,
        space: &mut Space,
        relocate: Relocate,
        messages: &mut Vec<NewMessage>,
    ) -> Result<()> {
        messages.retain(|message| ![kind::ATTRIBUTE, kind::ATTRIBUTE_INFO].contains(&message.kind));
        if self.by_name.is_empty() {
            return Ok(());
        }
        let mut members = Vec::new();
        let mut attributes: Vec<_> = self.by_name.iter_mut().collect();
        attributes.sort_by_key(|(_, attribute)| (attribute.order, attribute.position));
        for (name, attribute) in attributes {
            attribute.relocate(space, relocate)?;
            let message = match attribute.kept.take() {
                Some(message) => message,
                None => Message::New(attribute.encode(name, space.sizes())?),
            };
            members.push(NewMember { name, order: attribute.order, message });
        }
        self.info.next_order = self.info.next_order.map(|_| self.next_order.min(NO_ORDER));
        if self.info.next_order.is_none() {
            for member in &mut members {
                member.order = NO_ORDER;
            }
        }
        let mut compact = Vec::new();
        if dense::are_compact(&members, space.sizes()) {
            for NewMember { order, message, .. } in members {
                let (flags, data) = match message {
                    Message::New(data) => (0, data),
                    Message::Shared(id) => (flag::SHARED, shared::encode_in_heap(&id)),
                    Message::Stored(..) => continue,
                };
                compact.push(NewMessage { kind: kind::ATTRIBUTE, flags, order: order as u16, data });
            }
        } else {
            let storage = DenseWriter::write_all(
                space,
                Members::Attributes,
                members,
                self.info.indexes_order,
                HeapKind::Packed,
            )?;
            self.info.storage = Some(storage);
        }
        messages.push(NewMessage::new(
            kind::ATTRIBUTE_INFO,
            Members::Attributes.encode_info(self.info, space.sizes())?,
        ));
        messages.extend(compact);
        Ok(())
    }
}
