//! An object with changes that are not committed yet.

use super::attributes::Attributes;
use super::elements::Elements;
use super::links::Links;
use super::pointers::Relocate;
use super::space::Space;
use crate::error::{Result, ensure};
use crate::format::message::dense_info::Members;
use crate::format::message::{kind, shared};
use crate::format::object_header::{NewMessage, ObjectHeader, Settings, flag};
use crate::read::array::Array;
use crate::read::node::{Node, ObjectKind};

/// Each part is loaded when it is first needed. Until then, its messages stay as they are.
pub(crate) struct Draft {
    pub(super) kind: ObjectKind,
    /// The object as it was committed.
    base: Option<Node>,
    pub(super) settings: Settings,
    pub(super) link_count: u32,
    pub(super) messages: Vec<NewMessage>,
    /// The committed datatype of a dataset.
    pub(super) committed_type: Option<u64>,
    pub(super) attributes: Option<Attributes>,
    pub(super) links: Option<Links>,
    pub(super) elements: Option<Box<Elements>>,
    /// The dimension scale that this is an unchanged copy of, for the next copy to compare its own with.
    pub(super) original: Option<Node>,
}

/// The messages of a header, to go into another one.
pub(super) fn carry_over(header: &ObjectHeader) -> Result<Vec<NewMessage>> {
    let mut carried = Vec::new();
    // `Draft::finish` writes the link count anew.
    for message in header.messages.iter().filter(|message| message.kind != kind::LINK_COUNT) {
        let kind = message.kind;
        let is_unknown = kind >= kind::FIRST_UNKNOWN;
        let is_safe = !is_unknown || (kind <= 0xff && message.flags & flag::MUST_BE_UNDERSTOOD_TO_WRITE == 0);
        ensure!(
            is_safe,
            Unsupported,
            "its header has a message of the unknown type {kind}, which forbids changes"
        );
        let mark =
            if is_unknown && message.flags & flag::MARK_IF_UNKNOWN != 0 { flag::WAS_UNKNOWN } else { 0 };
        // The shared message table goes on knowing the old copy, which stays where it is.
        let flags = message.flags & !flag::SHAREABLE | mark;
        carried.push(NewMessage {
            kind,
            flags,
            order: message.order,
            data: header.data(message).rest().to_vec(),
        });
    }
    Ok(carried)
}

impl Draft {
    pub(super) fn new(kind: ObjectKind, settings: Settings) -> Self {
        Self {
            kind,
            base: None,
            settings,
            link_count: 0,
            messages: Vec::new(),
            committed_type: None,
            attributes: None,
            links: None,
            elements: None,
            original: None,
        }
    }

    pub(super) fn new_group(tracks_order: bool) -> Self {
        let links = Some(Links::tracking_order(tracks_order));
        Self { links, ..Self::new(ObjectKind::Group, Settings::tracking_order(tracks_order)) }
    }

    pub(super) fn of(node: Node) -> Result<Self> {
        let mut draft = Self {
            link_count: node.header.link_count()?,
            messages: carry_over(&node.header)?,
            committed_type: node.committed_type()?,
            base: Some(node.clone()),
            ..Self::new(node.kind, node.header.prefix.settings)
        };
        // A version-1 header has its attributes without the message that version 2 needs for them.
        if node.header.find(kind::ATTRIBUTE).is_some()
            && node.header.find(Members::Attributes.info_message()).is_none()
        {
            draft.attributes()?;
        }
        Ok(draft)
    }

    pub(super) fn is_new(&self) -> bool {
        self.base.is_none()
    }

    pub(super) fn attributes(&mut self) -> Result<&mut Attributes> {
        let attributes = match (self.attributes.take(), &self.base) {
            (Some(attributes), _) => attributes,
            (None, Some(node)) => Attributes::read(node)?,
            (None, None) => Attributes::new(self.settings),
        };
        Ok(self.attributes.insert(attributes))
    }

    pub(super) fn links(&mut self) -> Result<&mut Links> {
        self.kind.expect(ObjectKind::Group)?;
        let links = match (self.links.take(), &self.base) {
            (Some(links), _) => links,
            (None, Some(node)) => Links::of(node)?,
            (None, None) => Links::new(Default::default()),
        };
        Ok(self.links.insert(links))
    }

    pub(super) fn elements(&mut self, space: &mut Space) -> Result<&mut Elements> {
        self.kind.expect(ObjectKind::Dataset)?;
        if self.elements.is_none()
            && let Some(node) = &self.base
        {
            self.elements = Some(Box::new(Elements::open(Array::of_dataset(node, String::new())?, space)?));
        }
        self.elements
            .as_deref_mut()
            .ok_or_else(|| crate::error::error!(Unsupported, "it is virtual; write to its sources"))
    }

    /// Writes all that lies outside the header, and returns the header's messages.
    pub(super) fn finish(self, space: &mut Space, relocate: Relocate) -> Result<Vec<NewMessage>> {
        let mut messages = self.messages;
        if let Some(address) = self.committed_type {
            let data = shared::encode_committed(relocate(address, space)?.unwrap_or(address), space.sizes())?;
            NewMessage { flags: flag::CONSTANT | flag::SHARED, ..NewMessage::new(kind::DATATYPE, data) }
                .replace_in(&mut messages);
        }
        if let Some(links) = self.links {
            links.finish(space, relocate, &mut messages)?;
        }
        if let Some(elements) = self.elements {
            elements.finish(space, relocate, &mut messages)?;
        }
        if let Some(attributes) = self.attributes {
            attributes.finish(space, relocate, &mut messages)?;
        }
        if self.link_count > 1 {
            messages.push(NewMessage::link_count(self.link_count));
        }
        Ok(messages)
    }
}
