//! HDF5 in pure Rust.
#![allow(dead_code)]

mod error;
mod filter;

pub use error::{Error, ErrorKind, Result};
pub use filter::Filter;
