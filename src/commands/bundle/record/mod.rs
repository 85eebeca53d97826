//! `labarc bundle record`: JSON lines become a bundle.

mod input;
mod outbox;
mod signals;

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{env, fs};

use anyhow::{Context, Result, anyhow};
use labarc_schemas::bundle::{Event, Level, Manifest, Reply, RunStatus, Writer};
use labarc_schemas::{Error, ErrorKind, Finding};
use serde_json::{Map, json};

use self::input::{Arrival, Input};
use self::outbox::{Notice, Outbox};
use super::finalize_hint;
use crate::app::{App, Status};
use crate::json;
use crate::terminal::{self, text};

/// Any more bad lines go only to the log.
const SHOWN_FAULTS: u64 = 20;
/// Ctrl-C reaches the sender too, which may have last lines to send, or a video to close.
const GRACE: Duration = Duration::from_secs(1);
const GRACE_WITH_VIDEO: Duration = Duration::from_secs(10);

const HELP: &str = concat!(
    "\x1b[1m\x1b[4mLines:\x1b[0m\n",
    r#"  {"channel": "heater.pv", "value": 21.5, "unit": "degC", "t_mono_s": 0.25}
  {"type": "record", "adapter": "watlow", "device": "heater", "fields": {"pv": 21.5}}
  {"type": "event", "kind": "door.open", "severity": "warning", "message": "the door is open"}
  {"type": "status", "adapter": "watlow", "device": "heater", "health": "ok"}
  {"type": "camera", "name": "top"}
  {"type": "frame", "camera": "top"}
  {"type": "flush"}
  {"type": "outcome", "run_status": "aborted", "exit_reason": "overheated"}

"#,
    "\x1b[1m\x1b[4mExample:\x1b[0m\n  python -u acquire.py | labarc bundle record runs/first --sample PMMA-7"
);

/// Record JSON lines from standard input as a new bundle
///
/// The bundle is sealed at the end of the input, or as aborted on Ctrl-C, SIGTERM or SIGHUP. A kill costs at
/// most the last second. A line with no time gets that of its arrival. A bad line is reported and kept in
/// run.log, the run goes on, and the exit code is 1.
#[derive(clap::Args)]
#[command(after_help = HELP)]
pub struct Record {
    /// The folder to create; its name is the run's id
    #[arg(value_name = "DIR")]
    path: PathBuf,
    /// What is tested
    #[arg(long, value_name = "ID", default_value = "sample")]
    sample: String,
    /// Who runs it [default: the user's login name]
    #[arg(long, value_name = "ID")]
    operator: Option<String>,
    /// What drives the rig
    #[arg(long, value_name = "ID", default_value = "labarc.record")]
    procedure: String,
    /// A label; give it again for more
    #[arg(long = "tag", value_name = "TAG")]
    tags: Vec<String>,
    /// A TOML file to keep as config.toml
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// A TOML file to keep as method.toml
    #[arg(long, value_name = "FILE")]
    method: Option<PathBuf>,
    /// A TOML file to keep as equipment.toml
    #[arg(long, value_name = "FILE")]
    equipment: Option<PathBuf>,
    /// A JSON file to keep as calibration.json
    #[arg(long, value_name = "FILE")]
    calibration: Option<PathBuf>,
    /// A TOML file with an id, to keep in profiles/
    #[arg(long, value_name = "FILE")]
    profile: Option<PathBuf>,
    /// The lockfile of the script's environment, to keep as env/uv.lock
    #[arg(long, value_name = "FILE")]
    lockfile: Option<PathBuf>,
    /// Print the result as one line of JSON
    #[arg(long)]
    json: bool,
}

impl Record {
    pub fn run(self, app: &mut App) -> Result<()> {
        let mut input = Input::open()?;
        let writer = self.start()?;
        if io::stdin().is_terminal() {
            terminal::hint("reading JSON lines from the keyboard; end the input to seal, or Ctrl-C to abort");
        }
        // This lets go of standard output, for the thread that writes the answers.
        app.out = Box::new(io::sink());
        let mut answers = Outbox::for_results();
        let mut notices = Outbox::for_notices();
        let mut recording = Recording {
            writer,
            answers: &mut answers,
            notices: &mut notices,
            start: Instant::now(),
            lines: 0,
            faults: 0,
            outcome: None,
        };
        let outcome = recording.take_all(&mut input, &self.path, app).and_then(|()| recording.finish(&input));
        notices.drain();
        if outcome.is_err() {
            // The sender can tell from the answers which of its lines were saved.
            answers.drain();
            app.hint(finalize_hint(&self.path));
        }
        let outcome = outcome.with_context(|| self.path.display().to_string())?;

        let mut report = Vec::new();
        app.raise(if outcome.report.is_ok() { Status::Done } else { Status::Found });
        let options = super::finalize::ReportOptions { dry_run: false, json: self.json };
        super::finalize::report(&mut report, &self.path, outcome, options)?;
        answers.send(report);
        match answers.drain() {
            // After a signal the terminal may be gone, and the bundle is sealed all the same.
            Some(_) if input.is_interrupted() => {}
            Some(written) => written?,
            None => {
                notices.send(Notice::Warning(
                    "nothing reads standard output, so its last lines are dropped".into(),
                ));
                notices.drain();
            }
        }
        Ok(())
    }

