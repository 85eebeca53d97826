//! Reads the files that libhdf5 made in `conformance/fixtures`.

mod damage;
mod diff;
mod digests;
mod elements;
mod errors;
mod layers;
mod links;
mod slices;
#[path = "../support/mod.rs"]
mod support;
