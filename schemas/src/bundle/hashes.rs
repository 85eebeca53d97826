//! `manifest.sha256`: the hash of every file, as `sha256sum` lists them.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::io::Read;
use std::sync::{Mutex, PoisonError};

use sha2::{Digest, Sha256};

use super::directory::Files;
use super::faults::InFile;
use super::layout;
use super::manifest::IntegrityStatus;
use crate::error::{ensure, error};
use crate::{Error, Result, parallel};

/// Small enough to stay in the cache between reading and hashing.
const BLOCK_BYTES: usize = 256 << 10;

pub(super) enum Difference {
    /// The file has another hash than this one, which is that of the list.
    Changed(String),
    Missing,
    Extra,
    Unreadable(Error),
}

pub(super) fn is_covered(path: &str) -> bool {
    path != layout::HASHES && !path.rsplit('/').next().is_some_and(|name| name.contains(layout::IN_FLIGHT))
}

/// Whether a line of the list can hold this path. The list has no escapes, and its readers trim lines.
pub(super) fn can_list(path: &str) -> bool {
    let is_lost = |c| matches!(c, '\n' | '\r' | char::REPLACEMENT_CHARACTER);
    path.trim() == path && !path.starts_with('*') && !path.contains(is_lost)
}

pub(super) fn of_reader(mut source: impl Read) -> Result<String> {
    let mut hasher = Sha256::new();
    let mut block = vec![0; BLOCK_BYTES];
    loop {
        match source.read(&mut block)? {
            0 => return Ok(hasher.finalize().iter().map(|byte| format!("{byte:02x}")).collect()),
            count => hasher.update(&block[..count]),
        }
    }
}

pub(super) fn of_file(files: &Files, path: &str) -> Result<String> {
    of_reader(files.open(path)?).in_file(path)
}

/// One hash cannot be split among cores, so each free core takes the largest file that is left.
fn of_files<'a>(files: &Files, mut paths: Vec<&'a str>) -> BTreeMap<&'a str, Result<String>> {
    paths.sort_by_key(|path| Reverse(files.size(path)));
    let turns = vec![(); paths.len()];
    let queue = Mutex::new(paths.into_iter());
    let hash_next = |()| {
        let path = queue.lock().unwrap_or_else(PoisonError::into_inner).next()?;
        Some((path, of_file(files, path)))
    };
    parallel::map(turns, hash_next).into_iter().flatten().collect()
}

/// The text of the list for the files as they are.
pub(super) fn list(files: &Files) -> Result<String> {
    let hashes = of_files(files, files.paths().filter(|path| is_covered(path)).collect());
    hashes.into_iter().map(|(path, hash)| Ok(format!("{}  {path}\n", hash?))).collect()
}

fn parse(text: &str) -> Result<BTreeMap<&str, &str>> {
    ensure!(
        !text.trim().is_empty(),
        Corrupt,
        "it is empty, as after a power cut; delete it, and finalize the bundle"
    );
    let lines = text.lines().map(str::trim).zip(1..).filter(|(line, _)| !line.is_empty());
    let is_hash = |hash: &str| hash.len() == 64 && hash.bytes().all(|byte| byte.is_ascii_hexdigit());
    lines
        .map(|(line, number)| {
            let parts = line.split_once(char::is_whitespace).filter(|(hash, _)| is_hash(hash));
            let (hash, path) =
                parts.ok_or_else(|| error!(Corrupt, "line {number} is not a hash and a path"))?;
            let path = path.trim_start();
            Ok((path.strip_prefix('*').unwrap_or(path), hash))
        })
        .collect()
}

/// How the files differ from the list, by path.
pub(super) fn compare(files: &Files) -> Result<BTreeMap<String, Difference>> {
    let text = files.text(layout::HASHES)?;
    let mut listed = parse(&text).in_file(layout::HASHES)?;
    let covered = files.paths().filter(|path| is_covered(path));
    let (known, extra): (Vec<_>, Vec<_>) = covered.partition(|path| listed.contains_key(path));
    let mut differences = BTreeMap::from_iter(extra.into_iter().map(|path| (path.into(), Difference::Extra)));
    for (path, hash) in of_files(files, known) {
        let difference = match (hash, listed.remove(path)) {
            (Ok(hash), Some(sealed)) if hash.eq_ignore_ascii_case(sealed) => continue,
            (Ok(_), sealed) => Difference::Changed(sealed.unwrap_or_default().into()),
            (Err(error), _) => Difference::Unreadable(error),
        };
        differences.insert(path.into(), difference);
    }
    differences.extend(listed.into_keys().map(|path| (path.into(), Difference::Missing)));
    Ok(differences)
}

pub(super) fn verdict(differences: &BTreeMap<String, Difference>) -> IntegrityStatus {
    let any = |is_kind: fn(&Difference) -> bool| differences.values().any(is_kind);
    if any(|difference| matches!(difference, Difference::Changed(_))) {
        IntegrityStatus::Mismatch
    } else if any(|difference| matches!(difference, Difference::Unreadable(_))) {
        IntegrityStatus::Unknown
    } else if differences.is_empty() {
        IntegrityStatus::Ok
    } else {
        IntegrityStatus::Partial
    }
}
