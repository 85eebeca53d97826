//! The attributes of an object, whether in its header, in dense storage or shared.

use std::sync::Arc;

use super::Visitor;
use super::array::{Array, Store};
use super::dense::Member;
use super::node::{Node, decode_shareable};
use crate::error::Result;
use crate::format::Block;
use crate::format::message::attribute::AttributeMessage;
use crate::format::message::dataspace::Dataspace;
use crate::format::message::dense_info::Members;
use crate::format::message::fill::Fill;
use crate::format::message::{datatype, kind};

/// An attribute's message, not yet decoded beyond its name.
#[derive(Clone)]
pub(crate) struct StoredAttribute {
    pub(crate) name: Vec<u8>,
    /// Its place in creation order, where that is tracked.
    pub(crate) order: u32,
    pub(crate) message: Block,
}

impl StoredAttribute {
    fn new((message, order): Member) -> Result<Self> {
        Ok(Self {
            name: AttributeMessage::decode(message.cursor("attribute"))?.name.to_vec(),
            order,
            message,
        })
    }
}

impl Node {
    fn compact_attributes(&self) -> impl Iterator<Item = Result<StoredAttribute>> {
        self.header.all(kind::ATTRIBUTE).map(|message| {
            StoredAttribute::new((self.decode_message(message, |c| Ok(c.to_block()))?, message.order.into()))
        })
    }

    /// Hands over the attributes in the order in which they are stored.
    pub(crate) fn for_each_attribute(&self, visitor: Visitor<StoredAttribute>) -> Result<()> {
        match self.dense(Members::Attributes)? {
            Some(mut dense) => dense.for_each(&mut |member| visitor(member.and_then(StoredAttribute::new))),
            None => self.compact_attributes().try_for_each(visitor),
        }
    }

    pub(crate) fn find_attribute(&self, name: &[u8]) -> Result<Option<StoredAttribute>> {
        let is_it = |found: &Result<StoredAttribute>| found.as_ref().map_or(true, |found| found.name == name);
        match self.dense(Members::Attributes)? {
            Some(mut dense) => {
                dense.candidates(name)?.into_iter().map(StoredAttribute::new).find(is_it).transpose()
            }
            None => self.compact_attributes().find(is_it).transpose(),
        }
    }

    /// Decodes an attribute of this object, which errors will call `path`.
    pub(crate) fn open_attribute(&self, attribute: &StoredAttribute, path: String) -> Result<Array> {
        let source = &self.source;
        let mut parts = AttributeMessage::decode(attribute.message.cursor("attribute"))?;
        let datatype =
            decode_shareable(source, kind::DATATYPE, parts.datatype, parts.has_shared_datatype, |c| {
                datatype::decode(c, source.limits().type_nesting)
            })?;
        let space = decode_shareable(
            source,
            kind::DATASPACE,
            parts.dataspace,
            parts.has_shared_dataspace,
            Dataspace::decode,
        )?;
        let bytes = parts.data.take_counted(space.len().saturating_mul(datatype.size as u64))?.to_vec();
        let store = Store::Inline(bytes);
        Ok(Array { source: Arc::clone(source), path, datatype, space, fill: Fill::default(), store })
    }
}
