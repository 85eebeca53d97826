#![cfg_attr(feature = "convert", doc = include_str!("../README.md"))]
#![cfg_attr(not(feature = "convert"), doc = "The conversions need the feature `convert`.")]

// The hidden modules serve the other crates of labarc, and are no promise to other users.

#[cfg(feature = "convert")]
#[doc(hidden)]
pub mod cells;
#[cfg(feature = "parquet")]
#[doc(hidden)]
pub mod columnar;
#[doc(hidden)]
pub mod conventions;
#[cfg(feature = "convert")]
mod data;
#[cfg(feature = "convert")]
mod error;
#[cfg(feature = "convert")]
mod export;
#[cfg(feature = "convert")]
mod import;
#[cfg(feature = "convert")]
mod input;
#[cfg(feature = "convert")]
#[doc(hidden)]
pub mod json;
#[cfg(feature = "convert")]
#[doc(hidden)]
pub mod parse;
#[cfg(feature = "convert")]
mod pipeline;
#[doc(hidden)]
pub mod references;
#[doc(hidden)]
pub mod text;
#[cfg(feature = "convert")]
mod warning;

#[cfg(feature = "convert")]
pub use {
    data::{Data, ReadOptions},
    encoding_rs::Encoding,
    error::{Error, ErrorKind, Result},
    export::{Batches, CsvText, Format},
    import::Import,
    input::CsvOptions,
    parse::DecimalMark,
    warning::{TextPart, Warning},
};

/// The parts of the conversions that labarc prints with, or builds its own imports from.
#[cfg(feature = "convert")]
#[doc(hidden)]
pub mod parts {
    pub use crate::data::{Values, Variable, one_dimensional, unravel};
    pub use crate::export::batches::{write_csv_rows, write_json_rows};
    pub use crate::export::json::{write_json, write_json_variable};
    pub use crate::input::{Input, Needs, TableFile};
}
