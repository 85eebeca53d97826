//! Tells a live run from a dead one.
//!
//! A held lock and a file that changes prove that a writer lives. capa takes no lock, and the marker that
//! it leaves can only raise a doubt, which the user may overrule.

mod changes;
mod marker;

use std::path::Path;
use std::time::{Duration, SystemTime};

use self::changes::Stamps;
use self::marker::Marker;
use super::layout::{EVENTS, LOCK, MANIFEST, STATUS};
use super::manifest::Platform;
use super::sqlite::log_path;
use super::{Folder, Manifest, RunStatus, lock};

/// capa writes a status row about once a second, so a live run changes a file within this time.
const WATCH: Duration = Duration::from_secs(2);
/// A computer that is busy, or cut off from a shared folder, can be silent for this long and then go on.
const SILENCE: Duration = Duration::from_secs(600);
const OVERRULE: &str = "if you are sure that it has stopped, overrule this with --writer-is-dead";

/// Why the bundle counts as live, if it does. This may take [`WATCH`].
pub(super) fn live_writer(folder: &Folder, manifest: &Manifest) -> Option<String> {
    if lock::is_held(folder.path()) {
        return Some(lock::STILL_WRITING.into());
    }
    let root = folder.path().canonicalize().ok()?;
    let marker = Marker::beside(&root);
    let doubtful_marker = marker.as_ref().filter(|_| !folder.is_writer_dead());
    if let Some(marker) = doubtful_marker
        && let Some(pid) = marker.running_process()
    {
        let path = marker.path.display();
        return Some(format!(
            "capa may still be recording this run: {path} names the process {pid}, which is running; {OVERRULE}"
        ));
    }
    if marker.is_none() && !may_have_unmarked_writer(&root, manifest) {
        return None;
    }

    let stamps = Stamps::of(&root);
    let watch = if marker.is_some() { WATCH } else { time_to_watch_unmarked(&stamps, manifest) };
    if let Some(path) = changes::first_within(&root, &stamps, watch) {
        return Some(format!(
            "{path} is changing, so a program is still recording or copying this run; let it finish, or stop it"
        ));
    }
    doubt_of_silence(doubtful_marker?, &stamps, manifest)
}

/// The marker is out of sight where only the bundle's own folder is shared.
fn may_have_unmarked_writer(root: &Path, manifest: &Manifest) -> bool {
    // On the computer that labarc recorded on, a free lock proves that it is gone.
    let has_lost_its_lock = root.join(LOCK).is_file() && is_from_this_computer(manifest);
    // A writer keeps its databases open, and an open database has a log.
    let has_log = [EVENTS, STATUS].into_iter().any(|database| root.join(log_path(database)).is_file());
    manifest.run_status == RunStatus::Running && has_log && !has_lost_its_lock
}

/// Without a marker, the times of the files count as part of the watch, so most dead runs cost no wait.
fn time_to_watch_unmarked(stamps: &Stamps, manifest: &Manifest) -> Duration {
    let Some(last_change) = stamps.last_change() else { return Duration::ZERO };
    // A writer saves the manifest as the run starts. If an old run's is as new as its rows, it was just
    // copied.
    let has_new_manifest = stamps.changed_at(MANIFEST).is_some_and(|time| time + WATCH / 2 > last_change);
    let is_copy = has_new_manifest && age(manifest.started_utc.into()) > SILENCE;
    if is_copy { Duration::ZERO } else { WATCH.saturating_sub(age(last_change)) }
}

/// That no process has the marker's number says nothing of another computer.
fn doubt_of_silence(marker: &Marker, stamps: &Stamps, manifest: &Manifest) -> Option<String> {
    let is_known_dead = marker.pid.is_some() && is_from_this_computer(manifest);
    if is_known_dead || manifest.run_status != RunStatus::Running {
        return None;
    }
    let last_write = stamps.last_change().filter(|&time| Some(time) >= marker.written);
    let silence = age(last_write.max(marker.updated)?);
    if silence > SILENCE {
        return None;
    }
    Some(format!(
        "capa may still be recording this run on {:?}: {} is there, and the last sign of life was {} s ago. \
         Try again after {} minutes of silence, or, {OVERRULE}",
        manifest.platform.node,
        marker.path.display(),
        silence.as_secs(),
        SILENCE.as_secs() / 60
    ))
}

fn is_from_this_computer(manifest: &Manifest) -> bool {
    let node = &manifest.platform.node;
    !node.is_empty() && node.eq_ignore_ascii_case(&Platform::here().node)
}

/// Another computer's clock may be ahead, and then the time counts as now.
fn age(time: SystemTime) -> Duration {
    time.elapsed().unwrap_or_default()
}
