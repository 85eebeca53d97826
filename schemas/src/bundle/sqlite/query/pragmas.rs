//! Lets through only those pragmas that Limbo answers as SQLite does.

use turso_parser::ast::{Expr, Literal, Name, PragmaBody, QualifiedName, Select, SelectTable};

use super::{BOTH, Load, READ_ONLY, build, open, parse_select};
use crate::Result;
use crate::bundle::Table;
use crate::bundle::sqlite::Engine;
use crate::error::{ensure, error};

/// These look for a table or an index by its name, in both databases.
const OF_AN_OBJECT: [&str; 7] = [
    "foreign_key_list",
    "index_info",
    "index_list",
    "index_xinfo",
    "table_info",
    "table_xinfo",
    "table_list",
];
/// Each database has its own answer to these.
const OF_A_FILE: [&str; 12] = [
    "application_id",
    "auto_vacuum",
    "encoding",
    "foreign_keys",
    "freelist_count",
    "integrity_check",
    "journal_mode",
    "page_count",
    "page_size",
    "quick_check",
    "schema_version",
    "user_version",
];
/// The byte of a database's header that is 2 if it uses a write-ahead log.
const WRITE_VERSION: usize = 18;

pub(super) struct Pragma {
    name: String,
    argument: Argument,
}

enum Argument {
    Absent,
    Known(String),
    /// It is worked out while the query runs.
    Unknown,
}

impl Argument {
    fn of(expr: &Expr) -> Self {
        match expr {
            Expr::Name(name) => Self::Known(name.as_str().into()),
            Expr::Literal(Literal::String(text)) => Self::Known(Name::from_string(text).as_str().into()),
            _ => Self::Unknown,
        }
    }
}

impl Pragma {
    pub fn of_statement(name: &QualifiedName, body: Option<&PragmaBody>) -> Result<Self> {
        let name = name.name.as_str().to_ascii_lowercase();
        let argument = match body {
            Some(PragmaBody::Equals(value) | PragmaBody::Call(value)) => {
                ensure!(
                    !OF_A_FILE.contains(&&*name),
                    InvalidInput,
                    "{name} takes no value, since {READ_ONLY}"
                );
                Argument::of(value)
            }
            None => Argument::Absent,
        };
        Ok(Self { name, argument })
    }

    /// `call` is the function `pragma_NAME`. It loses a last argument `'main'`, which the engine cannot take.
    pub fn of_function(name: &str, call: &mut SelectTable) -> Self {
        let mut argument = Argument::Absent;
        if let SelectTable::TableCall(_, arguments, _) = call {
            if arguments.len() == 2 && *arguments[1] == build::text("main") {
                arguments.pop();
            }
            argument = match &arguments[..] {
                [] => Argument::Absent,
                [only] => Argument::of(only),
                _ => Argument::Unknown,
            };
        }
        Self { name: name.into(), argument }
    }

    /// The table or the index that it asks about.
    pub fn object(&self) -> Option<&str> {
        if let Argument::Known(name) = &self.argument { Some(name) } else { None }
    }

    /// Opens `only` that database, or those that it takes to answer for both. It fails if the answer would
    /// be wrong.
    pub fn open(&self, only: Option<Table>, load: Load) -> Result<Engine> {
        let name = self.name.as_str();
        let tables = only.map_or(BOTH.into(), |table| vec![table]);
        if OF_A_FILE.contains(&name) {
            return self.open_one(&tables, load);
        }
        ensure!(
            OF_AN_OBJECT.contains(&name),
            Unsupported,
            "the pragma {name} would not be answered as by SQLite; use {}, or SELECT from sqlite_schema",
            OF_AN_OBJECT.join(", ")
        );
        let engine = open(&tables, load)?;
        for (view, _) in engine.views()? {
            let may_be_meant = match &self.argument {
                Argument::Known(argument) => argument.eq_ignore_ascii_case(&view),
                Argument::Absent | Argument::Unknown => true,
            };
            // The engine calls every computed column text.
            ensure!(
                !(may_be_meant && matches!(name, "table_info" | "table_xinfo")),
                Unsupported,
                "{name} cannot tell the types of the view {view}; name a table, or read the view's sql in sqlite_schema"
            );
        }
        Ok(engine)
    }

    /// One of the databases, provided that any other has the same answer.
    fn open_one(&self, tables: &[Table], load: Load) -> Result<Engine> {
        let name = &self.name;
        let sql = format!("PRAGMA {name}");
        let first = open(&tables[..1], load)?;
        for table in tables {
            // The engine itself has no other mode.
            let is_known = name != "journal_mode" || load(table)?.get(WRITE_VERSION) == Some(&2);
            ensure!(
                is_known,
                Unsupported,
                "{} has no write-ahead log, and its mode is not stored",
                table.path()
            );
        }
        for table in &tables[1..] {
            ensure!(
                open(std::slice::from_ref(table), load)?.query(&sql)? == first.query(&sql)?,
                Unsupported,
                "the two databases differ in their {name}; ask for PRAGMA events.{name} or PRAGMA status.{name}"
            );
        }
        Ok(first)
    }

    /// A query to run in its place, if the engine's own answer needs correcting.
    pub fn corrected(&self) -> Result<Option<Select>> {
        let name = &self.name;
        let columns = match name.as_str() {
            // The engine gives the row id an empty name, and SQLite none.
            "index_xinfo" => "seqno, cid, nullif(name, '') AS name, \"desc\", coll, \"key\"",
            // The second database is shown as part of the first.
            "table_list" => {
                "DISTINCT iif(schema = 'temp', 'temp', 'main') AS schema, name, type, ncol, wr, strict"
            }
            _ => return Ok(None),
        };
        let call = match &self.argument {
            Argument::Absent => format!("pragma_{name}"),
            Argument::Known(argument) => format!("pragma_{name}({})", build::text(argument)),
            Argument::Unknown => return Err(error!(Unsupported, "{name} needs one name in single quotes")),
        };
        parse_select(&format!("SELECT {columns} FROM {call}")).map(Some)
    }
}
