//! Finds the databases that a query needs, and makes one schema of their two.

use std::collections::BTreeSet;

use turso_parser::ast::{As, Name, QualifiedName, Select, SelectTable};

use super::pragmas::Pragma;
use super::walk::{self, Scope, Visitor};
use super::{BOTH, Load, Others, parse_select};
use crate::Result;
use crate::bundle::Table;
use crate::bundle::sqlite::engine::SECOND;
use crate::error::error;

/// Functions that give rows, but read no database.
const GENERATORS: [&str; 3] = ["generate_series", "json_each", "json_tree"];

/// Returns the tables whose databases must be open, and which of the others are named. Damage to one must
/// not stop a query of another.
pub(super) fn resolve(
    select: &mut Select,
    load: Load,
    others: &Others,
) -> Result<(Vec<Table>, BTreeSet<usize>)> {
    let mut resolver = Resolver { load, others, needed: Vec::new(), needed_others: BTreeSet::new() };
    walk::query(select, &Scope::default(), &mut resolver)?;
    let needed = Vec::from_iter(BOTH.into_iter().filter(|table| resolver.needed.contains(table)));
    Ok((if needed.is_empty() { vec![Table::Events] } else { needed }, resolver.needed_others))
}

/// The table that the word in front of a dot singles out. `None` stands for both.
pub(super) fn of_schema(schema: Option<&Name>) -> Result<Option<Table>> {
    let Some(schema) = schema.map(|name| name.as_str().to_ascii_lowercase()) else { return Ok(None) };
    match BOTH.into_iter().find(|table| table.to_string() == schema) {
        None if schema != "main" => {
            Err(error!(InvalidInput, "there is no database {schema}; a bundle has events and status"))
        }
        table => Ok(table),
    }
}

struct Resolver<'a> {
    load: Load<'a>,
    others: &'a Others<'a>,
    needed: Vec<Table>,
    needed_others: BTreeSet<usize>,
}

impl Visitor for Resolver<'_> {
    fn table(&mut self, table: &mut SelectTable, scope: &Scope) -> Result<()> {
        let (name, alias) = match table {
            SelectTable::Table(name, alias, _) | SelectTable::TableCall(name, _, alias) => (name, alias),
            SelectTable::Select(..) | SelectTable::Sub(..) => return Ok(()),
        };
        let word = name.name.as_str().to_ascii_lowercase();
        if scope.defines(name) || GENERATORS.contains(&word.as_str()) {
            return Ok(());
        }
        let only = of_schema(name.db_name.as_ref())?;
        let own = BOTH.into_iter().find(|table| table.to_string() == word);
        if let Some(own) = own.filter(|own| only.as_ref().is_none_or(|only| only == own)) {
            // A table may be hidden by a query of the same name, which only a schema's name gets round.
            if scope.defines(&QualifiedName { db_name: None, ..name.clone() }) {
                self.needed.extend(BOTH);
                name.db_name = Some(Name::exact(engine_schema(&own).into()));
            } else {
                name.db_name = None;
            }
            self.needed.push(own);
            return Ok(());
        }

        if let Some(index) = self.others.index_of(&word).filter(|_| only.is_none()) {
            name.db_name = Some(Name::exact(Others::schema(index)));
            self.needed_others.insert(index);
            return Ok(());
        }

        // Any other name may be in either database.
        self.needed.extend(BOTH);
        name.db_name = only.as_ref().map(|only| Name::exact(engine_schema(only).into()));
        let alias = alias.clone().or(Some(As::As(name.name.clone())));
        let stand_in = match word.strip_prefix("pragma_") {
            Some(_) if only.is_some() => {
                return Err(error!(Unsupported, "{word} cannot be asked of one database; use PRAGMA"));
            }
            Some(pragma) => {
                let pragma = Pragma::of_function(pragma, table);
                pragma.open(None, self.load)?;
                self.needed_others.extend(pragma.object().and_then(|name| self.others.index_of(name)));
                pragma.corrected()?
            }
            None if only.is_some() => None,
            None => union_of_both(&word).as_deref().map(parse_select).transpose()?,
        };
        if let Some(query) = stand_in {
            *table = SelectTable::Select(query, alias);
        }
        Ok(())
    }
}

/// The engine's name for a table's database, when both are open.
fn engine_schema(table: &Table) -> &'static str {
    if *table == BOTH[0] { "main" } else { SECOND }
}

/// A query to stand for a table that each database has of its own.
fn union_of_both(table: &str) -> Option<String> {
    let union = format!("SELECT * FROM main.{table} UNION ALL SELECT * FROM {SECOND}.{table}");
    match table {
        // SQLite's own tables are in both lists.
        "sqlite_master" | "sqlite_schema" => {
            Some(format!("{union} WHERE name NOT IN (SELECT name FROM main.{table})"))
        }
        "sqlite_sequence" => Some(union),
        _ => None,
    }
}
