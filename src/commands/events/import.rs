//! `labarc events import`: a table from another program, as hits or neutrons.

use std::collections::HashMap;
use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use arrow_array::RecordBatch;
use arrow_schema::{DataType, Field, Schema, SchemaRef, TimeUnit};
use arrow_select::concat::concat_batches;
use labarc_schemas::events::{Events, Layout, NeutronFile, NeutronWriter, RustpixTable, Size, Stream};
use labarc_tables::columnar::cast_batch;
use labarc_tables::parts::{Needs, TableFile};

use super::inputs::Beamline;
use super::output::{Output, parse_layout, parse_stream};
use super::ranges::parse_size;
use crate::app::App;
use crate::commands::examples;
use crate::csv::{self, CsvArgs};
use crate::terminal::{self, Progress, text};
use crate::{advice, edit, json};

/// The names that are recognised however they are capitalised.
const COLUMNS: [&str; 9] = ["x", "y", "tof", "timestamp", "tot", "chip_id", "cluster_id", "n_hits", "event"];
const TIMES: [&str; 3] = ["tof", "timestamp", "tot"];
const TIME_SUFFIXES: [&str; 14] =
    ["ps", "ns", "us", "µs", "μs", "ms", "s", "nsec", "usec", "msec", "sec", "seconds", "tick", "ticks"];
/// Fewer rows at a time would leave cores idle.
const BATCH_ROWS: usize = 200_000;

/// Store a CSV, Parquet or Arrow table as hits or neutrons
///
/// It needs the columns x, y, tof and timestamp, and keeps every other column of numbers. Times are
/// in ns, and tot in ticks of 25 ns, unless a name such as "tof [us]" or the field's metadata has
/// other units. A value that does not fit exactly is refused, and then nothing is written.
#[derive(clap::Args)]
#[command(after_help = examples![
    "events import hits.parquet -o run.h5 --flight-path 25 --tof-offset 0",
    "events import more.csv -o run.h5 --append --rename 'time=tof [us]' --drop comment",
    "events import clusters.arrow -o run.h5 --group neutrons --layout B --size 514x514",
    "events import neutrons.csv -o run.h5 --rustpix",
])]
pub struct Import {
    /// A CSV, Parquet or Arrow file, whatever its name; - is standard input
    table: PathBuf,
    /// hits or neutrons [default: hits, or with --rustpix what the table holds]
    #[arg(long, value_name = "NAME", value_parser = parse_stream)]
    group: Option<Stream>,
    /// The table is rustpix's own: times count ticks of 25 ns, and neutrons have sub-pixel positions and no timestamp
    #[arg(long)]
    rustpix: bool,
    /// What rustpix multiplied the positions of neutrons by [default: 8]
    #[arg(long, value_name = "FACTOR", requires = "rustpix")]
    super_resolution: Option<f64>,
    /// For layout C: leave out sub-pixel positions, and events in the gap between the chips
    #[arg(long)]
    allow_loss: bool,
    /// For a new group: A, the tables of the specification, B, what rustpix writes, or C, its export [default: that of OUT, or else A]
    #[arg(long, value_name = "LAYOUT", value_parser = parse_layout)]
    layout: Option<Layout>,
    /// The detector, outside of which no event may lie. Layouts B and C need it
    #[arg(long, value_name = "WxH", value_parser = parse_size)]
    size: Option<Size>,
    #[command(flatten)]
    beamline: Beamline,
    /// Add to OUT if it exists
    #[arg(long, conflicts_with = "force")]
    append: bool,
    /// Read the column OLD as if it were called NEW
    #[arg(long, value_name = "OLD=NEW", value_parser = parse_renaming)]
    rename: Vec<(String, String)>,
    /// Leave out this column
    #[arg(long, value_name = "COLUMN")]
    drop: Vec<String>,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    csv: CsvArgs,
}

fn parse_renaming(text: &str) -> Result<(String, String), &'static str> {
    text.rsplit_once('=').map(|(old, new)| (old.into(), new.into())).ok_or("write OLD=NEW, as in col=x")
}

