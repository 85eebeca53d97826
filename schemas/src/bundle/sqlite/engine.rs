//! SQL on databases in memory, by Limbo.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use turso_core::io::FileId;
use turso_core::{
    Buffer, Clock, Completion, Connection, Database, DatabaseOpts, File, IO, LimboError, MemoryIO,
    MonotonicInstant, Numeric, OpenFlags, SqliteDialect, Statement, Value, WallClockInstant,
};
use turso_parser::ast::{Cmd, Select, Stmt};

use super::pages::{self, Trees};
use crate::bundle::Field;
use crate::bundle::faults::InFile;
use crate::columnar::{decoding, foreign};
use crate::error::error;
use crate::{Error, Result};

/// The name by which SQL knows the second database. The first is `main`.
pub(super) const SECOND: &str = "second";

pub(in crate::bundle) struct Engine {
    connection: Arc<Connection>,
    database_count: usize,
    io: Arc<Sandbox>,
}

#[derive(PartialEq)]
pub(in crate::bundle) struct Answer {
    pub columns: Vec<String>,
    pub rows: Vec<Vec<Field>>,
}

/// What a name in double quotes is, if no column has it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum DoubleQuotes {
    MayBeText,
    NameColumns,
}

impl Engine {
    /// Takes the path and the bytes of one or two databases. The tables of both can be named in one query.
    pub fn open(databases: Vec<(String, Vec<u8>)>, trees: Trees) -> Result<Self> {
        static SANDBOXES: AtomicU64 = AtomicU64::new(0);
        let io = Arc::new(Sandbox { files: MemoryIO::new(), id: SANDBOXES.fetch_add(1, Ordering::Relaxed) });
        let database_count = databases.len();
        let mut first: Option<Arc<Connection>> = None;
        for (path, bytes) in databases {
            let open = || {
                pages::check(&bytes, trees)?;
                io.put(&path, bytes)?;
                if let Some(connection) = &first {
                    return connection.execute(format!("ATTACH '{path}' AS {SECOND}")).map_err(foreign);
                }
                let flags = OpenFlags::Create;
                let options = DatabaseOpts::new().with_attach(true);
                let database = Database::open_file_with_flags(
                    io.clone(),
                    &path,
                    flags,
                    options,
                    None,
                    Arc::new(SqliteDialect),
                );
                first = Some(database.and_then(|database| database.connect()).map_err(foreign)?);
                Ok(())
            };
            decoding(open).in_file(&path)?;
        }
        let connection = first.ok_or_else(|| error!(NotFound, "the bundle has no database"))?;
        connection.set_query_only(true);
        Ok(Self { connection, database_count, io })
    }

    /// Adds a database that we made ourselves, which SQL then knows as `schema`.
    pub(super) fn attach(&self, schema: &str, bytes: Vec<u8>) -> Result<()> {
        self.io.put(schema, bytes)?;
        self.connection.set_query_only(false);
        let outcome =
            decoding(|| self.connection.execute(format!("ATTACH '{schema}' AS {schema}")).map_err(foreign));
        self.connection.set_query_only(true);
        outcome
    }

    /// Runs a statement of our own, as the engine understands it.
    pub fn query(&self, sql: &str) -> Result<Answer> {
        decoding(|| collect(self.connection.prepare(sql).map_err(invalid)?))
    }

    /// Runs a statement that was parsed from `sql`, and may have been changed since.
    pub(super) fn run(&self, command: Cmd, sql: &str) -> Result<Answer> {
        decoding(|| collect(self.connection.prepare_translated_cmd(command, sql).map_err(invalid)?))
    }

    /// The name of each view in lower case, with the SQL that created it.
    pub(super) fn views(&self) -> Result<Vec<(String, String)>> {
        let mut views = Vec::new();
        for schema in ["main", SECOND].into_iter().take(self.database_count) {
            let sql = format!("SELECT name, sql FROM {schema}.sqlite_schema WHERE type = 'view'");
            for row in self.query(&sql)?.rows {
                if let [Field::Text(name), Field::Text(sql)] = &row[..] {
                    views.push((name.to_ascii_lowercase(), sql.to_string()));
                }
            }
        }
        Ok(views)
    }

    /// The columns that a query would give, without running it.
    pub(super) fn columns(&self, query: Select, quotes: DoubleQuotes) -> Result<Vec<String>> {
        self.connection.set_dqs_dml(quotes == DoubleQuotes::MayBeText);
        let statement =
            decoding(|| self.connection.prepare_translated_stmt(Stmt::Select(query), "").map_err(invalid));
        self.connection.set_dqs_dml(true);
        Ok(column_names(&statement?))
    }
}

fn invalid(fault: LimboError) -> Error {
    match fault {
        LimboError::ParseError(message) => error!(InvalidInput, "{message}"),
        other => error!(InvalidInput, "{other}"),
    }
}

fn column_names(statement: &Statement) -> Vec<String> {
    (0..statement.num_columns()).map(|index| statement.get_column_name(index).into()).collect()
}

fn collect(mut statement: Statement) -> Result<Answer> {
    let columns = column_names(&statement);
    let mut rows = Vec::new();
    let keep = |row: &turso_core::Row| {
        rows.push(row.get_values().map(field).collect());
        Ok(())
    };
    statement.run_with_row_callback(keep).map_err(foreign)?;
    Ok(Answer { columns, rows })
}

fn field(value: &Value) -> Field {
    match value {
        Value::Null => Field::Null,
        Value::Numeric(Numeric::Integer(value)) => Field::Int(*value),
        Value::Numeric(Numeric::Float(value)) => Field::Float((*value).into()),
        Value::Text(text) => text.as_str().into(),
        Value::Blob(bytes) => Field::Bytes(bytes.to_vec()),
    }
}

/// Files in memory, and a clock that a browser has too.
struct Sandbox {
    files: MemoryIO,
    id: u64,
}

impl Sandbox {
    fn put(&self, path: &str, bytes: Vec<u8>) -> Result<()> {
        let file = self.open_file(path, OpenFlags::Create, false).map_err(foreign)?;
        let written = file.pwrite(0, Arc::new(Buffer::new(bytes)), Completion::new_write(|_| {}));
        self.wait_for_completion(written.map_err(foreign)?).map_err(foreign)
    }
}

impl Clock for Sandbox {
    /// Only time limits need it, and none is set.
    fn current_time_monotonic(&self) -> MonotonicInstant {
        MonotonicInstant::from_nanos(0)
    }

    fn current_time_wall_clock(&self) -> WallClockInstant {
        if cfg!(target_family = "wasm") {
            WallClockInstant { secs: 0, micros: 0 }
        } else {
            WallClockInstant::now()
        }
    }
}

impl IO for Sandbox {
    fn open_file(&self, path: &str, flags: OpenFlags, direct: bool) -> turso_core::Result<Arc<dyn File>> {
        self.files.open_file(path, flags, direct)
    }

    fn remove_file(&self, path: &str) -> turso_core::Result<()> {
        self.files.remove_file(path)
    }

    /// The engine shares open databases by this key, and every bundle has the same file names.
    fn file_id(&self, path: &str) -> turso_core::Result<FileId> {
        Ok(FileId::from_path_hash(&format!("{}/{path}", self.id)))
    }
}
