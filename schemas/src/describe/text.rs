//! Counts, sizes and shapes in words.

/// Cuts `text` after `length` characters, and marks the cut.
pub fn shorten(mut text: String, length: usize) -> String {
    if let Some((end, _)) = text.char_indices().nth(length) {
        text.replace_range(end.., "...");
    }
    text
}

/// With commas between the thousands.
pub fn grouped(number: u64) -> String {
    let mut digits = number.to_string();
    for comma in (1..digits.len()).rev().skip(2).step_by(3) {
        digits.insert(comma, ',');
    }
    digits
}

/// A number with its noun: `1 group`, `2 groups`.
pub fn count(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(number), if number == 1 { "" } else { "s" })
}

pub fn join(items: impl IntoIterator<Item: ToString>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}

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