impl Import {
    pub fn run(self, app: &mut App) -> Result<()> {
        let writer = if self.append && self.output.path.exists() {
            edit::open(app, &self.output.path)?
        } else {
            self.output.claim(app, &[&self.table])?
        };
        let shown = || csv::table_name(&self.table);
        let open =
            |input| TableFile::open(input, &self.csv.options(), &Needs::numbers(), app.limits, advice::warn);
        let table = csv::open_table(&self.table).and_then(open).with_context(shown)?;
        let (kept, schema) = self.columns(&table).with_context(shown)?;
        let has_sizes = self.rustpix && schema.index_of("n_hits").is_ok();
        let stream = self.group.unwrap_or(if has_sizes { Stream::Neutrons } else { Stream::Hits });

        let stored = writer.snapshot().and_then(|file| NeutronFile::read(&file)).ok();
        let other = stored.and_then(|file| file.all_events().into_iter().flatten().next());
        let layout = self.layout.or(other.as_ref().map(Events::layout)).unwrap_or_default();
        let mut options = self.output.options(layout);
        // Layout C does not tell whether its detector had the gap between the chips.
        let stored_size = other.and_then(|events| events.size()).filter(|_| layout != Layout::C);
        options.size =
            self.size.or(stored_size).or((self.rustpix && layout != Layout::A).then(|| Size::new(514, 514)));
        options.conversion = self.beamline.given();
        options.drops_gap_events = self.allow_loss;
        let rustpix = self.rustpix.then(|| self.rustpix_table());
        options.super_resolution_factor = rustpix.map_or(1.0, |table| table.super_resolution_factor);
        let mut writer = self.output.start(writer, options)?;
        let before = writer.rows(stream).with_context(|| self.output.shown())?;

        let mut copy =
            Copy { writer: &mut writer, stream, layout, rustpix, may_lose: self.allow_loss, done: 0 };
        copy.all(&table, &kept, &schema).with_context(shown)?;
        for part in table.left_out() {
            let suffix = if before > 0 { format!("_from_row_{before}") } else { String::new() };
            writer.write_note(stream, &format!("{}{suffix}", part.part.attribute()), &part.text)?;
        }
        let group = format!("/entry/{}", if layout == Layout::C { "bank100_events" } else { stream.name() });
        let events = writer.rows(stream)?;
        self.output.finish(writer)?;
        let path = self.output.shown();
        let added = events - before;
        if added < table.rows {
            let dropped = text::count(table.rows - added, "event");
            terminal::warning(&format!(
                "{dropped} in the gap between the chips left out, as layout C has no place for them"
            ));
        }
        if self.output.json {
            let report = serde_json::json!({"path": path, "group": group, "added": added, "events": events});
            return Ok(json::write_line(&mut app.out, &report)?);
        }
        let added = text::count(added, "event");
        let events = text::grouped(events);
        Ok(writeln!(app.out, "{}: {added} added to {group}, which has {events}", text::escape(&path))?)
    }

    fn rustpix_table(&self) -> RustpixTable {
        let mut table = RustpixTable::default();
        table.super_resolution_factor = self.super_resolution.unwrap_or(table.super_resolution_factor);
        table
    }

    /// Which columns are kept, and what they become.
    fn columns(&self, table: &TableFile) -> Result<(Vec<usize>, SchemaRef)> {
        let names = Vec::from_iter(table.schema.fields().iter().map(|field| field.name()));
        for name in self.rename.iter().map(|(old, _)| old).chain(&self.drop) {
            ensure!(names.contains(&name), "there is no column {name:?}, only {}", text::join(&names, ", "));
        }
        let kept = Vec::from_iter((0..names.len()).filter(|&at| !self.drop.contains(names[at])));
        let fields = kept.iter().map(|&at| self.field(table.schema.field(at), table.rows));
        let schema = Schema::new(fields.collect::<Result<Vec<_>>>()?);
        let is_renamed = !self.rename.is_empty();
        let like_rustpix = RustpixTable::recognise(if is_renamed { &schema } else { &table.schema })
            .filter(|_| !self.rustpix);
        let doubt = "these are the columns of rustpix's own tables, whose times count ticks of 25 ns";
        match like_rustpix {
            Some(Stream::Neutrons) => {
                bail!("there is no column \"timestamp\", and {doubt}; if it is one, add --rustpix")
            }
            Some(_) => {
                terminal::warning(&format!("{doubt}, but they are read as ns; if it is one, add --rustpix"))
            }
            None => {}
        }
        let required = &COLUMNS[..if self.rustpix { 3 } else { 4 }];
        if let Some(missing) = required.iter().find(|name| schema.index_of(name).is_err()) {
            let names = text::shorten(text::join(&names, ", "), 300);
            bail!("there is no column {missing:?}, only {names}; name it with --rename OLD={missing}");
        }
        Ok((kept, Arc::new(schema)))
    }

