//! The attributes of an object, whether in its header, in dense storage or shared.

use std::ops::Range;
use std::sync::Arc;

use super::Visitor;
use super::array::{Array, DataLayout};
use super::array_path::ArrayPath;
use super::dense::{Member, Place};
use super::guards::RepeatGuard;
use super::node::{Node, committed_address, decode_shareable};
use super::shared_bytes::SharedBytes;
use super::source::Source;
use crate::error::Result;
use crate::format::message::attribute::AttributeMessage;
use crate::format::message::dataspace::Dataspace;
use crate::format::message::dense_info::Members;
use crate::format::message::fill::Fill;
use crate::format::message::shared::Shared;
use crate::format::message::{datatype, kind};
use crate::format::object_header::flag;
use crate::format::{Cursor, Sizes};

const WHAT: &str = "attribute";

/// An attribute's message, not yet decoded beyond its name.
pub(crate) struct StoredAttribute {
    message: SharedBytes,
    /// The position of the message in the file.
    origin: u64,
    sizes: Sizes,
    /// Where the name lies in the message.
    name: Range<usize>,
    /// Its place in creation order, where that is tracked.
    pub(crate) order: u32,
    pub(crate) place: Place,
}

impl StoredAttribute {
    #[inline]
    fn new(message: SharedBytes, origin: u64, sizes: Sizes, order: u32, place: Place) -> Result<Self> {
        let name = AttributeMessage::find_name(Cursor::new(&message, origin, sizes, WHAT))?;
        Ok(Self { message, origin, sizes, name, order, place })
    }

    fn of_member(Member { message, order, place }: Member) -> Result<Self> {
        Self::new(message.bytes.into(), message.origin, message.sizes, order, place)
    }

    pub(crate) fn message(&self) -> Cursor<'_> {
        Cursor::new(&self.message, self.origin, self.sizes, WHAT)
    }

    pub(crate) fn name(&self) -> &[u8] {
        &self.message[self.name.clone()]
    }

    #[inline(always)]
    pub(crate) fn parts(&self) -> Result<AttributeMessage<'_>> {
        AttributeMessage::decode(self.message())
    }

    /// What errors call it, if it belongs to the object at the path `object`.
    pub(crate) fn path(&self, object: Arc<str>) -> ArrayPath {
        ArrayPath::of_attribute(object, self.message.clone().part(self.name.clone()))
    }

    /// Decodes the attribute, which errors will call `path`.
    #[inline(always)]
    pub(crate) fn open(&self, source: &Arc<Source>, path: ArrayPath) -> Result<Array> {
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
        let start = parts.data.position();
        parts.data.take_counted(dataspace.len().saturating_mul(datatype.size as u64))?;
        Ok(Array {
            source: Arc::clone(source),
            path,
            datatype,
            dataspace,
            fill: Fill::default(),
            layout: DataLayout::Inline(self.message.clone().part(start..parts.data.position())),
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
            let order = stored.order.into();
            if stored.flags & flag::SHARED == 0 {
                let message = SharedBytes::new(Arc::clone(&self.header), stored.data.clone());
                return StoredAttribute::new(
                    message,
                    stored.origin,
                    self.source.sizes(),
                    order,
                    Place::Header,
                );
            }
            let mut place = Place::Header;
            if let Shared::InHeap(id) = Shared::decode(&mut self.header.data(stored))? {
                place = Place::SharedHeap(Place::id(&id));
            }
            let message = self.decode_message(stored, |c| Ok(c.to_block()))?;
            StoredAttribute::of_member(Member { message, order, place })
        })
    }

    /// Hands over the attributes in the order in which they are stored.
    pub(crate) fn for_each_attribute(&self, visitor: Visitor<StoredAttribute>) -> Result<()> {
        match self.dense(Members::Attributes)? {
            Some(mut dense) => {
                dense.for_each(&mut |member| visitor(member.and_then(StoredAttribute::of_member)))
            }
            None => {
                let mut repeat_guard = RepeatGuard::new(&self.source);
                for stored in self.compact_attributes() {
                    repeat_guard
                        .count_bytes(stored.as_ref().map_or(0, |stored| stored.message().rest().len()))?;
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
            names.push((if tracks_order { stored.order.into() } else { 0 }, stored.name().to_vec()));
            Ok(())
        })?;
        Ok(names)
    }

    pub(crate) fn find_attribute(&self, name: &[u8]) -> Result<Option<StoredAttribute>> {
        // An attribute that cannot be read may be the one, so its error ends the search too.
        let is_it =
            |found: &Result<StoredAttribute>| found.as_ref().map_or(true, |found| found.name() == name);
        match self.dense(Members::Attributes)? {
            Some(mut dense) => {
                dense.candidates(name)?.into_iter().map(StoredAttribute::of_member).find(is_it).transpose()
            }
            None => self.compact_attributes().find(is_it).transpose(),
        }
    }
}
