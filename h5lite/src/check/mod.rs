//! Whole-file jobs on top of the handles: verifying, digesting and comparing.

#[cfg(feature = "digest")]
mod canonical;
#[cfg(feature = "digest")]
pub(crate) mod diff;
#[cfg(feature = "digest")]
pub(crate) mod digest;
mod linked_files;
mod structures;
mod verify;
