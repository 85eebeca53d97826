//! Handles that read and write: they see their own uncommitted changes, and stay with their object.
//!
//! All handles of a file share one [`Writer`](crate::Writer) behind a lock. A dataset without changes is
//! read from the last commit, outside that lock, so threads read side by side.

pub(crate) mod attribute;
pub(crate) mod dataset;
pub(crate) mod file;
pub(crate) mod group;
pub(crate) mod object;
mod state;
