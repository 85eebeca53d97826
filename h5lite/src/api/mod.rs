//! The library's face: handles to files and to what is in them.

pub(crate) mod dataset;
pub(crate) mod element;
pub(crate) mod file;
pub(crate) mod group;
#[cfg(feature = "ndarray")]
mod ndarray;
pub(crate) mod object;
pub(crate) mod selection;
pub(crate) mod strings;
pub(crate) mod value;
pub(crate) mod view;
pub(crate) mod walk;
