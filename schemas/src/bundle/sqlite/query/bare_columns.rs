//! Finds each `SELECT` that has a bare column, and has it rewritten.
//!
//! A bare column is one that is neither grouped nor inside an aggregate. Beside `min()` or `max()`, SQLite
//! takes it from the row that has the extreme, and Limbo from the group's first row.

use turso_core::WalkControl;
use turso_parser::ast::{Expr, OneSelect, Select, SelectTable, SortedColumn};

use super::extreme_rows::{Grouped, is_extreme, refusal};
use super::names::{Names, aggregate_name, is_same};
use super::walk::{self, Scope, Visitor};
use super::{lost_rows, parse_select};
use crate::Result;
use crate::bundle::sqlite::Engine;
use crate::error::ensure;

pub(super) fn rewrite(select: &mut Select, engine: &Engine) -> Result<()> {
    walk::query(
        select,
        &Scope::default(),
        &mut Rewriter { engine, unchecked_views: engine.views()?, rewritten: 0 },
    )
}

struct Rewriter<'a> {
    engine: &'a Engine,
    /// The name and the SQL of each. Views may name each other in a circle, so each is checked only once.
    unchecked_views: Vec<(String, String)>,
    /// How many `SELECT`s have been changed.
    rewritten: usize,
}

impl Visitor for Rewriter<'_> {
    /// The engine reads a view's query itself, so that cannot be changed.
    fn table(&mut self, table: &mut SelectTable, scope: &Scope) -> Result<()> {
        let SelectTable::Table(name, ..) = table else { return Ok(()) };
        let is_named = |(view, _): &(String, String)| view.eq_ignore_ascii_case(name.name.as_str());
        while !scope.defines(name)
            && let Some(place) = self.unchecked_views.iter().position(is_named)
        {
            let (view, sql) = self.unchecked_views.remove(place);
            let rewritten_before = self.rewritten;
            walk::query(&mut parse_select(&sql)?, &Scope::default(), self)?;
            if self.rewritten > rewritten_before {
                return Err(refusal(&format!("inside the view {view}")));
            }
        }
        Ok(())
    }

    fn select(&mut self, select: &mut OneSelect, order_by: &mut [SortedColumn], scope: &Scope) -> Result<()> {
        let aggregates = aggregates(select, order_by);
        let OneSelect::Select { columns, from, group_by, .. } = select else { return Ok(()) };
        if aggregates.is_empty() && group_by.is_none() {
            return Ok(());
        }
        let names = Names::new(columns, from.as_mut(), scope, self.engine);
        for aggregate in &aggregates {
            ensure!(
                !names.belongs_to_outer_query(aggregate),
                Unsupported,
                "{aggregate} names no column of its own subquery; check the names, or move it to the outer query"
            );
        }
        let terms = group_by.iter().flat_map(|group_by| &group_by.exprs);
        let keys = Vec::from_iter(terms.map(|term| names.key(term)));
        let known_keys = Vec::from_iter(keys.iter().flatten().cloned());
        if !names.has_bare_column(select, order_by, &known_keys) {
            return Ok(());
        }
        self.rewritten += 1;
        let row_as_text = names.row_as_text(select, order_by);
        // Of several extremes, SQLite follows the last.
        if let Some(extreme) = aggregates.iter().rposition(is_extreme) {
            if known_keys.len() < keys.len() {
                return Err(refusal("with this GROUP BY"));
            }
            let row_as_text = row_as_text.clone().ok_or_else(|| refusal("with this FROM"))?;
            let grouped = Grouped { names: &names, keys: known_keys, aggregates, extreme, row_as_text };
            grouped.rewrite(select, order_by, scope)?;
        }
        if keys.is_empty() {
            lost_rows::mend_ungrouped(select, &names)
        } else {
            lost_rows::mend_grouped(select, order_by, row_as_text)
        }
    }
}

/// The aggregates of a `SELECT`, each once.
fn aggregates(select: &mut OneSelect, order_by: &mut [SortedColumn]) -> Vec<Expr> {
    let mut all: Vec<Expr> = Vec::new();
    for output in walk::outputs(select, order_by) {
        walk::terms(output, |term| {
            if aggregate_name(term).is_none() {
                return WalkControl::Continue;
            }
            if !all.iter().any(|earlier| is_same(earlier, term)) {
                all.push(term.clone());
            }
            WalkControl::SkipChildren
        });
    }
    all
}
