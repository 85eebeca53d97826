#![doc = include_str!("../README.md")]

mod detect;
mod error;
mod report;

pub use detect::verify;
pub use h5lite::{Error, ErrorKind, Finding, Result, Severity};
pub use report::{Kind, Report};