    fn start(&self) -> Result<Writer> {
        let login = || ["USER", "USERNAME"].iter().find_map(|name| env::var(name).ok());
        let operator = self.operator.clone().or_else(login).unwrap_or_else(|| "unknown".into());
        let run_id = self.path.file_name().unwrap_or_default().to_string_lossy();
        let mut manifest = Manifest::new(&run_id, &self.sample, &operator, &self.procedure);
        manifest.tags = self.tags.clone();
        let writer = Writer::create(&self.path, manifest).with_context(|| self.path.display().to_string())?;
        if let Err(fault) = self.add_documents(&writer) {
            // The folder is new and has no data, and would stand in the way of a second try.
            drop(writer);
            let _ = fs::remove_dir_all(&self.path);
            return Err(fault);
        }
        Ok(writer)
    }

    fn add_documents(&self, writer: &Writer) -> Result<()> {
        let add = |file: &Path, name: Option<&str>| -> Result<()> {
            let text = String::from_utf8(fs::read(file)?).map_err(|_| anyhow!("save it as UTF-8"))?;
            match name {
                Some(name) => writer.snapshot(name, &text)?,
                None => writer.profile(&text)?,
            }
            Ok(())
        };
        for (file, name) in [
            (&self.config, Some("config.toml")),
            (&self.method, Some("method.toml")),
            (&self.equipment, Some("equipment.toml")),
            (&self.calibration, Some("calibration.json")),
            (&self.lockfile, Some("env/uv.lock")),
            (&self.profile, None),
        ] {
            if let Some(file) = file {
                add(file, name).with_context(|| file.display().to_string())?;
            }
        }
        Ok(())
    }
}

struct Recording<'a> {
    writer: Writer,
    answers: &'a mut Outbox<Vec<u8>>,
    notices: &'a mut Outbox<Notice>,
    start: Instant,
    lines: u64,
    faults: u64,
    outcome: Option<(RunStatus, Option<String>)>,
}

impl Recording<'_> {
    fn take_all(&mut self, input: &mut Input, bundle: &Path, app: &mut App) -> Result<()> {
        let offset = self.writer.now();
        let grace = || if bundle.join("video").exists() { GRACE_WITH_VIDEO } else { GRACE };
        loop {
            match input.next(grace).context("cannot read standard input")? {
                Arrival::Line(line, time) => {
                    let elapsed = i64::try_from(time.saturating_duration_since(self.start).as_nanos())?;
                    self.take(&line, offset + elapsed, app)?;
                }
                Arrival::Silence => self.writer.check()?,
                Arrival::End => return Ok(()),
                Arrival::Cut => {
                    let message =
                        format!("the input is still open; nothing after line {} is recorded", self.lines);
                    self.notices.send(Notice::Warning(message));
                    return Ok(());
                }
            }
        }
    }

    fn take(&mut self, line: &[u8], arrival: i64, app: &mut App) -> Result<()> {
        self.lines += 1;
        let text = str::from_utf8(line).ok().filter(|text| !text.contains('\0'));
        let reply = match text.map(|text| text.trim_start_matches('\u{feff}').trim()) {
            Some("") => return Ok(()),
            Some(text) => self.writer.write_line(text, arrival),
            None => Err(Error::new(ErrorKind::InvalidInput, "the text is not UTF-8")),
        };
        match reply {
            Ok(Reply::Flushed) => {
                let mut answer = Vec::new();
                json::write_line(&mut answer, &json!({ "flushed": self.lines }))?;
                self.answers.send(answer);
            }
            Ok(Reply::Outcome(status, reason)) => self.outcome = Some((status, reason)),
            Ok(_) => {}
            Err(fault) if fault.kind() == ErrorKind::InvalidInput => {
                self.refuse(line, fault.message(), app)?
            }
            Err(failure) => return Err(failure.into()),
        }
        Ok(())
    }

    fn refuse(&mut self, line: &[u8], reason: &str, app: &mut App) -> Result<()> {
        self.faults += 1;
        app.raise(Status::Found);
        if self.faults <= SHOWN_FAULTS {
            let message = format!("line {}: {}", self.lines, text::shorten(reason.into(), 300));
            self.notices.send(Notice::Error(message));
        }
        let content = match str::from_utf8(line) {
            Ok(text) => ("text".into(), text.trim_end_matches(['\r', '\n']).into()),
            Err(_) => ("bytes".into(), line.escape_ascii().to_string().into()),
        };
        let fields =
            Map::from_iter([("line".into(), self.lines.into()), ("reason".into(), reason.into()), content]);
        Ok(self.writer.log(Level::Error, "record.bad_line", fields)?)
    }

    fn finish(self, input: &Input) -> Result<labarc_schemas::bundle::Finalized> {
        if self.faults > 0 {
            let message = format!("{} refused, and kept in run.log", text::count(self.faults, "line"));
            self.writer.event(Event::new(
                self.writer.now(),
                Level::Warning,
                "engine",
                "record.bad_lines",
                &message,
            ))?;
        }
        let (status, reason) = match self.outcome {
            Some(outcome) => outcome,
            None if input.is_interrupted() => (RunStatus::Aborted, Some("interrupted".into())),
            None => (RunStatus::Completed, None),
        };
        let counts = [("lines", self.lines), ("bad_lines", self.faults)]
            .map(|(key, count)| (key.into(), count.into()));
        self.writer.log(Level::Info, "record.end", Map::from_iter(counts))?;
        let mut finalized = self.writer.finish(status, reason.as_deref())?;
        if self.faults > 0 {
            let message = format!("{} refused, and kept here", text::count(self.faults, "line"));
            finalized.report.findings.push(Finding::warning("bad-lines", "run.log", message));
        }
        Ok(finalized)
    }
}
