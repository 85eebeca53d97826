//! Tells a live run from a dead one, and keeps a second writer out.

use std::collections::BTreeMap;
use std::fs::{self, File, TryLockError};
use std::path::Path;
use std::process::Command;
use std::thread;
use std::time::Duration;

use serde_json::Value;

use super::faults::InFile;
use super::layout::LOCK;
use super::{Directory, Folder};
use crate::Result;
use crate::error::error;

/// capa takes no lock. It names its process in this file, beside the bundle.
const CAPA_MARKER: &str = ".runtime-active.json";

/// The system lets go of it however the process ends.
pub(super) struct Lock {
    _held: File,
}

impl Lock {
    pub fn take(root: &Path) -> Result<Self> {
        let path = root.join(LOCK);
        let file = File::create_new(&path).or_else(|fault| match path.is_file() {
            true => File::options().write(true).open(&path),
            false => Err(fault),
        });
        let file = file.in_file(LOCK)?;
        // Whoever only looks holds it for an instant.
        for _ in 0..10 {
            match file.try_lock() {
                Ok(()) => return Ok(Self { _held: file }),
                Err(TryLockError::WouldBlock) => thread::sleep(Duration::from_millis(10)),
                Err(TryLockError::Error(fault)) => return Err(fault).in_file(LOCK),
            }
        }
        Err(error!(Locked, "{STILL_WRITING}"))
    }

    /// Only for a sealed bundle: whoever gets the nameless lock next then finds nothing to write.
    pub fn remove(self, root: &Path) -> Result<()> {
        drop(self);
        super::durable::remove(root, LOCK)
    }
}

const STILL_WRITING: &str = "another process is still writing this bundle; stop it first";

/// Why the bundle counts as live, if it does.
pub(super) fn live_writer(root: &Path) -> Option<String> {
    let path = root.join(LOCK);
    let is_held = |file: File| matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock));
    if path.is_file() && File::open(path).is_ok_and(is_held) {
        return Some(STILL_WRITING.into());
    }
    let root = root.canonicalize().ok()?;
    let (name, marker_path) = (root.file_name()?.to_str()?, root.parent()?.join(CAPA_MARKER));
    let marker: Value = serde_json::from_str(&Folder::new(root.parent()?).text(CAPA_MARKER).ok()?).ok()?;
    let folder = marker["bundle_path"].as_str().and_then(|path| path.rsplit(['/', '\\']).next());
    let pid = marker["pid"].as_u64().filter(|_| folder == Some(name) || marker["run_id"] == name)?;
    (is_running(pid) || is_growing(&root)).then(|| {
        let marker = marker_path.display();
        format!(
            "capa is still recording this run, as process {pid}; if that is another program, delete {marker}"
        )
    })
}

/// A process on another computer shows only by what it writes to a shared folder.
fn is_growing(root: &Path) -> bool {
    let files = || Folder::new(root).files().map(BTreeMap::from_iter).ok();
    let before = files();
    (0..10).any(|_| {
        thread::sleep(Duration::from_millis(200));
        files() != before
    })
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
