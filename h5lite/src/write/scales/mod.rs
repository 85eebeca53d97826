//! Keeps dimension scales and their users attached to each other through copies and removals.
//!
//! libhdf5 and netCDF follow every entry of `DIMENSION_LIST` and `REFERENCE_LIST` without a check. One
//! that is null, or that leads to an object without a link, can make netCDF refuse the whole file.

mod attach;
mod copy;
mod equality;
mod lists;
mod placement;
mod removal;

pub(super) use copy::{CopiedScales, Translation};
pub(super) use removal::RemovedLink;
