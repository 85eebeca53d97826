#![doc = include_str!("../README.md")]

mod error;
mod report;

pub use h5lite::{Error, ErrorKind, Finding, Result, Severity};
pub use report::{Kind, Report};
