//! Decodes every row of every table, and checks the columns and the order.

use std::ops::RangeInclusive;

use arrow_array::RecordBatch;
use arrow_array::cast::AsArray;
use arrow_array::types::Float64Type;
use arrow_schema::{Field, Schema};

use crate::bundle::directory::Files;
use crate::bundle::faults::InFile;
use crate::bundle::read::{self, Database};
use crate::bundle::sqlite::{self, Image};
use crate::bundle::stored::Stored;
use crate::bundle::stream::Stream;
use crate::bundle::time::NS_PER_SECOND;
use crate::bundle::{Table, field, layout};
use crate::error::ensure;
use crate::{Kind, Report, Result, parallel};

type Check = fn(&Files, &Table, &mut Report) -> Result<()>;

pub(super) fn check(files: &Files) -> Report {
    let mut tasks: Vec<(Table, Check)> = vec![(Table::Events, database), (Table::Status, database)];
    tasks.extend(files.paths().filter_map(Table::of_parquet).map(|table| (table, parquet as Check)));
    tasks.extend(files.paths().filter_map(Table::of_stream).map(|table| (table, stream as Check)));
    let findings = parallel::map(tasks, |(table, check)| {
        let mut report = Report::new(Kind::RunBundle);
        let outcome = check(files, &table, &mut report);
        report.take(outcome);
        report.findings
    });
    Report { findings: findings.concat(), ..Report::new(Kind::RunBundle) }
}

fn database(files: &Files, table: &Table, report: &mut Report) -> Result<()> {
    let path = table.path();
    report.findings.extend(sqlite::side_file_warnings(files, &path));
    let image = Image::read(files, &path)?;
    if let Some(problem) = image.problem() {
        report.warning("torn-wal", &sqlite::log_path(&path), problem);
    }
    image.check_pages().in_file(&path)?;
    let database = Database::open(table, image)?;
    database.check().in_file(&path)?;
    if let Err(fault) = database.check_columns() {
        report.error("table-schema", &path, fault.message());
        return Ok(());
    }
    let rows = database.rows()?;
    if let Err(fault) = check_values(table, &rows) {
        report.error("table-values", &path, fault.message());
    }
    Ok(())
}

/// Reads the rows of a database in both of the forms that a user can ask for.
fn check_values(table: &Table, rows: &[Vec<field::Field>]) -> Result<()> {
    if *table == Table::Events {
        read::events(rows)?;
    } else {
        read::status(rows)?;
    }
    field::batch(&table.schema(), rows)?;
    Ok(())
}

fn stream(files: &Files, table: &Table, report: &mut Report) -> Result<()> {
    let path = table.stream_path();
    let mut stream = Stream::open(files.open(&path)?, files.limits()).in_file(&path)?;
    if let Some(problem) = stream.schema().and_then(|schema| schema_problem(table, &schema)) {
        report.error("table-schema", &path, problem);
    }
    stream.read_to_end().in_file(&path)?;
    if let Some(loss) = stream.ending().loss() {
        report.warning("torn-stream", &path, loss);
    }
    Ok(())
}

fn parquet(files: &Files, table: &Table, report: &mut Report) -> Result<()> {
    let path = table.path();
    let stored = Stored::open(files, &path)?;
    if let Some(problem) = schema_problem(table, &stored.schema()) {
        report.error("table-schema", &path, problem);
        return Ok(());
    }
    let groups = parallel::map(0..stored.group_count(), |group| {
        let mut scan = Scan::default();
        for batch in stored.batches(vec![group])? {
            let batch = batch?;
            scan.add(&batch, &stored.span(group))?;
            scan.stray_label = scan.stray_label.or_else(|| stray_label(table, &batch));
        }
        Ok(scan)
    });
    let mut all = Scan::default();
    for group in groups {
        all.append(Result::<Scan>::in_file(group, &path)?);
    }
    if let Some(row) = all.first_disorder {
        report.error("table-order", &path, format!("row {row} is earlier than the row before it"));
    }
    if let Some(problem) = all.stray_label {
        report.error("table-values", &path, problem);
    }
    if let Some(row) = all.first_wrong_seconds {
        report.warning("table-values", &path, format!("t_mono_s and t_mono_ns disagree, first in row {row}"));
    }
    Ok(())
}

