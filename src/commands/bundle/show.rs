//! `show` of a bundle: who ran what, how it ended, and what was recorded.

use std::io::Write;
use std::path::Path;

use anyhow::Result;
use labarc_schemas::bundle::manifest::Camera;
use labarc_schemas::bundle::{Bundle, Channel, Event, Filter, Level, State, Table};
use labarc_schemas::describe::run;
use serde_json::{Value, json};

use super::tables::{self, Part, short_name};
use super::{finalize_hint, reading};
use crate::app::App;
use crate::json::{self, Json};
use crate::print::facts::{Facts, section};
use crate::print::grid::Cell;
use crate::terminal::{DIM, ERROR, PLAIN, WARNING, text};

const SHOWN_PROBLEMS: usize = 10;

pub fn run(app: &mut App, path: &Path, object: Option<&str>, is_json: bool) -> Result<()> {
    reading(path, app.limits, |bundle| match object.map(|name| tables::find(bundle, name)).transpose()? {
        Some(Part::Table(table)) => show_table(app, bundle, &table, is_json),
        Some(Part::File(file)) => super::ls::run(app, path, &file, is_json),
        None => {
            let overview = Overview::read(app, bundle, path);
            if is_json { Ok(json::write_line(&mut app.out, &overview.json())?) } else { overview.print(app) }
        }
    })
}

fn show_table(app: &mut App, bundle: &Bundle, table: &Table, is_json: bool) -> Result<()> {
    let schema = bundle.read(table, &Filter::new())?.schema();
    let rows = bundle.count(table)?;
    let path = bundle.path_of(table);
    let columns = schema
        .fields()
        .iter()
        .map(|field| (field.name(), field.data_type().to_string(), field.is_nullable()));
    if is_json {
        let columns =
            columns.map(|(name, kind, nullable)| json!({ "name": name, "type": kind, "nullable": nullable }));
        let all = json!({ "table": short_name(table), "path": path, "rows": rows, "columns": Value::from_iter(columns) });
        return Ok(json::write_line(&mut app.out, &all)?);
    }
    let mut facts = Facts::default();
    facts.add("file", path);
    facts.add("size", text::count(rows, "row"));
    facts.print(&short_name(table), "table", &mut app.out)?;
    let cells =
        columns.map(|(name, kind, nullable)| plain([name, &kind, if nullable { "nullable" } else { "" }]));
    Ok(section("Columns", cells.collect(), &mut app.out)?)
}

struct Overview<'a> {
    path: &'a Path,
    bundle: &'a Bundle,
    state: State,
    channels: Vec<Channel>,
    /// With their rows, unless they cannot be read.
    tables: Vec<(Table, Option<u64>)>,
    /// The events that are warnings or errors.
    problems: Vec<Event>,
}

impl<'a> Overview<'a> {
    fn read(app: &mut App, bundle: &'a Bundle, path: &'a Path) -> Self {
        let channels = app.or_report(bundle.channels(&Filter::new()));
        let events = app.or_report(bundle.events());
        let count = |table: Table| {
            let rows = match table {
                Table::Scalars => channels.as_ref().map(|all| all.iter().map(|channel| channel.rows).sum()),
                Table::Events => events.as_ref().map(|all| all.len() as u64),
                _ => app.or_report(bundle.count(&table)),
            };
            (table, rows)
        };
        let tables = bundle.tables().into_iter().map(count).collect();
        let problems = events.into_iter().flatten().filter(|event| event.severity != Level::Info).collect();
        let state = State::of(path, bundle.manifest());
        Self { path, bundle, state, channels: channels.unwrap_or_default(), tables, problems }
    }

    fn json(&self) -> Value {
        let number = |value| json!(Json(&h5lite::Value::Float(value)));
        let channels = self.channels.iter().map(|channel| {
            json!({
                "name": channel.name, "units": channel.units,
                "rows": channel.rows, "nan_rows": channel.nan_rows, "flagged_rows": channel.flagged_rows,
                "min": channel.range.map(|range| number(range.0)), "max": channel.range.map(|range| number(range.1)),
                "first_t_mono_ns": channel.first_t_mono_ns, "last_t_mono_ns": channel.last_t_mono_ns,
            })
        });
        let tables = self.tables.iter().map(|(table, rows)| {
            json!({ "table": short_name(table), "path": self.bundle.path_of(table), "rows": rows })
        });
        let problems = self.problems.iter().map(|Event { t_mono_ns, severity, source, kind, message, .. }| {
            json!({ "t_mono_ns": t_mono_ns, "severity": severity, "source": source, "kind": kind, "message": message })
        });
        json!({
            "path": self.path.display().to_string(), "kind": labarc_schemas::Kind::RunBundle.code(),
            "state": self.state, "manifest": self.bundle.manifest().to_json(),
            "channels": Value::from_iter(channels), "tables": Value::from_iter(tables),
            "problems": Value::from_iter(problems),
        })
    }

