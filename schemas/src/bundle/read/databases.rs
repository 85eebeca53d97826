//! Events, status, and SQL on all tables.

use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::{DataType, Field as Column, Schema};
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::{Bundle, Filter};
use crate::bundle::faults::InFile;
use crate::bundle::sqlite::{self, Engine, Image, Trees};
use crate::bundle::{DeviceStatus, Event, Field, Table, field, python_json};
use crate::error::{ensure, error};
use crate::{Error, Finding, Result};

impl Bundle {
    /// Every event, by time and then in the order written.
    ///
    /// # Errors
    ///
    /// `NotFound` if the database is missing, `Corrupt` or `Truncated` if it is damaged or a row holds a
    /// value of the wrong kind, and `Locked` if a live writer changes it too fast for it to be read.
    pub fn events(&self) -> Result<Vec<Event>> {
        events(&self.database(&Table::Events)?.rows()?).in_file(&Table::Events.path())
    }

    /// Every status row, in the same order.
    ///
    /// # Errors
    ///
    /// As for [`events`](Self::events).
    pub fn status(&self) -> Result<Vec<DeviceStatus>> {
        status(&self.database(&Table::Status)?.rows()?).in_file(&Table::Status.path())
    }

    /// Runs one SQL statement on copies of the tables. One that writes is refused, and so is one for which
    /// SQLite's answer cannot be given.
    ///
    /// Besides `events`, `status` and `scalars`, each adapter and each camera has a table of its name, such
    /// as `watlow`. Its [full name](Table) in quotes serves too. NaN is NULL there, as always in SQLite.
    ///
    /// Each column takes the narrowest type that holds all of its values exactly, at worst text.
    /// A name that repeats gets a number, as in `id:1`.
    ///
    /// # Errors
    ///
    /// `InvalidInput` unless `sql` is one valid statement that only reads, and `Unsupported` if SQLite's
    /// answer to it cannot be given. `Conversion` if a column mixes bytes with other values. Otherwise as
    /// for [`events`](Self::events).
    pub fn query(&self, sql: &str) -> Result<RecordBatch> {
        let named = self.sql_names();
        let load = |index: usize| {
            let (name, table) = &named[index];
            let rows = self.read(table, &Filter::new())?;
            sqlite::database(name, &rows.schema(), rows)
        };
        let others =
            sqlite::Others { names: named.iter().map(|(name, _)| name.clone()).collect(), load: &load };
        let answer = sqlite::answer(sql, &|table| Ok(self.image(table)?.bytes), &others)?;
        let columns = answer.columns.iter().enumerate().map(|(index, name)| {
            let values = answer.rows.iter().map(|row| &row[index]);
            let widest =
                values.clone().try_fold(DataType::Null, |all, one| field::widen(&all, &one.data_type()));
            let holds_all = |of: &DataType| *of != DataType::Null && values.clone().all(|one| one.fits(of));
            let repeats = answer.columns[..index].iter().filter(|earlier| *earlier == name).count();
            let name = if repeats == 0 { name.clone() } else { format!("{name}:{repeats}") };
            Column::new(name, widest.filter(holds_all).unwrap_or(DataType::Utf8), true)
        });
        field::batch(&Arc::new(Schema::new(columns.collect::<Vec<_>>())), &answer.rows)
    }

    /// The names that SQL has for the tables outside the databases. The full names come first, and so win.
    fn sql_names(&self) -> Vec<(String, Table)> {
        let tables =
            Vec::from_iter([Table::Scalars].into_iter().chain(self.tables()).filter(|it| !it.is_database()));
        let short_names = tables.iter().filter_map(|table| match table {
            Table::Device(name) | Table::Frames(name) => Some((name.clone(), table)),
            _ => None,
        });
        let names = tables.iter().map(|table| (table.to_string(), table)).chain(short_names);
        names.map(|(name, table)| (name.to_ascii_lowercase(), table.clone())).collect()
    }

    pub(super) fn database(&self, table: &Table) -> Result<Database> {
        Database::open(table, self.image(table)?)
    }

    fn image(&self, table: &Table) -> Result<Image> {
        for warning in sqlite::side_file_warnings(&self.files, &table.path()) {
            self.warnings.add(warning);
        }
        let image = Image::read(&self.files, &table.path())?;
        if let Some(problem) = image.problem() {
            self.warnings.add(Finding::warning("torn-wal", &sqlite::log_path(&table.path()), problem));
        }
        Ok(image)
    }
}

/// The events or the status.
pub(in crate::bundle) struct Database {
    table: Table,
    engine: Engine,
}

