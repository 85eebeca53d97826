//! What h5lite's tests, the fuzz targets and the conformance driver have in common.
#![allow(missing_docs, reason = "nothing here is published")]

pub mod fixtures;
pub mod model;
pub mod power_cut;
mod random;
mod reusable;

pub use random::Random;
pub use reusable::Reusable;
