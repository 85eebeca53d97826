#![doc = include_str!("../README.md")]

mod api;
mod buffer;
mod check;
mod datatype;
mod error;
mod filter;
mod finding;
mod format;
mod limits;
mod names;
mod parallel;
mod read;
mod storage;
mod write;

pub use api::dataset::{ChunkIndex, Dataset, ExternalSegment, Layout, StorageSize};
pub use api::element::{Decoder, Element, Raw};
pub use api::file::{File, OpenOptions};
pub use api::group::{Group, Link, LinkTarget};
pub use api::handle::attribute::AttributeHandle;
pub use api::handle::dataset::DatasetHandle;
pub use api::handle::file::FileHandle;
pub use api::handle::group::GroupHandle;
pub use api::handle::object::ObjectHandle;
pub use api::mapping::VirtualMapping;
pub use api::object::{Attribute, Object};
pub use api::points::Points;
pub use api::raw_chunks::ChunkInfo;
pub use api::reference::Reference;
pub use api::selection::{Index, IntoSelection, Selection};
pub use api::slot::Slot;
pub use api::spec::{DatasetSpec, GroupSpec};
pub use api::storable::Storable;
pub use api::stored_bytes::StoredBytes;
pub use api::strings::Strings;
pub use api::value::Value;
pub use api::view::{Blocks, View};
pub use api::walk::{Entry, EntryKind, Walk};
pub use api::write_options::WriteOptions;
pub use api::writer::Writer;
#[doc(hidden)]
pub use buffer::pages;
#[cfg(feature = "digest")]
pub use check::diff::{Difference, Tolerance};
#[cfg(feature = "digest")]
pub use check::digest::{DigestLine, ValuesDigest};
pub use datatype::{
    ByteOrder, Class, Datatype, Field, FloatLayout, IntegerLayout, ReferenceKind, StringLayout,
    StringPadding, Variant,
};
pub use error::{Error, ErrorKind, Reason, Result};
pub use filter::Filter;
pub use finding::{Finding, Severity};
pub use format::message::pipeline::FilterSpec;
pub use format::region::Stripes;
pub use limits::{Limit, Limits};
pub use names::{escape_name, unescape_name};
#[cfg(feature = "threads")]
#[doc(hidden)]
pub use parallel::fork;
pub use read::node::ObjectKind;
pub use read::saturation::Saturation;
pub use storage::{MemoryFile, SeekStorage, Storage, StorageMut};
pub use write::copy_options::CopyOptions;
pub use write::layout::Compression;