    fn print(&self, app: &mut App) -> Result<()> {
        let manifest = self.bundle.manifest();
        let out = &mut app.out;
        let mut facts = Facts::default();
        facts.append(run::facts(self.bundle, Some(self.state)));
        facts.print(&self.path.display().to_string(), "run bundle", out)?;
        section("Channels", self.channels.iter().map(channel_row).collect(), out)?;
        let tables = self.tables.iter().map(|(table, rows)| {
            let rows = rows.map_or("unreadable".into(), |rows| text::count(rows, "row"));
            let path = Cell::new(DIM, &self.bundle.path_of(table));
            vec![Cell::new(PLAIN, &short_name(table)), Cell::new(PLAIN, &rows).right(), path]
        });
        section("Tables", tables.collect(), out)?;
        section("Cameras", manifest.cameras.iter().map(|camera| self.camera_row(camera)).collect(), out)?;
        self.print_problems(out)?;
        if self.state == State::NeedsRecovery {
            app.hint(finalize_hint(self.path));
        }
        Ok(())
    }

    fn camera_row(&self, camera: &Camera) -> Vec<Cell> {
        let [name, kind, model, video, failure] = run::camera(self.bundle, camera);
        let mut row = plain([&name, &kind, &model, &video]);
        row.push(Cell::new(ERROR, &failure));
        row
    }

    fn print_problems(&self, out: &mut impl Write) -> Result<()> {
        let count = |level| self.problems.iter().filter(|event| event.severity == level).count() as u64;
        let counts = [Level::Error, Level::Warning].map(|level| text::count(count(level), level.code()));
        // Errors go before warnings for the room, and then all are shown by time.
        let mut shown = Vec::from_iter(&self.problems);
        shown.sort_by_key(|event| event.severity != Level::Error);
        shown.truncate(SHOWN_PROBLEMS);
        shown.sort_by_key(|event| event.t_mono_ns);
        let rows = shown.iter().map(|event| {
            let style = if event.severity == Level::Error { ERROR } else { WARNING };
            let mut row = vec![
                Cell::new(DIM, &seconds(event.t_mono_ns)).right(),
                Cell::new(style, event.severity.code()),
            ];
            row.extend(plain([&event.source, &event.kind, &text::shorten(event.message.clone(), 80)]));
            row
        });
        section(&format!("Events: {}", counts.join(", ")), rows.collect(), out)?;
        if self.problems.len() > shown.len() {
            writeln!(
                out,
                "  {DIM}and {} more; `cat` of events has all{DIM:#}",
                self.problems.len() - shown.len()
            )?;
        }
        Ok(())
    }
}

fn channel_row(channel: &Channel) -> Vec<Cell> {
    let range = channel.range.map(|(least, greatest)| format!("{} to {}", rounded(least), rounded(greatest)));
    let notes = [(channel.nan_rows, "NaN"), (channel.flagged_rows, "not ok")];
    let notes = notes.iter().filter(|(count, _)| *count > 0).map(|(count, what)| format!("{count} {what}"));
    vec![
        Cell::new(PLAIN, &channel.name),
        Cell::new(PLAIN, &range.unwrap_or_default()).right(),
        Cell::new(PLAIN, &channel.units.join(", ")),
        Cell::new(PLAIN, &text::count(channel.rows, "row")).right(),
        Cell::new(
            DIM,
            &format!("{} to {}", seconds(channel.first_t_mono_ns), seconds(channel.last_t_mono_ns)),
        ),
        Cell::new(WARNING, &text::join(notes, ", ")),
    ]
}

fn plain<const N: usize>(texts: [&str; N]) -> Vec<Cell> {
    texts.into_iter().map(|text| Cell::new(PLAIN, text)).collect()
}

/// To seven digits.
fn rounded(value: f64) -> String {
    let text = format!("{:?}", format!("{value:.6e}").parse().unwrap_or(value));
    text.trim_end_matches(".0").into()
}

fn seconds(nanoseconds: i64) -> String {
    format!("{:.3} s", nanoseconds as f64 / 1e9)
}
