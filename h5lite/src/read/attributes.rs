//! The attributes of an object, whether in its header, in dense storage or shared.

use std::sync::Arc;

use super::Visitor;
use super::array::{Array, DataLayout};
use super::dense::{Member, Place};
use super::guards::RepeatGuard;
use super::node::{Node, committed_address, decode_shareable};
use super::source::Source;
use crate::error::Result;
use crate::format::Block;
use crate::format::message::attribute::AttributeMessage;
use crate::format::message::dataspace::Dataspace;
use crate::format::message::dense_info::Members;
use crate::format::message::fill::Fill;
use crate::format::message::shared::Shared;
use crate::format::message::{datatype, kind};
use crate::format::object_header::flag;

/// An attribute's message, not yet decoded beyond its name.
#[derive(Clone)]
pub(crate) struct StoredAttribute {
    pub(crate) name: Vec<u8>,
    /// Its place in creation order, where that is tracked.
    pub(crate) order: u32,
    pub(crate) message: Block,
    pub(crate) place: Place,
}

impl StoredAttribute {
    fn new(Member { message, order, place }: Member) -> Result<Self> {
        let name = AttributeMessage::decode(message.cursor("attribute"))?.name.to_vec();
        Ok(Self { name, order, message, place })
    }

    pub(crate) fn parts(&self) -> Result<AttributeMessage<'_>> {
        AttributeMessage::decode(self.message.cursor("attribute"))
    }

    /// Decodes the attribute, which errors will call `path`.
    pub(crate) fn open(&self, source: &Arc<Source>, path: String) -> Result<Array> {
        let mut parts = self.parts()?;
        let datatype =
            decode_shareable(source, kind::DATATYPE, parts.datatype, parts.has_shared_datatype, |c| {
                datatype::decode(c, source.limits().type_nesting)
            })?;
        let dataspace = decode_shareable(
            source,
            kind::DATASPACE,
            parts.dataspace,
            parts.has_shared_dataspace,
            Dataspace::decode,
        )?;
        let bytes = parts.data.take_counted(dataspace.len().saturating_mul(datatype.size as u64))?.to_vec();

        Ok(Array {
            source: Arc::clone(source),
            path,
            datatype,
            dataspace,
            fill: Fill::default(),
            layout: DataLayout::Inline(bytes),
        })
    }

    /// The address of the committed datatype that it uses, if it does.
    pub(crate) fn committed_type(&self) -> Result<Option<u64>> {
        let parts = self.parts()?;
        committed_address(parts.datatype, parts.has_shared_datatype)
    }
}

impl Node {
    fn compact_attributes(&self) -> impl Iterator<Item = Result<StoredAttribute>> {
        self.header.all(kind::ATTRIBUTE).map(|stored| {
            let is_shared = stored.flags & flag::SHARED != 0;
            let mut place = Place::Header;
            if is_shared && let Shared::InHeap(id) = Shared::decode(&mut self.header.data(stored))? {
                place = Place::SharedHeap(Place::id(&id));
            }
            let message = self.decode_message(stored, |c| Ok(c.to_block()))?;
            StoredAttribute::new(Member { message, order: stored.order.into(), place })
        })
    }

    /// Hands over the attributes in the order in which they are stored.
    pub(crate) fn for_each_attribute(&self, visitor: Visitor<StoredAttribute>) -> Result<()> {
        match self.dense(Members::Attributes)? {
            Some(mut dense) => dense.for_each(&mut |member| visitor(member.and_then(StoredAttribute::new))),
            None => {
                let mut repeat_guard = RepeatGuard::new(&self.source);
                for stored in self.compact_attributes() {
                    repeat_guard
                        .count_bytes(stored.as_ref().map_or(0, |stored| stored.message.bytes.len()))?;
                    visitor(stored)?;
                }
                Ok(())
            }
        }
    }

    /// The name of each attribute, after its place in creation order if that is tracked, or else zero.
    pub(crate) fn attribute_names(&self) -> Result<Vec<(u64, Vec<u8>)>> {
        let tracks_order = self.header.prefix.settings.tracks_attribute_order;
        let mut names = Vec::new();
        self.for_each_attribute(&mut |stored| {
            let stored = stored?;
            names.push((if tracks_order { stored.order.into() } else { 0 }, stored.name));
            Ok(())
        })?;
        Ok(names)
    }

    pub(crate) fn find_attribute(&self, name: &[u8]) -> Result<Option<StoredAttribute>> {
        // An attribute that cannot be read may be the one, so its error ends the search too.
        let is_it = |found: &Result<StoredAttribute>| found.as_ref().map_or(true, |found| found.name == name);
        match self.dense(Members::Attributes)? {
            Some(mut dense) => {
                dense.candidates(name)?.into_iter().map(StoredAttribute::new).find(is_it).transpose()
            }
            None => self.compact_attributes().find(is_it).transpose(),
        }
    }
}
