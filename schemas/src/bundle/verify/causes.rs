//! The everyday reasons why a bundle no longer matches its seal.

use crate::bundle::directory::Files;
use crate::bundle::hashes::{self, Difference};
use crate::bundle::layout::{EVENTS, STATUS};
use crate::bundle::sqlite::{index_path, log_path};

/// A larger file is not read again to try other line endings on it.
const MAX_CONVERTED_BYTES: u64 = 64 << 20;

pub(super) fn of(files: &Files, path: &str, difference: &Difference) -> Option<String> {
    if let Some(maker) = maker_of_clutter(path) {
        let advice = match difference {
            Difference::Extra => ": delete it",
            _ => ", but it was in the folder when that was sealed",
        };
        return Some(format!("{maker}. It holds no data of the run{advice}"));
    }
    if let Difference::Changed(sealed_hash) = difference
        && let Some(cause) = line_endings(files, path, sealed_hash)
    {
        return Some(cause.into());
    }
    sqlite_cause(files, path, difference).map(Into::into)
}

/// Who writes a file with this name into folders that are only looked at or copied.
fn maker_of_clutter(path: &str) -> Option<&'static str> {
    let name = path.rsplit('/').next()?.to_ascii_lowercase();
    Some(match name.as_str() {
        ".ds_store" => "the Finder of macOS writes it when it shows a folder",
        "thumbs.db" | "ehthumbs.db" | "desktop.ini" => "Windows Explorer writes it when it shows a folder",
        ".directory" => "the file manager of KDE writes it when it shows a folder",
        _ if name.starts_with("._") => {
            "macOS writes it beside a file that it copies to another kind of drive"
        }
        _ if name.ends_with("zone.identifier") => "Windows writes it beside a file that was downloaded",
        _ if path.split('/').any(|folder| folder == "@eaDir") => {
            "a Synology server writes it to index a folder"
        }
        _ => return None,
    })
}

/// The cause, if other line endings give the file the hash that it should have.
pub(super) fn line_endings(files: &Files, path: &str, wanted_hash: &str) -> Option<&'static str> {
    if files.size(path)? > MAX_CONVERTED_BYTES {
        return None;
    }
    let bytes = files.read(path).ok()?;
    let mut with_lf = Vec::new();
    let mut with_crlf = Vec::new();
    for line in bytes.split_inclusive(|&byte| byte == b'\n') {
        match line.strip_suffix(b"\r\n").or(line.strip_suffix(b"\n")) {
            Some(text) => {
                with_lf.extend([text, b"\n"].into_iter().flatten());
                with_crlf.extend([text, b"\r\n"].into_iter().flatten());
            }
            None => {
                with_lf.extend(line);
                with_crlf.extend(line);
            }
        }
    }
    let is_original =
        |bytes: &[u8]| hashes::of_reader(bytes).is_ok_and(|hash| hash.eq_ignore_ascii_case(wanted_hash));
    if is_original(&with_lf) {
        Some(
            "only its line endings differ: LF became CRLF, as Git, an editor or a transfer in text mode \
             does on Windows. Copy the original again in binary mode",
        )
    } else if is_original(&with_crlf) {
        Some(
            "only its line endings differ: CRLF became LF, as Git, an editor or a transfer in text mode \
             does. Copy the original again in binary mode",
        )
    } else {
        None
    }
}

/// What an SQLite program does to a bundle just by looking at it.
fn sqlite_cause(files: &Files, path: &str, difference: &Difference) -> Option<&'static str> {
    let database = [EVENTS, STATUS].into_iter().find(|database| path.starts_with(database))?;
    let is_index = path == index_path(database);
    let is_log = path == log_path(database);
    Some(match difference {
        Difference::Extra if is_index || is_log && files.size(path) == Some(0) => {
            "an SQLite program leaves it when it opens the database, even read-only. \
             It holds no data: close that program and delete the file"
        }
        Difference::Extra if is_log => {
            "an SQLite program has written to the database, and this holds its changes"
        }
        Difference::Changed(_) if is_index => {
            "an SQLite program rewrites it when it opens the database, even read-only. It holds no data"
        }
        Difference::Missing if is_index || is_log => {
            "an SQLite program that opens the database moves the log into it, and deletes this file"
        }
        _ => return None,
    })
}
