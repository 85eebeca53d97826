//! `cat` and `export` of a bundle's tables.

use std::collections::BTreeSet;
use std::io::Write;
use std::ops::Bound;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use arrow_array::RecordBatch;
use arrow_schema::{DataType, Field, Schema, SchemaRef};
use labarc_schemas::bundle::{Bundle, Fill, Filter, Rows, Table};
use labarc_tables::Format;
use labarc_tables::columnar::cast_batch;
use labarc_tables::parts::write_json_rows;

use super::{reading, refuse_inside};
use crate::app::App;
use crate::commands::DataArgs;
use crate::commands::cat::Form;
use crate::new_file::NewFile;
use crate::terminal::text;
use crate::{json, lookup, print};

/// What `cat` prints of a table unless asked for all.
const SHOWN_ROWS: usize = 50;
const LOG: &str = "run.log";

// The arguments that choose rows of a bundle. A doc comment here would become the help of its subcommands.
#[derive(clap::Args, Default, PartialEq)]
pub struct RowArgs {
    /// Only this channel of the scalars; give it again for more
    #[arg(long = "channel", value_name = "NAME", help_heading = "Run bundles")]
    channels: Vec<String>,
    /// Only rows from this many seconds into the run
    #[arg(long, value_name = "SECONDS", value_parser = nanoseconds, allow_negative_numbers = true)]
    #[arg(help_heading = "Run bundles")]
    from: Option<i64>,
    /// Only rows before this many seconds into the run
    #[arg(long, value_name = "SECONDS", value_parser = nanoseconds, allow_negative_numbers = true)]
    #[arg(help_heading = "Run bundles")]
    to: Option<i64>,
    /// Give the scalars a column for each channel, and a row for each time
    #[arg(long, help_heading = "Run bundles")]
    wide: bool,
    /// Like --wide, with all channels on one grid of times that are so many seconds apart
    #[arg(long, value_name = "SECONDS", value_parser = nanoseconds, help_heading = "Run bundles")]
    every: Option<i64>,
    /// What a channel has at a time of the grid: its last value, the mean until the next time, or linear [default: last]
    #[arg(long, value_name = "HOW", value_parser = parse_fill, requires = "every", help_heading = "Run bundles")]
    fill: Option<Fill>,
}

fn parse_fill(text: &str) -> Result<Fill, &'static str> {
    [Fill::Last, Fill::Mean, Fill::Linear]
        .into_iter()
        .find(|fill| fill.code() == text)
        .ok_or("write last, mean or linear")
}

fn nanoseconds(text: &str) -> Result<i64, &'static str> {
    let seconds = text.parse::<f64>().ok().filter(|seconds| !seconds.is_nan());
    Ok((seconds.ok_or("give a number of seconds, such as 12.5")? * 1e9).round() as i64)
}

impl RowArgs {
    pub fn refuse_any(&self) -> Result<()> {
        ensure!(
            *self == Self::default(),
            "--channel, --from, --to, --wide and --every are for the tables of a run bundle"
        );
        Ok(())
    }

    fn read(&self, bundle: &Bundle, table: &Table) -> Result<Rows> {
        let is_for_scalars = self.wide || self.every.is_some() || !self.channels.is_empty();
        ensure!(
            *table == Table::Scalars || !is_for_scalars,
            "--channel, --wide and --every are only for scalars"
        );
        ensure!(self.from.zip(self.to).is_none_or(|(from, to)| from < to), "--to must be later than --from");
        let from = self.from.map(Bound::Included);
        let to = self.to.map(Bound::Excluded);
        let mut filter =
            Filter::new().times((from.unwrap_or(Bound::Unbounded), to.unwrap_or(Bound::Unbounded)));
        if !self.channels.is_empty() {
            filter = filter.channels(&self.channels);
            self.check_channels(bundle, &filter)?;
        }
        if let Some(step) = self.every {
            return Ok(bundle.read_on_grid(&filter, step, self.fill.unwrap_or_default())?);
        }
        Ok(if self.wide { bundle.read_wide(&filter) } else { bundle.read(table, &filter) }?)
    }

    /// A mistyped name must not pass for a channel with no readings. Most show in the first rows.
    fn check_channels(&self, bundle: &Bundle, filter: &Filter) -> Result<()> {
        let mut unseen = BTreeSet::new();
        for name in &self.channels {
            if bundle.read(&Table::Scalars, &filter.clone().channels([name]))?.next().transpose()?.is_none() {
                unseen.insert(name);
            }
        }
        if unseen.is_empty() {
            return Ok(());
        }
        let all = Vec::from_iter(bundle.channels(&Filter::new())?.into_iter().map(|channel| channel.name));
        match unseen.into_iter().find(|name| !all.contains(name)) {
            Some(name) => bail!("there is no channel {name}{}", suggestion(name, all)),
            None => Ok(()),
        }
    }
}

/// What an OBJECT argument names in a bundle.
pub enum Part {
    Table(Table),
    File(String),
}

