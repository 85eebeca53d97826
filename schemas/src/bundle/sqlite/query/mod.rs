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

pub(in crate::bundle) fn answer(sql: &str, load: Load) -> Result<Answer> {
    let mut command = parse(sql)?;
    let (Cmd::Stmt(statement) | Cmd::Explain(statement) | Cmd::ExplainQueryPlan { stmt: statement, .. }) =
        &mut command;
    let engine = match statement {
        Stmt::Select(select) => prepare_select(select, load)?,
        Stmt::Pragma { name, body } => {
            let pragma = Pragma::of_statement(name, body.as_ref())?;
            let engine = pragma.open(tables::of_schema(name.db_name.take().as_ref())?, load)?;
            if let Some(query) = pragma.corrected()? {
                *statement = Stmt::Select(query);
            }
            engine
        }
        _ => return Err(error!(InvalidInput, "{READ_ONLY}")),
    };
    engine.run(command, sql)
}

fn prepare_select(select: &mut Select, load: Load) -> Result<Engine> {
    let engine = open(&tables::resolve(select, load)?, load)?;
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
