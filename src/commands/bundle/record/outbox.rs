//! Output that never makes the recording wait, even if nobody reads it.

use std::io::{self, Write};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;
use std::time::Duration;

use crate::terminal;

/// Beyond this many unread messages, nobody is listening, and more would only fill the memory.
const MAX_WAITING: usize = 1 << 20;
/// At the end, a reader that takes nothing for this long is not waited for.
const PATIENCE: Duration = Duration::from_secs(3);

/// Messages on their way to a thread that writes them, in order.
pub struct Outbox<T> {
    messages: Sender<T>,
    receipts: Receiver<io::Result<()>>,
    waiting: usize,
}

impl Outbox<Vec<u8>> {
    /// Nothing else may hold standard output meanwhile.
    pub fn for_results() -> Self {
        Self::start(|bytes: Vec<u8>| {
            let mut out = terminal::stdout();
            out.write_all(&bytes)?;
            out.flush()
        })
    }
}

impl Outbox<Notice> {
    /// Standard error may be the same unread pipe as standard output.
    pub fn for_notices() -> Self {
        Self::start(|notice| {
            match notice {
                Notice::Error(message) => terminal::error(&message),
                Notice::Warning(message) => terminal::warning(&message),
            }
            Ok(())
        })
    }
}

pub enum Notice {
    Error(String),
    Warning(String),
}

impl<T: Send + 'static> Outbox<T> {
    fn start(write: fn(T) -> io::Result<()>) -> Self {
        let (messages, queue) = mpsc::channel();
        let (confirm, receipts) = mpsc::channel();
        thread::spawn(move || {
            for message in queue {
                let _ = confirm.send(write(message));
            }
        });
        Self { messages, receipts, waiting: 0 }
    }

    /// Returns at once. The run matters more than a listener that has gone, so a failure is ignored.
    pub fn send(&mut self, message: T) {
        self.waiting -= self.receipts.try_iter().count();
        if self.waiting < MAX_WAITING && self.messages.send(message).is_ok() {
            self.waiting += 1;
        }
    }

    /// Waits for as long as the reader keeps reading, and gives the outcome of the last message.
    /// `None` means that some were never taken.
    pub fn drain(&mut self) -> Option<io::Result<()>> {
        let mut last = Ok(());
        while self.waiting > 0 {
            last = self.receipts.recv_timeout(PATIENCE).ok()?;
            self.waiting -= 1;
        }
        Some(last)
    }
}
