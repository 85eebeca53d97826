//! The content digest: what a file holds, however it is stored.

use std::collections::BTreeMap;

use serde::Serialize;

use super::canonical::{Encoder, Encoding};
use crate::api::file::File;
use crate::api::group::LinkTarget;
use crate::api::object::Object;
use crate::api::view::View;
use crate::api::walk::{Entry, EntryKind};
use crate::error::{Cause, Error, Result};
use crate::names::unescape_name;
use crate::read::heaps::Heaps;
use crate::read::node::ObjectKind;

/// What the digest says of one link. It serialises to the JSON that `labarc digest` prints.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct DigestLine {
    /// The path of the link.
    pub path: String,
    /// `group`, `dataset`, `datatype`, `hardlink`, `softlink`, `external` or `userlink`; or
    /// `unreadable` for an object, or for links of the group at `path`, that are lost to damage.
    pub kind: &'static str,
    /// The file that an external link names.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
    /// The path that a soft, external or further hard link leads to.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub target: Option<String>,
    /// The elements of a dataset.
    #[serde(flatten)]
    pub values: Option<ValuesDigest>,
    /// The attributes of an object, by name.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub attrs: Option<BTreeMap<String, ValuesDigest>>,
    /// Why the object, its elements or the list of its attributes could not be read.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    #[serde(skip)]
    cause: Cause,
}

/// What the digest says of the elements of a dataset or an attribute.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ValuesDigest {
    /// `None` for a null dataspace.
    pub shape: Option<Vec<u64>>,
    /// The type, as a [`Datatype`](crate::Datatype) displays.
    #[serde(rename = "type")]
    pub datatype: Option<String>,
    /// The BLAKE3 hash of the elements in hexadecimal, if they could be read.
    pub blake3: Option<String>,
    /// Why an attribute could not be read.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    #[serde(skip)]
    cause: Cause,
}

impl DigestLine {
    /// The errors that this line and its attributes tell of.
    pub fn causes(&self) -> impl Iterator<Item = &Error> {
        let of_attributes =
            self.attrs.iter().flat_map(BTreeMap::values).flat_map(|attribute| &attribute.cause.0);
        self.cause.0.iter().chain(of_attributes)
    }

    /// Whether everything that this line is about could be read.
    pub fn is_complete(&self) -> bool {
        self.error.is_none() && self.attrs.iter().flat_map(BTreeMap::values).all(|attr| attr.error.is_none())
    }
}

impl EntryKind {
    /// The digest's word for it.
    pub(super) fn name(&self) -> &'static str {
        match self {
            Self::Object(object) => object.kind().name(),
            Self::Repeat(_) | Self::Link(LinkTarget::Hard(_)) => "hardlink",
            Self::Link(LinkTarget::Soft(_)) => "softlink",
            Self::Link(LinkTarget::External { .. }) => "external",
            Self::Link(LinkTarget::UserDefined(_)) => "userlink",
        }
    }

    /// The file and the path that a link leads to.
    pub(super) fn destination(&self) -> (Option<&String>, Option<&String>) {
        match self {
            Self::Repeat(path) | Self::Link(LinkTarget::Soft(path)) => (None, Some(path)),
            Self::Link(LinkTarget::External { file, path }) => (Some(file), Some(path)),
            _ => (None, None),
        }
    }
}

impl File {
    /// Describes what the file holds, one line for each entry of a [walk](crate::Group::walk).
    ///
    /// Chunking, compression, byte order, padding and format version do not enter it, so a faithful
    /// copy has the same digest. What cannot be read is marked in its line, and the walk goes on.
    pub fn digest(&self) -> impl Iterator<Item = DigestLine> {
        let mut encoder = Encoder::new(self);
        self.walk().map(move |entry| match entry {
            Ok(entry) => encoder.line(&entry),
            Err(error) => DigestLine {
                path: digest_name(error.object().unwrap_or("/")),
                kind: "unreadable",
                error: Some(error.detail()),
                cause: Cause(Some(error)),
                ..DigestLine::default()
            },
        })
    }
}

impl Encoder<'_> {
    fn line(&mut self, entry: &Entry) -> DigestLine {
        let (file, target) = entry.kind().destination();
        let mut line = DigestLine {
            path: digest_name(entry.path()),
            kind: entry.kind().name(),
            file: file.map(|name| digest_name(name)),
            target: target.map(|path| digest_name(path)),
            ..DigestLine::default()
        };
        if let EntryKind::Object(object) = entry.kind() {
            if object.kind() == ObjectKind::Dataset {
                let mut values = match object.clone().into_dataset() {
                    Ok(dataset) => self.values(&dataset),
                    Err(error) => failed(&error),
                };
                line.error = values.error.take();
                line.cause = std::mem::take(&mut values.cause);
                line.values = Some(values);
            }
            self.add_attributes(object, &mut line);
        }
        line
    }

    fn add_attributes(&mut self, object: &Object, line: &mut DigestLine) {
        let attrs = line.attrs.insert(BTreeMap::new());
        for attribute in object.attrs() {
            match attribute {
                Ok(attribute) => {
                    attrs.insert(digest_name(&attribute.name()), self.values(&attribute));
                }
                Err(error) => {
                    let name =
                        error.object().and_then(|path| path.strip_prefix(object.path())?.strip_prefix('@'));
                    if let Some(name) = name {
                        attrs.insert(digest_name(name), failed(&error));
                    } else if line.error.is_none() {
                        // Not even the attribute's name is known, so the error goes to its object.
                        line.error = Some(error.detail());
                        line.cause = Cause(Some(error));
                    }
                }
            }
        }
    }

    fn values(&mut self, view: &View) -> ValuesDigest {
        let hash = view.located(|| self.hash(view));
        ValuesDigest {
            shape: (!view.is_null()).then(|| view.shape().to_vec()),
            datatype: Some(view.datatype().to_string()),
            error: hash.as_ref().err().map(Error::detail),
            cause: Cause(hash.as_ref().err().cloned()),
            blake3: hash.ok().map(|hash| hash.to_hex().to_string()),
        }
    }

    fn hash(&mut self, view: &View) -> Result<blake3::Hash> {
        let encoding = Encoding::new(view.datatype())?;
        let size = view.datatype().size;
        let mut heaps = Heaps::new(&view.array.source);
        let mut current = Vec::new();
        let mut next = Vec::new();
        self.sink.clear();
        let mut length = 0;
        if view.is_small() {
            view.check_read()?;
            length = view.read_stored(&mut current)?.len();
        } else {
            // One block is hashed while the next is read.
            for block in view.blocks()? {
                let (read, hashed) = view.array.source.pool().join(
                    || block.read_stored(&mut next).map(<[u8]>::len),
                    || self.all(&encoding, &current[..length], size, &mut heaps),
                );
                hashed?;
                length = read?;
                std::mem::swap(&mut current, &mut next);
            }
        }
        self.all(&encoding, &current[..length], size, &mut heaps)?;
        Ok(self.sink.finish())
    }
}

/// The digest is defined with U+FFFD for bytes that are not UTF-8, and stored digests must stay valid.
fn digest_name(escaped: &str) -> String {
    String::from_utf8_lossy(&unescape_name(escaped.as_bytes())).into_owned()
}

fn failed(error: &Error) -> ValuesDigest {
    ValuesDigest { error: Some(error.detail()), cause: Cause(Some(error.clone())), ..ValuesDigest::default() }
}
