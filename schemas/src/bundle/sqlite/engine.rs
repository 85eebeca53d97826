//! SQL on databases in memory, by Limbo.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use turso_core::io::FileId;
use turso_core::{
    Buffer, Clock, Completion, Connection, Database, DatabaseOpts, File, IO, MemoryIO, MonotonicInstant,
    Numeric, OpenFlags, SqliteDialect, Value, WallClockInstant,
};

use super::pages::{self, Trees};
use crate::Result;
use crate::bundle::Field;
use crate::bundle::faults::InFile;
use crate::columnar::{decoding, foreign};
use crate::error::{ensure, error};

const READ_ONLY: &str = "a bundle is read-only; use SELECT";

pub(in crate::bundle) struct Engine(Arc<Connection>);

pub(in crate::bundle) struct Answer {
    pub columns: Vec<String>,
    pub rows: Vec<Vec<Field>>,
}

impl Engine {
    /// Takes the path and the bytes of each database. The tables of all can be named in one query.
    pub fn open(databases: Vec<(String, Vec<u8>)>, trees: Trees) -> Result<Self> {
        static SANDBOXES: AtomicU64 = AtomicU64::new(0);
        let io = Arc::new(Sandbox { files: MemoryIO::new(), id: SANDBOXES.fetch_add(1, Ordering::Relaxed) });
        let mut first: Option<Arc<Connection>> = None;
        for (index, (path, bytes)) in databases.into_iter().enumerate() {
            let open = || {
                pages::check(&bytes, trees)?;
                let file = io.open_file(&path, OpenFlags::Create, false).map_err(foreign)?;
                let written = file.pwrite(0, Arc::new(Buffer::new(bytes)), Completion::new_write(|_| {}));
                io.wait_for_completion(written.map_err(foreign)?).map_err(foreign)?;
                if let Some(connection) = &first {
                    return connection.execute(format!("ATTACH '{path}' AS other{index}")).map_err(foreign);
                }
                let (flags, options) = (OpenFlags::Create, DatabaseOpts::new().with_attach(true));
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
        Ok(Self(connection))
    }

    pub fn query(&self, sql: &str) -> Result<Answer> {
        decoding(|| {
            let mut statement = self.0.prepare(sql).map_err(|fault| match fault.to_string() {
                message if message.contains("query_only") => error!(InvalidInput, "{READ_ONLY}"),
                message => error!(InvalidInput, "{}", message.trim_start_matches("Parse error: ")),
            })?;
            let rest = sql.get(statement.tail_offset()..).unwrap_or_default();
            let is_alone = matches!(self.0.consume_stmt(rest), Ok(None));
            ensure!(is_alone, InvalidInput, "give one SQL statement at a time");
            ensure!(statement.num_columns() > 0, InvalidInput, "{READ_ONLY}");
            let columns = (0..statement.num_columns()).map(|index| statement.get_column_name(index).into());
            let (columns, mut rows) = (columns.collect(), Vec::new());
            let keep = |row: &turso_core::Row| {
                rows.push(row.get_values().map(field).collect());
                Ok(())
            };
            statement.run_with_row_callback(keep).map_err(foreign)?;
            Ok(Answer { columns, rows })
        })
    }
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