impl Database {
    pub fn open(table: &Table, image: Image) -> Result<Self> {
        let database = Self {
            table: table.clone(),
            engine: Engine::open(vec![(table.path(), image.bytes)], Trees::Tables)?,
        };
        if database.query(&format!("SELECT 1 FROM sqlite_schema WHERE name = '{table}'"))?.is_empty() {
            let path = table.path();
            let log = sqlite::log_path(&table.path());
            let message =
                format!("there is no table {table}; after a crash it is in {log}, so keep that file too");
            return Err(error!(Corrupt, "{message}").in_object(&path));
        }
        Ok(database)
    }

    /// With the columns of the table's schema.
    pub fn rows(&self) -> Result<Vec<Vec<Field>>> {
        let schema = self.table.schema();
        let names = Vec::from_iter(schema.fields().iter().map(|field| field.name().as_str()));
        let mut rows = self.query(&format!("SELECT {} FROM {} ORDER BY id", names.join(", "), self.table))?;
        // Sorted here, so that a damaged index cannot hide a row.
        let time = names.iter().position(|&name| name == "t_mono_ns").unwrap_or_default();
        rows.sort_by_key(|row| if let Field::Int(time) = row[time] { time } else { i64::MAX });
        Ok(rows)
    }

    /// Fails unless the table has just the format's columns.
    pub fn check_columns(&self) -> Result<()> {
        let found = self.engine.query(&format!("SELECT * FROM {} LIMIT 0", self.table))?.columns;
        let expected = Vec::from_iter(self.table.schema().fields().iter().map(|field| field.name().clone()));
        ensure!(
            found == expected,
            Corrupt,
            "its columns are {}, not {}",
            found.join(", "),
            expected.join(", ")
        );
        Ok(())
    }

    pub fn count(&self) -> Result<u64> {
        Ok(self.query(&format!("SELECT id FROM {} ORDER BY id", self.table))?.len() as u64)
    }

    /// Each value of a column, with the latest time that it has.
    pub fn last_times_by(&self, column: &str) -> Result<Vec<Vec<Field>>> {
        self.query(&format!(
            "SELECT {column}, max(t_mono_ns) FROM {} NOT INDEXED GROUP BY {column}",
            self.table
        ))
    }

    /// Has the engine check every page and index.
    pub fn check(&self) -> Result<()> {
        let lines = self.query("PRAGMA integrity_check")?.into_iter().flatten();
        let lines = Vec::from_iter(lines.filter_map(|line| text(&line).map(str::to_owned)));
        ensure!(lines == ["ok"], Corrupt, "{}", lines[..lines.len().min(3)].join("; ").replace('\n', " "));
        Ok(())
    }

    /// These statements are sound, so any error is the file's.
    fn query(&self, sql: &str) -> Result<Vec<Vec<Field>>> {
        let answer = self.engine.query(sql).map_err(|fault| error!(Corrupt, "{}", fault.message()));
        Ok(answer.in_file(&self.table.path())?.rows)
    }
}

pub(in crate::bundle) fn events(rows: &[Vec<Field>]) -> Result<Vec<Event>> {
    let event = |row: &Vec<Field>| {
        let row = Row(row, Table::Events);
        let mut event = Event::new(row.int(1)?, row.word(4)?, row.text(5)?, row.text(3)?, row.text(6)?);
        event.metadata = row.object(7)?;
        Ok(event)
    };
    rows.iter().map(event).collect()
}

pub(in crate::bundle) fn status(rows: &[Vec<Field>]) -> Result<Vec<DeviceStatus>> {
    let status = |row: &Vec<Field>| {
        let row = Row(row, Table::Status);
        let mut status = DeviceStatus::new(row.int(3)?, row.text(1)?, row.text(2)?, row.word(5)?);
        status.fields = row.object(6)?;
        Ok(status)
    };
    rows.iter().map(status).collect()
}

fn text(field: &Field) -> Option<&str> {
    if let Field::Text(text) = field { Some(text) } else { None }
}

/// SQLite lets any column hold any value.
struct Row<'a>(&'a [Field], Table);

impl Row<'_> {
    fn int(&self, column: usize) -> Result<i64> {
        if let Field::Int(value) = self.0[column] { Ok(value) } else { Err(self.fault(column)) }
    }

    fn text(&self, column: usize) -> Result<&str> {
        text(&self.0[column]).ok_or_else(|| self.fault(column))
    }

    fn word<T: DeserializeOwned>(&self, column: usize) -> Result<T> {
        serde_json::from_value(self.text(column)?.into()).map_err(|_| self.fault(column))
    }

    fn object(&self, column: usize) -> Result<Map<String, Value>> {
        if self.0[column] == Field::Null {
            return Ok(Map::new());
        }
        match python_json::parse_plain(self.text(column)?) {
            Ok(Value::Object(members)) => Ok(members),
            _ => Err(self.fault(column)),
        }
    }

    fn fault(&self, column: usize) -> Error {
        let id = self.0[0].shown();
        let value = self.0[column].shown();
        let schema = self.1.schema();
        error!(Corrupt, "the row with id {id} has {value} as its {}", schema.field(column).name())
    }
}
