//! The public interface: handles to files and to what is in them.

#[cfg(feature = "complex")]
mod complex;
mod compound;
pub(crate) mod dataset;
mod datatypes;
pub(crate) mod element;
mod enumeration;
pub(crate) mod file;
mod file_ranges;
pub(crate) mod group;
pub(crate) mod handle;
pub(crate) mod mapping;
#[cfg(feature = "ndarray")]
mod ndarray;
pub(crate) mod object;
pub(crate) mod points;
pub(crate) mod raw_chunks;
pub(crate) mod reference;
mod region;
mod saturating;
pub(crate) mod selection;
pub(crate) mod slot;
pub(crate) mod spec;
pub(crate) mod storable;
pub(crate) mod stored_bytes;
pub(crate) mod strings;
pub(crate) mod value;
pub(crate) mod view;
pub(crate) mod walk;
mod widening;
pub(crate) mod write_options;
pub(crate) mod writer;
