//! A progress bar that appears only on a terminal, and only once the work has taken a while.

use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, LazyLock};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use h5lite::File;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

const DELAY: Duration = Duration::from_millis(500);
const INTERVAL: Duration = Duration::from_millis(100);

/// There is one screen, so there is one bar, which every writer can clear out of its way.
static BAR: LazyLock<ProgressBar> = LazyLock::new(|| {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3}%, {eta} left");
    ProgressBar::hidden().with_style(style.expect("the template is valid"))
});

pub(super) fn suspend<T>(write: impl FnOnce() -> T) -> T {
    BAR.suspend(write)
}

/// Shows the bar until it is dropped.
#[must_use]
pub struct Progress(Option<(mpsc::Sender<()>, JoinHandle<()>)>);

impl Progress {
    /// Polls `done` on its way to `total`.
    pub fn new(activity: &'static str, total: u64, done: impl Fn() -> u64 + Send + 'static) -> Self {
        if !io::stderr().is_terminal() {
            return Self(None);
        }
        let (stop, stopped) = mpsc::channel();
        let is_running_after = move |time| stopped.recv_timeout(time) == Err(RecvTimeoutError::Timeout);
        let watcher = thread::spawn(move || {
            BAR.reset();
            if !is_running_after(DELAY) {
                return;
            }
            BAR.set_message(activity);
            BAR.set_length(total);
            BAR.set_draw_target(ProgressDrawTarget::stderr());
            while is_running_after(INTERVAL) {
                BAR.set_position(done().min(total));
            }
            BAR.finish_and_clear();
            BAR.set_draw_target(ProgressDrawTarget::hidden());
        });
        Self(Some((stop, watcher)))
    }

    /// For work that reads all of a file about once.
    pub fn through(activity: &'static str, file: &File) -> Self {
        let file = file.clone();
        let before = file.bytes_read();
        Self::new(activity, file.size(), move || file.bytes_read() - before)
    }

    /// For work that tells how much of it is done, and how much there is.
    pub fn told(activity: &'static str) -> (Self, impl FnMut(u64, u64)) {
        const STEPS: u64 = 10_000;
        let step = Arc::new(AtomicU64::new(0));
        let seen = Arc::clone(&step);
        let tell = move |done: u64, total: u64| {
            step.store((done as f64 / total as f64 * STEPS as f64) as u64, Ordering::Relaxed);
        };
        (Self::new(activity, STEPS, move || seen.load(Ordering::Relaxed)), tell)
    }

    /// Like [`told`](Self::told), for work that must first find out how much there is. The bar starts
    /// with the first call, and ends when the closure is dropped.
    pub fn once_told(activity: &'static str) -> impl FnMut(u64, u64) {
        let mut started = None;
        move |done, total| {
            let (_, tell) = started.get_or_insert_with(|| Self::told(activity));
            tell(done, total);
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some((stop, watcher)) = self.0.take() {
            drop(stop);
            let _ = watcher.join();
        }
    }
}