/// Takes a table by its short name or by any of its files, and another file by its path.
pub fn find(bundle: &Bundle, name: &str) -> Result<Part> {
    let name = name.trim_start_matches("./").trim_start_matches('/');
    let cameras = bundle.manifest().cameras.iter().map(|camera| Table::Frames(camera.name.clone()));
    let tables = BTreeSet::from_iter(bundle.tables().into_iter().chain(cameras).chain([Table::Scalars]));
    let is_named = |table: &&Table| {
        [short_name(table), table.to_string(), table.path(), bundle.path_of(table)]
            .iter()
            .any(|it| it == name)
    };
    match tables.iter().filter(is_named).collect::<Vec<_>>()[..] {
        [] => {}
        [table] => return Ok(Part::Table(table.clone())),
        [table, ..] if table.to_string() == name => return Ok(Part::Table(table.clone())),
        ref several => bail!("{name} could be {}; give one of those", text::join(several, " or ")),
    }
    let path = if name == "log" { LOG } else { name };
    let mut files = bundle.files().map(|(path, _)| path.to_owned());
    if bundle.files().any(|(found, _)| found == path) {
        return Ok(Part::File(path.into()));
    }
    bail!("the bundle has no {name}{}", suggestion(name, tables.iter().map(short_name).chain(&mut files)))
}

pub fn short_name(table: &Table) -> String {
    match table {
        Table::Device(name) | Table::Frames(name) => name.clone(),
        other => other.to_string(),
    }
}

fn suggestion(wanted: &str, names: impl IntoIterator<Item = String>) -> String {
    let nearest = names.into_iter().min_by_key(|name| lookup::distance(wanted, name));
    nearest.map(|name| format!("; did you mean {name}?")).unwrap_or_default()
}

fn find_part(bundle: &Bundle, data: &DataArgs) -> Result<Part> {
    ensure!(data.slice.is_none(), "rows of a run bundle are chosen by time, with --from and --to");
    ensure!(data.columns.is_empty(), "--columns is for an HDF5 file; channels are chosen with --channel");
    ensure!(
        !data.unpack && !data.text && data.time_units.is_empty(),
        "--unpack, --text and the units of times are for an HDF5 file"
    );
    find(bundle, &data.object.to_string_lossy())
}

pub fn cat(app: &mut App, data: &DataArgs, form: Form) -> Result<()> {
    reading(&data.path, app.limits, |bundle| {
        let table = match find_part(bundle, data)? {
            Part::Table(table) => table,
            Part::File(path) => {
                data.rows.refuse_any()?;
                return cat_file(app, bundle, &path, form);
            }
        };
        let rows = data.rows.read(bundle, &table)?;
        let schema = rows.schema();
        let batches = rows.map(|batch| Ok(batch?));
        let limit = match form {
            Form::Json => return Ok(write_json_rows(batches, &mut app.out)?),
            Form::All => None,
            Form::Summary => Some(SHOWN_ROWS),
        };
        if print::batches::print(&schema, batches, limit, &mut app.out)? {
            app.hint(format!("these are the first {SHOWN_ROWS} rows; see more with --from or --all"));
        }
        Ok(())
    })
}

fn cat_file(app: &mut App, bundle: &Bundle, path: &str, form: Form) -> Result<()> {
    let is_json = form == Form::Json;
    let is_document = [".toml", ".json"].iter().any(|extension| path.ends_with(extension));
    match path {
        LOG if is_json => json::write_line(&mut app.out, &bundle.log()?)?,
        _ if is_json && is_document => json::write_line(&mut app.out, &bundle.snapshot(path)?)?,
        _ if is_json => bail!("{path} is neither a table nor TOML or JSON"),
        _ => {
            let is_text = is_document
                || [".log", ".lock", ".sha256", ".txt", ".md"].iter().any(|it| path.ends_with(it));
            ensure!(is_text, "{path} is neither a table nor text");
            let file = bundle.open_file(path)?;
            let size = file.size()?;
            let mut start = 0;
            while start < size {
                let mut bytes = vec![0; (size - start).min(1 << 20) as usize];
                file.read_at(start, &mut bytes)?;
                // Whole lines, so that no character is cut in two.
                let end = bytes.iter().rposition(|&byte| byte == b'\n').map_or(bytes.len(), |last| last + 1);
                let text = String::from_utf8_lossy(&bytes[..end]).replace("\r\n", "\n");
                app.out.write_all(text::escape_document(&text).as_bytes())?;
                start += end as u64;
            }
        }
    }
    Ok(())
}

pub fn export(app: &App, data: &DataArgs, format: Format, output: &Path, may_replace: bool) -> Result<()> {
    reading(&data.path, app.limits, |bundle| {
        let Part::Table(table) = find_part(bundle, data)? else {
            bail!("{} is not a table; print it with cat", data.object.display());
        };
        let rows = data.rows.read(bundle, &table)?;
        let file = create_outside(&data.path, output, may_replace)?;
        save(rows.schema(), rows.map(|batch| Ok(batch?)), format, file)
    })
}

/// A new file for a table of `bundle`. It may not lie in the bundle, whose seal it would break.
pub fn create_outside(bundle: &Path, output: &Path, may_replace: bool) -> Result<NewFile> {
    refuse_inside(output, bundle)?;
    NewFile::create(output, may_replace, bundle)
}

pub fn save(
    schema: SchemaRef,
    batches: impl IntoIterator<Item = labarc_tables::Result<RecordBatch>>,
    format: Format,
    file: NewFile,
) -> Result<()> {
    if format == Format::Arrow {
        // An Arrow file has one dictionary for a column, and here each batch brings its own.
        let plain = |field: &Arc<Field>| match field.data_type() {
            DataType::Dictionary(_, values) => Field::clone(field).with_data_type(*values.clone()),
            _ => Field::clone(field),
        };
        let schema = Arc::new(Schema::new(schema.fields().iter().map(plain).collect::<Vec<_>>()));
        let batches = batches.into_iter().map(|batch| Ok(cast_batch(&batch?, &schema)?));
        file.finish(|out| Ok(format.write_batches(schema.clone(), batches, out)?))
    } else {
        file.finish(|out| Ok(format.write_batches(schema, batches, out)?))
    }
}
