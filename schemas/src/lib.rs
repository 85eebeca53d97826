#![doc = include_str!("../README.md")]

mod attributes;
#[cfg(feature = "bundle")]
pub mod bundle;
mod copy;
#[doc(hidden)]
pub mod describe;
mod detect;
mod error;
pub mod events;
pub mod fit;
mod parallel;
mod python_json;
mod report;

pub use detect::{verify, verify_with_linked_files};
pub use h5lite::{Error, ErrorKind, Finding, Result, Severity};
#[cfg(feature = "parquet")]
#[doc(hidden)]
pub use labarc_tables::columnar;
pub use report::{Kind, Report};