/// Looks at the rows only if their dictionary has a word that it should not.
fn stray_label(table: &Table, batch: &RecordBatch) -> Option<String> {
    let (name, allowed) = match table {
        Table::Scalars => ("value_kind", vec!["float", "int", "bool"]),
        Table::Frames(camera) => ("camera", vec![camera.as_str()]),
        _ => return None,
    };
    let column = batch.column_by_name(name)?.as_any_dictionary_opt()?;
    let words = column.values().as_string_opt::<i32>()?;
    words.iter().flatten().find(|word| !allowed.contains(word))?;
    let stray = column
        .normalized_keys()
        .into_iter()
        .map(|key| words.value(key))
        .find(|word| !allowed.contains(word))?;
    Some(format!("a row has {stray:?} as its {name}, not {}", allowed.join(" or ")))
}

fn schema_problem(table: &Table, found: &Schema) -> Option<String> {
    let describe = |field: &Field| {
        format!(
            "{} ({}{})",
            field.name(),
            field.data_type(),
            if field.is_nullable() { ", nullable" } else { "" }
        )
    };
    let expected = table.schema();
    for (index, wanted) in expected.fields().iter().map(|field| describe(field)).enumerate() {
        match found.fields().get(index).map(|field| describe(field)) {
            Some(column) if column == wanted => {}
            Some(column) => return Some(format!("column {} is {column}, and should be {wanted}", index + 1)),
            None => return Some(format!("it lacks the column {wanted}")),
        }
    }
    let extra = found.fields().get(expected.fields().len()).filter(|_| !matches!(table, Table::Device(_)))?;
    Some(format!("the format has no column {}", describe(extra)))
}

/// What is known of a stretch of rows.
#[derive(Default)]
struct Scan {
    rows: u64,
    /// The first and the last time.
    ends: Option<(i64, i64)>,
    first_disorder: Option<u64>,
    first_wrong_seconds: Option<u64>,
    stray_label: Option<String>,
}

impl Scan {
    fn add(&mut self, batch: &RecordBatch, span: &RangeInclusive<i64>) -> Result<()> {
        let times = layout::times(batch)?;
        // A read by time trusts the statistics, and would skip such a row.
        ensure!(
            times.iter().all(|time| span.contains(time)),
            Corrupt,
            "a row group's statistics miss its times"
        );
        let seconds =
            batch.column_by_name("t_mono_s").filter(|_| batch.schema_ref().field(0).name() == layout::TIME);
        let seconds = seconds.map_or(&[][..], |column| column.as_primitive::<Float64Type>().values());
        let agree = |(&time, seconds): (&i64, &f64)| (time as f64 / NS_PER_SECOND - seconds).abs() <= 1e-6;
        self.append(Self {
            rows: times.len() as u64,
            ends: times.first().copied().zip(times.last().copied()),
            first_disorder: times.windows(2).position(|pair| pair[0] > pair[1]).map(|row| row as u64 + 1),
            first_wrong_seconds: times
                .iter()
                .zip(seconds)
                .position(|pair| !agree(pair))
                .map(|row| row as u64),
            stray_label: None,
        });
        Ok(())
    }

    fn append(&mut self, next: Self) {
        let shift = |row: Option<u64>| row.map(|row| row + self.rows);
        let steps_back = self.ends.zip(next.ends).is_some_and(|((_, last), (first, _))| last > first);
        self.first_disorder = self.first_disorder.or(shift(steps_back.then_some(0).or(next.first_disorder)));
        self.first_wrong_seconds = self.first_wrong_seconds.or(shift(next.first_wrong_seconds));
        self.ends =
            next.ends.map(|(first, last)| (self.ends.map_or(first, |ends| ends.0), last)).or(self.ends);
        self.stray_label = self.stray_label.take().or(next.stray_label);
        self.rows += next.rows;
    }
}
