//! Counts, sizes and shapes in words.

pub use labarc_tables::text::{count, grouped, join, shorten};

/// A shape as NumPy writes it, or a word where there are no axes.
pub fn shape(shape: Option<&[impl std::fmt::Display]>) -> String {
    match shape {
        None => "null".to_owned(),
        Some([]) => "scalar".to_owned(),
        Some([length]) => format!("({length},)"),
        Some(lengths) => format!("({})", join(lengths, ", ")),
    }
}

pub fn bytes(count: u64) -> String {
    bytesize::ByteSize(count).to_string()
}
