//! Goes through every part of a query.

use turso_core::{WalkControl, walk_expr_mut};
use turso_parser::ast::{
    Expr, FromClause, JoinConstraint, OneSelect, QualifiedName, ResultColumn, Select, SelectTable,
    SortedColumn, With,
};

use crate::Result;

/// What surrounds a place in a query.
#[derive(Clone, Default)]
pub(super) struct Scope {
    /// The `WITH` clauses that are in force, the outermost first.
    pub withs: Vec<With>,
    /// Whether it is inside an expression, and so can name the columns of an outer query.
    pub is_in_expression: bool,
}

impl Scope {
    /// Whether the name stands for one of their queries, and so for no table.
    pub fn defines(&self, table: &QualifiedName) -> bool {
        let mut queries = self.withs.iter().flat_map(|with| &with.ctes);
        table.db_name.is_none()
            && queries.any(|query| query.tbl_name.as_str().eq_ignore_ascii_case(table.name.as_str()))
    }
}

/// Each part is visited after those inside it, and what a visit adds is not visited.
pub(super) trait Visitor {
    fn table(&mut self, _table: &mut SelectTable, _scope: &Scope) -> Result<()> {
        Ok(())
    }

    /// `order_by` is empty for a part of a compound, whose `ORDER BY` sees only the results.
    fn select(
        &mut self,
        _select: &mut OneSelect,
        _order_by: &mut [SortedColumn],
        _scope: &Scope,
    ) -> Result<()> {
        Ok(())
    }
}

pub(super) fn query(select: &mut Select, outer: &Scope, visitor: &mut dyn Visitor) -> Result<()> {
    let mut scope = outer.clone();
    if let Some(with) = &mut select.with {
        scope.withs.push(with.clone());
        for named in &mut with.ctes {
            query(&mut named.select, &scope, visitor)?;
        }
    }
    if let Some(limit) = &mut select.limit {
        for expr in [&mut limit.expr].into_iter().chain(&mut limit.offset) {
            subqueries(expr, &scope, visitor)?;
        }
    }
    if select.body.compounds.is_empty() {
        return part(&mut select.body.select, &mut select.order_by, &scope, visitor);
    }
    part(&mut select.body.select, &mut [], &scope, visitor)?;
    for compound in &mut select.body.compounds {
        part(&mut compound.select, &mut [], &scope, visitor)?;
    }
    Ok(())
}

fn part(
    select: &mut OneSelect,
    order_by: &mut [SortedColumn],
    scope: &Scope,
    visitor: &mut dyn Visitor,
) -> Result<()> {
    for expr in outputs(select, order_by) {
        subqueries(expr, scope, visitor)?;
    }
    if let OneSelect::Select { from, where_clause, group_by, .. } = select {
        let keys = group_by.iter_mut().flat_map(|group_by| &mut group_by.exprs);
        for expr in keys.chain(where_clause) {
            subqueries(expr, scope, visitor)?;
        }
        if let Some(from) = from {
            sources(from, scope, visitor)?;
        }
    }
    visitor.select(select, order_by, scope)
}

fn sources(from: &mut FromClause, scope: &Scope, visitor: &mut dyn Visitor) -> Result<()> {
    for join in &mut from.joins {
        if let Some(JoinConstraint::On(condition)) = &mut join.constraint {
            subqueries(condition, scope, visitor)?;
        }
    }
    for table in tables(from) {
        match table {
            SelectTable::Table(..) => {}
            SelectTable::TableCall(_, arguments, _) => {
                for argument in arguments {
                    subqueries(argument, scope, visitor)?;
                }
            }
            SelectTable::Select(select, _) => query(select, scope, visitor)?,
            SelectTable::Sub(inner, _) => sources(inner, scope, visitor)?,
        }
        visitor.table(table, scope)?;
    }
    Ok(())
}

fn subqueries(expr: &mut Expr, scope: &Scope, visitor: &mut dyn Visitor) -> Result<()> {
    let mut outcome = Ok(());
    terms(expr, |term| {
        if let Expr::Subquery(select) | Expr::Exists(select) | Expr::InSelect { rhs: select, .. } = term
            && outcome.is_ok()
        {
            outcome = query(select, &Scope { is_in_expression: true, ..scope.clone() }, visitor);
        }
        WalkControl::Continue
    });
    outcome
}

/// Visits an expression and then its operands, but nothing inside a subquery.
pub(super) fn terms(expr: &mut Expr, mut visit: impl FnMut(&mut Expr) -> WalkControl) {
    // The walk fails only if the visit does.
    let _ = walk_expr_mut(expr, &mut |term| Ok(visit(term)));
}

pub(super) fn tables(from: &mut FromClause) -> impl Iterator<Item = &mut SelectTable> {
    [&mut *from.select].into_iter().chain(from.joins.iter_mut().map(|join| &mut *join.table))
}

/// The expressions that are worked out after grouping, in the order in which SQLite collects their
/// aggregates.
pub(super) fn outputs<'a>(select: &'a mut OneSelect, order_by: &'a mut [SortedColumn]) -> Vec<&'a mut Expr> {
    let mut all: Vec<&mut Expr> = Vec::new();
    match select {
        OneSelect::Values(rows) => all.extend(rows.iter_mut().flatten().map(Box::as_mut)),
        OneSelect::Select { columns, group_by, window_clause, .. } => {
            for column in columns {
                if let ResultColumn::Expr(expr, _) = column {
                    all.push(expr);
                }
            }
            all.extend(order_by.iter_mut().map(|term| &mut *term.expr));
            all.extend(group_by.as_mut().and_then(|group_by| group_by.having.as_deref_mut()));
            for definition in window_clause {
                all.extend(definition.window.partition_by.iter_mut().map(Box::as_mut));
                all.extend(definition.window.order_by.iter_mut().map(|term| &mut *term.expr));
            }
        }
    }
    all
}
