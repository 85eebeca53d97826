//! The signals that end a recording.

use std::io;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

/// Gives a flag that is set once such a signal has come.
pub fn catch() -> io::Result<Arc<AtomicBool>> {
    let is_interrupted = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        // A second signal ends the process at once, and finalize can take over.
        flag::register_conditional_shutdown(signal, 130, is_interrupted.clone())?;
        flag::register(signal, is_interrupted.clone())?;
    }
    // A closing terminal and its shell each send a hangup, so a second one is no sign of impatience.
    #[cfg(unix)]
    if !is_hangup_ignored() {
        flag::register(signal_hook::consts::SIGHUP, is_interrupted.clone())?;
    }
    Ok(is_interrupted)
}

/// Whether the recording is meant to outlive its terminal, as under `nohup`.
#[cfg(unix)]
fn is_hangup_ignored() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    match mask.and_then(|mask| u128::from_str_radix(mask.trim(), 16).ok()) {
        Some(mask) => mask & (1 << (signal_hook::consts::SIGHUP - 1)) != 0,
        // Only Linux has that file. A child inherits what is ignored, and then survives its own hangup.
        None => {
            let child = std::process::Command::new("/bin/sh").args(["-c", "kill -HUP $$"]).output();
            child.is_ok_and(|child| child.status.success())
        }
    }
}
