//! Standard input, a line at a time, until it ends or a signal comes.

use std::io::{self, BufRead, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use super::signals;

/// A longer line comes in pieces, each of which is refused and logged.
const MAX_LINE_BYTES: u64 = 16 << 20;
/// How many lines wait here while the disk is busy.
const WAITING_LINES: usize = 4096;
const POLL: Duration = Duration::from_millis(100);
/// More than a pipe holds, so that what is read late beyond this was also sent late.
const PIPE_BYTES: usize = 2 << 20;

pub enum Arrival {
    Line(Vec<u8>, Instant),
    /// Nothing for a while.
    Silence,
    End,
    /// The input is still open, but its time is up.
    Cut,
}

pub struct Input {
    lines: Receiver<io::Result<(Vec<u8>, Instant)>>,
    is_interrupted: Arc<AtomicBool>,
    deadline: Option<Instant>,
    late_bytes: usize,
}

impl Input {
    pub fn open() -> io::Result<Self> {
        let is_interrupted = signals::catch()?;
        let (sender, lines) = mpsc::sync_channel(WAITING_LINES);
        thread::spawn(move || {
            let mut input = io::stdin().lock();
            loop {
                let mut line = Vec::new();
                let outcome = input.by_ref().take(MAX_LINE_BYTES).read_until(b'\n', &mut line);
                if matches!(outcome, Ok(0)) || sender.send(outcome.map(|_| (line, Instant::now()))).is_err() {
                    break;
                }
            }
        });
        Ok(Self { lines, is_interrupted, deadline: None, late_bytes: 0 })
    }

    pub fn is_interrupted(&self) -> bool {
        self.is_interrupted.load(Ordering::Relaxed)
    }

    /// After a signal, the input ends once `grace` has passed and no line is left waiting.
    pub fn next(&mut self, grace: impl FnOnce() -> Duration) -> io::Result<Arrival> {
        if self.is_interrupted() {
            self.deadline.get_or_insert_with(|| Instant::now() + grace());
        }
        let is_late = self.deadline.is_some_and(|deadline| Instant::now() > deadline);
        Ok(match self.lines.recv_timeout(if is_late { Duration::ZERO } else { POLL }) {
            Ok(Err(fault)) => {
                // A terminal that is closed fails to be read a moment before its signal comes.
                thread::sleep(POLL);
                if self.is_interrupted() { Arrival::End } else { return Err(fault) }
            }
            Ok(Ok((line, time))) => {
                self.late_bytes +=
                    if self.deadline.is_some_and(|deadline| time > deadline) { line.len() } else { 0 };
                if self.late_bytes > PIPE_BYTES { Arrival::Cut } else { Arrival::Line(line, time) }
            }
            Err(RecvTimeoutError::Timeout) if is_late => Arrival::Cut,
            Err(RecvTimeoutError::Timeout) => Arrival::Silence,
            Err(RecvTimeoutError::Disconnected) => {
                // The sender can die of a Ctrl-C a moment before this process hears of it.
                thread::sleep(POLL / 5);
                Arrival::End
            }
        })
    }
}
