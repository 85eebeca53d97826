//! Names and paths: the links of a group, and a search through all of them.

use h5lite::{File, Group, LinkTarget, Result};
use serde::{Deserialize, Serialize};

/// A path of any bytes. In text, a byte that is not UTF-8 is written as two characters: a NUL, which no
/// name can hold, and then the character with the byte's number.
#[derive(Deserialize)]
#[serde(from = "String")]
pub struct Path(Vec<u8>);

impl From<String> for Path {
    fn from(text: String) -> Self {
        let mut bytes = Vec::new();
        let mut characters = text.chars();
        while let Some(character) = characters.next() {
            match character {
                '\0' => bytes.push(characters.next().and_then(|byte| byte.try_into().ok()).unwrap_or(0)),
                _ => bytes.extend(character.encode_utf8(&mut [0; 4]).bytes()),
            }
        }
        Self(bytes)
    }
}

impl AsRef<[u8]> for Path {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

/// The text that a [`Path`] makes these bytes of.
pub fn spell(name: &[u8]) -> String {
    let mut text = String::new();
    for chunk in name.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().flat_map(|&byte| ['\0', byte.into()]));
    }
    text
}

#[derive(Serialize)]
pub struct Link {
    name: String,
    /// The path that a soft or external link names.
    #[serde(skip_serializing_if = "Option::is_none")]
    target: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    file: Option<String>,
}

pub fn links(group: &Group) -> Result<Vec<Link>> {
    let link = |link: h5lite::Link| {
        let (target, file) = match link.target() {
            LinkTarget::Soft(path) => (Some(path), None),
            LinkTarget::External { file, path } => (Some(path), Some(file)),
            _ => (None, None),
        };
        Link { name: spell(link.name_bytes()), target, file }
    };
    Ok(group.links()?.into_iter().map(link).collect())
}

/// Every path of a file that damage does not hide.
pub struct Index(Vec<String>);

#[derive(Serialize)]
pub struct Found<'a> {
    paths: Vec<&'a str>,
    total: usize,
}

impl Index {
    pub fn new(file: &File) -> Self {
        let mut paths = Vec::new();
        let mut names = Vec::new();
        for entry in file.walk().flatten().filter(|entry| entry.depth() > 0) {
            names.truncate(entry.depth() - 1);
            names.push(spell(entry.name_bytes()));
            paths.push(format!("/{}", names.join("/")));
        }
        Self(paths)
    }

    /// The paths that have every word of `text` in them, in either case.
    pub fn find(&self, text: &str, limit: usize) -> Found<'_> {
        let text = text.to_lowercase();
        let matches = |path: &&str| {
            let path = path.to_lowercase();
            text.split_whitespace().all(|word| path.contains(word))
        };
        let mut found = self.0.iter().map(String::as_str).filter(matches);
        let paths = Vec::from_iter(found.by_ref().take(limit));
        Found { total: paths.len() + found.count(), paths }
    }
}
