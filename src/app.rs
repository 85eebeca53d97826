//! What every subcommand works with: a way to open files, standard output and the exit code.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result};
use h5lite::{File, Limits, OpenOptions};

use crate::options::{self, Options};
use crate::{advice, terminal};

/// Beyond so many errors, one may be told again, so that memory does not grow with the damage.
const MAX_REMEMBERED: usize = 10_000;

/// The exit code.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Done = 0,
    /// Done, but errors or differences were found.
    Found = 1,
    Failed = 2,
}

pub struct App {
    pub out: Box<dyn Write>,
    pub limits: Limits,
    pub open_options: OpenOptions,
    pub writer_is_dead: bool,
    /// Reading adds to a file's warnings, so they are told last.
    opened: Vec<(PathBuf, File)>,
    hints: BTreeSet<String>,
    /// One fault may be met on several ways, as by each column that depends on it.
    reported: BTreeSet<String>,
    status: Status,
}

impl App {
    pub fn new(options: Options) -> Self {
        Self {
            out: terminal::stdout(),
            limits: options.limits(),
            open_options: options.open_options(),
            writer_is_dead: options.writer_is_dead,
            opened: Vec::new(),
            hints: BTreeSet::new(),
            reported: BTreeSet::new(),
            status: Status::Done,
        }
    }

    /// Opens a file whose warnings go to standard error.
    pub fn open(&mut self, path: &Path) -> Result<File> {
        self.watch(path, self.open_options.open(path))
    }

    /// The same for a file that was opened in another way.
    pub fn watch(&mut self, path: &Path, opened: h5lite::Result<File>) -> Result<File> {
        let file = opened.with_context(|| path.display().to_string())?;
        self.opened.push((path.to_owned(), file.clone()));
        Ok(file)
    }

    /// Tells the warnings of the files that were read, and lets go of them. Except on NTFS, Windows
    /// does not replace a file that is open.
    pub fn close_files(&mut self) {
        for (path, file) in self.opened.drain(..) {
            for warning in file.warnings() {
                terminal::warning(&format!("{}: {}", path.display(), terminal::finding(&warning)));
            }
        }
    }

    /// Makes the exit code at least `status`.
    pub fn raise(&mut self, status: Status) {
        self.status = self.status.max(status);
    }

    /// Tells of an error on standard error, and lets the command go on.
    pub fn report(&mut self, status: Status, error: impl Into<anyhow::Error>) {
        let error = error.into();
        let mut messages = Vec::new();
        for cause in error.chain() {
            // The text of the libraries' errors includes that of their sources, so the chain ends there.
            if let Some(cause) = cause.downcast_ref::<labarc_tables::Error>() {
                messages.push(advice::with_advice(cause));
                self.suggest_option(cause.h5lite_error());
                break;
            }
            messages.push(cause.to_string());
            if let Some(cause) = cause.downcast_ref::<h5lite::Error>() {
                self.suggest_option(cause);
                break;
            }
        }
        let message = messages.join(": ");
        if !self.reported.contains(&message) {
            terminal::error(&message);
            if self.reported.len() < MAX_REMEMBERED {
                self.reported.insert(message);
            }
        }
        self.raise(status);
    }

    /// The value, or else `None` once the damage that prevents it is reported.
    pub fn or_report<T>(&mut self, outcome: Result<T, impl Into<anyhow::Error>>) -> Option<T> {
        match outcome {
            Ok(value) => Some(value),
            Err(error) => {
                self.report(Status::Found, error);
                None
            }
        }
    }

    /// Ends the run with this hint.
    pub fn hint(&mut self, hint: String) {
        self.hints.insert(hint);
    }

    /// Ends the run with a hint, if an option would avoid this error.
    pub fn suggest_option<'a>(&mut self, error: impl Into<Option<&'a h5lite::Error>>) {
        self.hints.extend(error.into().and_then(options::hint));
    }

    pub fn finish(mut self, outcome: Result<()>) -> ExitCode {
        let flushed = self.out.flush();
        self.close_files();
        if let Err(error) = outcome.and(flushed.map_err(Into::into))
            && !is_closed_pipe(&error)
        {
            self.report(Status::Failed, error);
        }
        for hint in &self.hints {
            terminal::hint(hint);
        }
        ExitCode::from(self.status as u8)
    }
}

fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let io_error = match error.downcast_ref::<labarc_tables::Error>() {
        Some(conversion) => conversion.io_error(),
        None => error.downcast_ref::<io::Error>(),
    };
    io_error.is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}
