//! One of the two databases being written, by Limbo.

use std::num::NonZero;
use std::path::Path;
use std::sync::Arc;

use turso_core::{Connection, Database, LimboError, PlatformIO, SqliteDialect, Value};

use crate::bundle::faults::InFile;
use crate::bundle::{Table, durable};
use crate::error::error;
use crate::{Error, Result};

const BATCH_ROWS: usize = 256;

pub(super) struct Journal {
    path: String,
    connection: Arc<Connection>,
    insert: String,
    rows: Vec<Vec<Value>>,
}

impl Journal {
    pub fn create(root: &Path, table: &Table) -> Result<Self> {
        // Made by conformance/generators/make_empty_databases.py. Were Limbo to create an AUTOINCREMENT
        // table, it would add a table of its own that the format does not have.
        let empty: &[u8] = match table {
            Table::Events => include_bytes!("empty/events.sqlite"),
            _ => include_bytes!("empty/status.sqlite"),
        };
        let path = table.path();
        durable::write(root, &path, empty)?;
        let full_path = std::path::absolute(root.join(&path))?;
        let full_path =
            full_path.to_str().ok_or_else(|| error!(Unsupported, "the folder's name is not Unicode"))?;
        let open = || {
            Database::open_file(Arc::new(PlatformIO::new()?), full_path, Arc::new(SqliteDialect))?.connect()
        };
        let connection = open().map_err(failure).in_file(&path)?;

        let schema = table.schema();
        let names = Vec::from_iter(schema.fields().iter().skip(1).map(|column| column.name().as_str()));
        let insert = format!(
            "INSERT INTO {table} ({}) VALUES ({})",
            names.join(", "),
            vec!["?"; names.len()].join(", ")
        );
        Ok(Self { path, connection, insert, rows: Vec::new() })
    }

    /// Takes the columns after `id`.
    pub fn push(&mut self, row: Vec<Value>) -> Result<()> {
        self.rows.push(row);
        if self.rows.len() < BATCH_ROWS { Ok(()) } else { self.commit() }
    }

    /// Makes the waiting rows durable, in one transaction.
    pub fn commit(&mut self) -> Result<()> {
        if self.rows.is_empty() { Ok(()) } else { self.insert_all().map_err(failure).in_file(&self.path) }
    }

    fn insert_all(&mut self) -> Result<(), LimboError> {
        self.connection.execute("BEGIN")?;
        let mut statement = self.connection.prepare(&self.insert)?;
        for row in self.rows.drain(..) {
            for (index, value) in row.into_iter().enumerate() {
                statement.bind_at(NonZero::<usize>::MIN.saturating_add(index), value)?;
            }
            statement.run_ignore_rows()?;
            statement.reset()?;
        }
        self.connection.execute("COMMIT")
    }

    pub fn close(&self) -> Result<()> {
        self.connection.close().map_err(failure).in_file(&self.path)
    }
}

fn failure(fault: LimboError) -> Error {
    error!(Io, "{fault}")
}
