//! A user's SQL, answered as SQLite would answer it if both tables were in one database.
//!
//! The statement is parsed, changed where Limbo would answer it differently, and only then run.

mod bare_columns;
mod build;
mod extreme_rows;
mod lost_rows;
mod names;
mod pragmas;
mod tables;
mod walk;

use turso_parser::ast::{Cmd, Select, Stmt};
use turso_parser::parser::Parser;

use self::pragmas::Pragma;
use super::Trees;
use super::engine::{Answer, Engine};
use crate::Result;
use crate::bundle::Table;
use crate::columnar::decoding;
use crate::error::{ensure, error};

const READ_ONLY: &str = "a bundle is read-only; use SELECT";
const BOTH: [Table; 2] = [Table::Events, Table::Status];

/// Gives the bytes of the database that holds a table.
type Load<'a> = &'a dyn Fn(&Table) -> Result<Vec<u8>>;

/// The tables that are in no database. One is read only if a statement names it.
pub(in crate::bundle) struct Others<'a> {
    /// In lower case.
    pub names: Vec<String>,
    /// Gives the bytes of a database that has the table with the name at this index.
    pub load: &'a dyn Fn(usize) -> Result<Vec<u8>>,
}

impl Others<'_> {
    fn index_of(&self, name: &str) -> Option<usize> {
        self.names.iter().position(|known| known.eq_ignore_ascii_case(name))
    }

    /// The engine's name for the database of a table.
    fn schema(index: usize) -> String {
        format!("other{index}")
    }

    fn attach(&self, index: usize, engine: &Engine) -> Result<()> {
        engine.attach(&Self::schema(index), (self.load)(index)?)
    }
}

pub(in crate::bundle) fn answer(sql: &str, load: Load, others: &Others) -> Result<Answer> {
    let mut command = parse(sql)?;
    let (Cmd::Stmt(statement) | Cmd::Explain(statement) | Cmd::ExplainQueryPlan { stmt: statement, .. }) =
        &mut command;
    let engine = match statement {
        Stmt::Select(select) => prepare_select(select, load, others)?,
        Stmt::Pragma { name, body } => {
            let pragma = Pragma::of_statement(name, body.as_ref())?;
            let engine = pragma.open(tables::of_schema(name.db_name.take().as_ref())?, load)?;
            if let Some(index) = pragma.object().and_then(|name| others.index_of(name)) {
                others.attach(index, &engine)?;
            }
            if let Some(query) = pragma.corrected()? {
                *statement = Stmt::Select(query);
            }
            engine
        }
        _ => return Err(error!(InvalidInput, "{READ_ONLY}")),
    };
    engine.run(command, sql)
}

fn prepare_select(select: &mut Select, load: Load, others: &Others) -> Result<Engine> {
    let (databases, needed_others) = tables::resolve(select, load, others)?;
    let engine = open(&databases, load)?;
    for index in needed_others {
        others.attach(index, &engine)?;
    }
    bare_columns::rewrite(select, &engine)?;
    Ok(engine)
}

fn open(tables: &[Table], load: Load) -> Result<Engine> {
    let mut databases = Vec::new();
    for table in tables {
        databases.push((table.path(), load(table)?));
    }
    Engine::open(databases, Trees::All)
}

fn parse(sql: &str) -> Result<Cmd> {
    decoding(|| {
        let mut parser = Parser::new(sql.as_bytes());
        let command = parser.next_cmd().map_err(|fault| error!(InvalidInput, "{fault}"))?;
        ensure!(matches!(parser.next_cmd(), Ok(None)), InvalidInput, "give one SQL statement at a time");
        command.ok_or_else(|| error!(InvalidInput, "there is no SQL statement; give a SELECT"))
    })
}

/// The query in a `SELECT` or a `CREATE VIEW`.
fn parse_select(sql: &str) -> Result<Select> {
    match parse(sql)? {
        Cmd::Stmt(Stmt::Select(select) | Stmt::CreateView { select, .. }) => Ok(select),
        _ => Err(error!(Corrupt, "{sql:?} is not a query")),
    }
}
