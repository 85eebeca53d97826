//! Standard output and standard error, which share the screen with a progress bar.

mod progress;
pub mod text;

use std::io::{self, BufWriter, IsTerminal, LineWriter, Write};

use anstyle::{AnsiColor, Style};
use h5lite::Finding;

pub use labarc_schemas::describe::severity_name as label;
pub use progress::Progress;

pub const PLAIN: Style = Style::new();
pub const HEADING: Style = Style::new().bold();
pub const DIM: Style = Style::new().dimmed();
pub const GROUP: Style = AnsiColor::Blue.on_default().bold();
pub const LINK: Style = AnsiColor::Cyan.on_default();
pub const GOOD: Style = AnsiColor::Green.on_default().bold();
pub const WARNING: Style = AnsiColor::Yellow.on_default().bold();
pub const ERROR: Style = AnsiColor::Red.on_default().bold();

/// Standard output, which drops styles unless it is a terminal that wants them.
pub fn stdout() -> Box<dyn Write> {
    let stream = anstream::stdout().lock();
    if io::stdout().is_terminal() {
        // The bar would wipe out half a line, so there is room for very long ones.
        Box::new(LineWriter::with_capacity(1 << 20, AboveBar(stream)))
    } else {
        Box::new(BufWriter::with_capacity(64 << 10, stream))
    }
}

/// Whether standard output is a pipe that nobody reads any more. Otherwise only the next write would tell.
#[cfg(unix)]
pub fn is_output_closed() -> bool {
    use rustix::event::{PollFd, PollFlags, Timespec, poll};

    let stdout = io::stdout();
    let mut watched = [PollFd::new(&stdout, PollFlags::empty())];
    let at_once = Timespec { tv_sec: 0, tv_nsec: 0 };
    poll(&mut watched, Some(&at_once)).is_ok()
        && watched[0].revents().intersects(PollFlags::ERR | PollFlags::HUP)
}

#[cfg(not(unix))]
pub fn is_output_closed() -> bool {
    false
}

struct AboveBar<W>(W);

impl<W: Write> Write for AboveBar<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        progress::suspend(|| self.0.write_all(bytes))?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

pub fn error(message: &str) {
    tell(ERROR, "error", message);
}

pub fn warning(message: &str) {
    tell(WARNING, "warning", message);
}

pub fn hint(message: &str) {
    tell(LINK, "hint", message);
}

fn tell(style: Style, label: &str, message: &str) {
    let line = format!("{style}{label}:{style:#} {}\n", text::escape(message));
    // If standard error fails, there is nowhere left to say so.
    let _ = AboveBar(anstream::stderr()).write_all(line.as_bytes());
}

/// A finding with its object, unless it is about the file as a whole.
pub fn finding(finding: &Finding) -> String {
    if finding.object == "/" { finding.message.clone() } else { finding.to_string() }
}