    fn field(&self, field: &Field, rows: u64) -> Result<Field> {
        let old = field.name();
        let label = self.rename.iter().find(|(name, _)| name == old).map_or(old, |(_, new)| new);
        let (name, in_name) = split_units(label);
        let name = COLUMNS.into_iter().find(|known| known.eq_ignore_ascii_case(name)).unwrap_or(name);
        let (data_type, in_type) = match field.data_type() {
            DataType::Duration(unit) | DataType::Timestamp(unit, _) => (DataType::Int64, Some(symbol(*unit))),
            DataType::Float16 => (DataType::Float32, None),
            number if number.is_integer() || number.is_floating() => (number.clone(), None),
            // A CSV file without rows gives no types.
            _ if rows == 0 => (DataType::Float64, None),
            _ if COLUMNS.contains(&name) => {
                bail!("the column {old:?} holds {}, not numbers", field.data_type())
            }
            other => bail!("the column {old:?} holds {other}, not numbers; leave it out with --drop"),
        };
        let in_metadata = field.metadata().get("units").or(field.metadata().get("unit")).map(String::as_str);
        // A new name alone keeps the units that the old one told.
        let in_old_name =
            split_units(old).1.or(time_suffix(old).filter(|_| TIMES.contains(&name)).map(|it| it.1));
        let mut told = [in_type, in_metadata, in_name.or(in_old_name)].into_iter().flatten();
        let units = told.next();
        if let Some((first, second)) = units.zip(told.find(|other| Some(*other) != units)) {
            bail!("the column {old:?} is said to be in {first:?} and in {second:?}");
        }
        let origin = field.metadata().get("origin").map(String::as_str);
        let epoch =
            matches!(field.data_type(), DataType::Timestamp(_, Some(_))).then_some("1970-01-01T00:00:00Z");
        let metadata = [("units", units), ("origin", origin.or(epoch))].into_iter();
        let metadata =
            HashMap::from_iter(metadata.filter_map(|(key, value)| Some((key.into(), value?.into()))));
        Ok(Field::new(name, data_type, true).with_metadata(metadata))
    }
}

/// Takes the rows of a table into a group of events.
struct Copy<'a> {
    writer: &'a mut NeutronWriter,
    stream: Stream,
    layout: Layout,
    rustpix: Option<RustpixTable>,
    may_lose: bool,
    done: u64,
}

impl Copy<'_> {
    fn all(&mut self, table: &TableFile, kept: &[usize], schema: &SchemaRef) -> Result<()> {
        let (_progress, mut tell) = Progress::told("importing");
        let prepare = |batch: RecordBatch| Ok(cast_batch(&batch.project(kept)?, schema)?);
        let mut pending = Vec::new();
        table.for_each_batch(prepare, |batch| {
            pending.push(batch);
            if pending.iter().map(RecordBatch::num_rows).sum::<usize>() >= BATCH_ROWS {
                self.append(&concat_batches(schema, &std::mem::take(&mut pending))?)?;
                tell(self.done, table.rows);
            }
            Ok(())
        })?;
        Ok(self.append(&concat_batches(schema, &pending)?)?)
    }

    fn append(&mut self, batch: &RecordBatch) -> h5lite::Result<()> {
        let mut batch = match &self.rustpix {
            Some(table) => table.to_events(self.stream, batch, self.done)?,
            None => batch.clone(),
        };
        for name in
            ["x_subpixel", "y_subpixel"].into_iter().filter(|_| self.layout == Layout::C && self.may_lose)
        {
            if let Ok(at) = batch.schema_ref().index_of(name) {
                batch.remove_column(at);
            }
        }
        self.done += batch.num_rows() as u64;
        self.writer.append(self.stream, &batch).map_err(|error| match error.reason() {
            Some(h5lite::Reason::WouldLose) => {
                h5lite::Error::new(error.kind(), format!("{error}; go on without with --allow-loss"))
            }
            _ => error,
        })
    }
}

/// `tof [us]`, `tof (us)` and `tof_us` are all `tof`, in `us`.
fn split_units(label: &str) -> (&str, Option<&str>) {
    let label = label.trim();
    let within = |(open, close)| label.strip_suffix(close)?.rsplit_once(open);
    let is_time = |(name, _): &(&str, &str)| TIMES.iter().any(|time| time.eq_ignore_ascii_case(name));
    match [('[', ']'), ('(', ')')].into_iter().find_map(within).or(time_suffix(label).filter(is_time)) {
        Some((name, units)) => (name.trim_end(), Some(units.trim())),
        None => (label, None),
    }
}

fn time_suffix(label: &str) -> Option<(&str, &str)> {
    label
        .rsplit_once(['_', '/', ' ', '.'])
        .filter(|(_, suffix)| TIME_SUFFIXES.contains(&&*suffix.to_lowercase()))
}

fn symbol(unit: TimeUnit) -> &'static str {
    match unit {
        TimeUnit::Second => "s",
        TimeUnit::Millisecond => "ms",
        TimeUnit::Microsecond => "us",
        TimeUnit::Nanosecond => "ns",
    }
}
