//! The Python literals that a `.npy` header is written in.

use crate::error::{bail, ensure, error};
use crate::{Error, ErrorKind, Result};

const MAX_DEPTH: usize = 64;

#[derive(Debug, PartialEq)]
pub enum Literal {
    Bool(bool),
    Number(u64),
    Text(String),
    /// A tuple, a list, or the keys and values of a dictionary in turn.
    Items(Vec<Literal>),
}

impl Literal {
    pub fn parse(mut text: &str) -> Result<Self> {
        literal(&mut text, 0)
    }

    pub fn items(&self) -> &[Self] {
        if let Self::Items(items) = self { items } else { &[] }
    }

    pub fn get(&self, key: &str) -> Result<&Self> {
        let entry =
            self.items().chunks_exact(2).find(|entry| matches!(&entry[0], Self::Text(text) if text == key));
        entry.map(|entry| &entry[1]).ok_or_else(|| error!(Malformed, "the .npy header has no {key:?}"))
    }

    pub fn lengths(&self) -> Result<Vec<u64>> {
        let length = |item: &Self| if let Self::Number(length) = item { Some(*length) } else { None };
        let lengths = if let Self::Items(items) = self { items.iter().map(length).collect() } else { None };
        lengths.ok_or_else(|| error!(Malformed, "a shape in the .npy header is not a tuple of lengths"))
    }
}

fn literal(rest: &mut &str, depth: usize) -> Result<Literal> {
    ensure!(depth < MAX_DEPTH, Malformed, "it is nested too deeply");
    *rest = rest.trim_start();
    let start = *rest;
    match next(rest)? {
        '(' => items(rest, ')', depth),
        '[' => items(rest, ']', depth),
        '{' => items(rest, '}', depth),
        quote @ ('\'' | '"') => string(rest, quote).map(Literal::Text),
        _ => {
            let end = start.find(|c: char| !c.is_alphanumeric()).unwrap_or(start.len());
            let word = &start[..end];
            *rest = &start[end..];
            if matches!(word, "True" | "False") {
                return Ok(Literal::Bool(word == "True"));
            }
            // Python 2 marked long integers with an L.
            let number = word.trim_end_matches('L').parse();
            number.map(Literal::Number).map_err(|_| error!(Malformed, "{start:.20} is unexpected"))
        }
    }
}

fn items(rest: &mut &str, close: char, depth: usize) -> Result<Literal> {
    let mut items = Vec::new();
    loop {
        *rest = rest.trim_start_matches([' ', ',', ':']);
        if let Some(after) = rest.strip_prefix(close) {
            *rest = after;
            return Ok(Literal::Items(items));
        }
        items.push(literal(rest, depth + 1)?);
    }
}

fn string(rest: &mut &str, quote: char) -> Result<String> {
    let mut text = String::new();
    loop {
        match next(rest)? {
            '\\' => text.push(escape(rest)?),
            end if end == quote => return Ok(text),
            other => text.push(other),
        }
    }
}

fn escape(rest: &mut &str) -> Result<char> {
    let length = match next(rest)? {
        'n' => return Ok('\n'),
        'r' => return Ok('\r'),
        't' => return Ok('\t'),
        itself @ ('\\' | '\'' | '"') => return Ok(itself),
        'x' => 2,
        'u' => 4,
        'U' => 8,
        other => bail!(Malformed, "\\{other} is no escape"),
    };
    let digits = (0..length).map(|_| next(rest)).collect::<Result<String>>()?;
    let code =
        u32::from_str_radix(&digits, 16).map_err(|error| Error::caused_by(ErrorKind::Malformed, error))?;
    char::try_from(code).map_err(|error| Error::caused_by(ErrorKind::Malformed, error))
}

fn next(rest: &mut &str) -> Result<char> {
    let first = rest.chars().next().ok_or_else(|| error!(Malformed, "it ends early"))?;
    *rest = &rest[first.len_utf8()..];
    Ok(first)
}
