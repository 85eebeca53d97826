//! The file in which capa names the run that it is recording, and its process.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::SystemTime;

use chrono::DateTime;
use serde_json::Value;

use crate::bundle::Folder;

const NAME: &str = ".runtime-active.json";

pub(super) struct Marker {
    pub path: PathBuf,
    pub pid: Option<u64>,
    /// The time of the file itself.
    pub written: Option<SystemTime>,
    /// When capa says that it last renewed the file.
    pub updated: Option<SystemTime>,
}

impl Marker {
    /// The marker beside a bundle, unless it names another run. One that cannot be read may be about this
    /// one.
    pub fn beside(root: &Path) -> Option<Self> {
        let runs = root.parent()?;
        let path = runs.join(NAME);
        let written = path.metadata().ok()?.modified().ok();
        let text = Folder::new(runs).text(NAME).unwrap_or_default();
        let facts: Value = serde_json::from_str(&text).unwrap_or_default();

        let own_name = root.file_name()?.to_string_lossy();
        let folder = facts["bundle_path"].as_str().and_then(last_name);
        let names = Vec::from_iter(folder.into_iter().chain(facts["run_id"].as_str()));
        if !names.is_empty() && !names.iter().any(|name| name.eq_ignore_ascii_case(&own_name)) {
            return None;
        }
        let updated = facts["last_update_utc"].as_str().and_then(|it| DateTime::parse_from_rfc3339(it).ok());
        Some(Self { path, pid: facts["pid"].as_u64(), written, updated: updated.map(Into::into) })
    }

    /// The number of its process, if this computer runs one with that number.
    pub fn running_process(&self) -> Option<u64> {
        self.pid.filter(|&pid| is_running(pid))
    }
}

/// The path may be in the syntax of another system.
fn last_name(path: &str) -> Option<&str> {
    path.rsplit(['/', '\\']).find(|name| !name.is_empty())
}

/// Where the system does not answer, it is safer to take the process for alive.
fn is_running(pid: u64) -> bool {
    let lists_it = |program: &str, arguments: &[&str]| {
        let is_pid = |word: &str| word.parse() == Ok(pid);
        let output = Command::new(program).args(arguments).output();
        output.map_or(true, |output| String::from_utf8_lossy(&output.stdout).split_whitespace().any(is_pid))
    };
    if cfg!(target_os = "linux") {
        // A zombie has died, and only waits for its parent to notice.
        fs::read_to_string(format!("/proc/{pid}/status")).is_ok_and(|status| !status.contains("State:\tZ"))
    } else if cfg!(windows) {
        lists_it("tasklist", &["/NH", "/FI", &format!("PID eq {pid}")])
    } else {
        lists_it("ps", &["-o", "pid=", "-p", &pid.to_string()])
    }
}
