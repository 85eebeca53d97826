//! References to objects, regions and attributes.

use std::ops::Range;

use super::element::{Decoder, Element, mismatch};
use crate::datatype::{Class, Datatype};
use crate::error::Result;
use crate::format::reference::Target;
use crate::names::escape_name;

/// A pointer to an object, to a region of a dataset or to an attribute.
///
/// [`File::dereference`](crate::File::dereference) opens the object, and
/// [`File::path_of`](crate::File::path_of) names it. The default is the null reference.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Reference(Pointer);

#[derive(Clone, Debug, Default, PartialEq, Eq)]
enum Pointer {
    #[default]
    Null,
    Stored(Box<Target>),
    Path(Vec<u8>),
}

impl Reference {
    /// A reference for a [`Writer`](crate::Writer) to store: to the object that is at `path` then.
    /// From there on it follows the object, whatever is done to its links.
    pub fn to(path: impl AsRef<[u8]>) -> Self {
        Self(Pointer::Path(path.as_ref().to_vec()))
    }

    pub(crate) fn target(&self) -> Option<&Target> {
        if let Pointer::Stored(target) = &self.0 { Some(target) } else { None }
    }

    pub(crate) fn path(&self) -> Option<&[u8]> {
        if let Pointer::Path(path) = &self.0 { Some(path) } else { None }
    }

    /// The [address](crate::Object::address) of the object, unless the reference is null or was
    /// not read from a file.
    pub fn address(&self) -> Option<u64> {
        Some(self.target()?.address)
    }

    /// The name of the object's file, if that is another one.
    pub fn file(&self) -> Option<String> {
        Some(escape_name(self.target()?.file.as_ref()?).into_owned())
    }

    /// The name of the attribute, if it points at one.
    pub fn attribute(&self) -> Option<String> {
        Some(escape_name(self.target()?.attribute.as_ref()?).into_owned())
    }

    /// The boxes that it selects in a dataset of `shape`, each as a range along every axis, if it
    /// points at a region. Single points keep their order, and other boxes are sorted.
    pub fn region(&self, shape: &[u64]) -> Option<impl Iterator<Item = Vec<Range<u64>>> + use<>> {
        Some(self.target()?.region.as_ref()?.boxes(shape))
    }
}

impl Element for Reference {
    fn decoder(datatype: &Datatype) -> Result<Decoder<Self>> {
        let Class::Reference(kind) = datatype.class else { return Err(mismatch(datatype, "Reference")) };
        Ok(Decoder::new(datatype, move |raw| {
            let target = raw.heaps.reference(raw.bytes, kind)?;
            Ok(Self(target.map_or(Pointer::Null, |target| Pointer::Stored(Box::new(target)))))
        }))
    }
}
