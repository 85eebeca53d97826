//! Rewrites a grouped `SELECT` so that only the rows with the extreme are left to take bare columns from.
//!
//! The aggregates of the whole groups come from a subquery:
//!
//! ```sql
//! SELECT health, max(t), count(*) FROM status GROUP BY device
//! -- becomes, in outline:
//! SELECT health, max(t), max(whole.n)
//! FROM status CROSS JOIN (SELECT device AS k, max(t) AS m, count(*) AS n FROM status GROUP BY 1) AS whole
//! WHERE device IS whole.k AND t IS whole.m GROUP BY device
//! ```

use turso_core::WalkControl;
use turso_parser::ast::{
    As, Distinctness, Expr, FromClause, GroupBy, JoinConstraint, JoinOperator, JoinType, JoinedSelectTable,
    OneSelect, ResultColumn, Select, SelectTable, SortOrder, SortedColumn,
};

use super::build;
use super::names::{Names, aggregate_name, is_same};
use super::walk::{self, Scope};
use crate::error::error;
use crate::{Error, Result};

/// The name of the subquery that sees whole groups.
const WHOLE: &str = "whole group";
/// Its column that tells which row to take from a group that has only nulls.
const LAST_ROW: &str = "last row";

/// A grouped `SELECT` that has bare columns.
pub(super) struct Grouped<'a> {
    pub names: &'a Names<'a>,
    pub keys: Vec<Expr>,
    pub aggregates: Vec<Expr>,
    /// The index of the aggregate that chooses the row.
    pub extreme: usize,
    /// See [`Names::row_as_text`].
    pub row_as_text: Expr,
}

impl Grouped<'_> {
    pub fn rewrite(
        &self,
        select: &mut OneSelect,
        order_by: &mut [SortedColumn],
        scope: &Scope,
    ) -> Result<()> {
        let OneSelect::Select { columns, from: Some(from), where_clause, group_by, .. } = select else {
            return Ok(());
        };
        *columns = self.with_stars_by_table(columns, from)?;
        let condition = where_clause.as_deref().map(|condition| self.spelled_out(condition)).transpose()?;
        let whole = self.whole_groups(from, condition.clone())?;
        // The rows are read twice, and must be the same both times.
        let mut texts = scope.withs.iter().map(ToString::to_string).chain([whole.to_string()]);
        if texts.any(|sql| calls_random(&sql)) {
            return Err(refusal("together with random()"));
        }

        let mut conditions = Vec::from_iter(condition.clone());
        for (index, key) in self.keys.iter().enumerate() {
            conditions.push(build::equals(rough_key(key), build::column(WHOLE, &rough_key_column(index))));
            conditions.push(build::is(key.clone(), build::column(WHOLE, &key_column(index))));
        }
        let is_alone = group_by.is_none() && self.aggregates.len() == 1;
        let tie_break = if is_alone { self.tie_break(from, condition)? } else { None };
        conditions.push(self.choice_of_rows(tie_break)?);
        from.joins.push(JoinedSelectTable {
            // A cross join keeps the order in which the rows are read, which decides ties.
            operator: JoinOperator::TypedJoin(Some(JoinType::INNER | JoinType::CROSS)),
            table: Box::new(SelectTable::Select(
                build::materialized(whole),
                Some(As::As(build::name(WHOLE))),
            )),
            constraint: None,
        });
        *where_clause = build::all(conditions).map(Box::new);

        for output in walk::outputs(select, order_by) {
            walk::terms(output, |term| self.take_from_whole_group(term));
        }
        self.qualify_all_row_ids(select, order_by);
        Ok(())
    }

    fn qualify_all_row_ids(&self, select: &mut OneSelect, order_by: &mut [SortedColumn]) {
        for expr in walk::outputs(select, order_by) {
            self.qualify_row_ids(expr);
        }
        let OneSelect::Select { where_clause, group_by, .. } = select else { return };
        let keys = group_by.iter_mut().flat_map(|group_by| &mut group_by.exprs);
        for expr in keys.chain(where_clause) {
            self.qualify_row_ids(expr);
        }
    }

    fn qualify_row_ids(&self, expr: &mut Expr) {
        walk::terms(expr, |term| {
            self.names.qualify_row_id(term);
            WalkControl::Continue
        });
    }

    fn spelled_out(&self, expr: &Expr) -> Result<Expr> {
        self.names.without_aliases(expr).ok_or_else(|| refusal("with these aliases"))
    }

    /// The argument of the extreme, and its `FILTER`.
    fn value_and_filter(&self) -> Result<(Expr, Option<Expr>)> {
        let Expr::FunctionCall { distinctness, args, filter_over, .. } =
            self.spelled_out(&self.aggregates[self.extreme])?
        else {
            return Err(refusal("here"));
        };
        if distinctness == Some(Distinctness::Distinct) {
            return Err(refusal("with DISTINCT"));
        }
        let filter = filter_over.filter_clause.map(|filter| *filter);
        if filter.is_some() && self.aggregates.iter().filter(|it| is_extreme(it)).count() > 1 {
            return Err(refusal("with FILTER on one of several"));
        }
        Ok(((*args[0]).clone(), filter))
    }

    /// Has an aggregate give the value of the whole group, of which only some rows stay.
    fn take_from_whole_group(&self, term: &mut Expr) -> WalkControl {
        let Some(function) = aggregate_name(term) else { return WalkControl::Continue };
        if let Some(index) = self.aggregates.iter().position(|aggregate| is_same(aggregate, term))
            && index != self.extreme
        {
            let of_whole = build::call("max", [build::column(WHOLE, &aggregate_column(index))]);
            // Where there is no row at all, only the aggregate itself knows its value: 0 for a count.
            let value = build::call("coalesce", [of_whole, term.clone()]);
            // A subquery forgets that its text is JSON.
            *term = if function.starts_with("json_") { build::call("json", [value]) } else { value };
        }
        WalkControl::SkipChildren
    }

    /// The subquery with the keys and the aggregates of each group.
    fn whole_groups(&self, from: &FromClause, condition: Option<Expr>) -> Result<Select> {
        let mut results = Vec::new();
        for (index, key) in self.keys.iter().enumerate() {
            results.push(build::result(key.clone(), &key_column(index)));
        }
        for (index, key) in self.keys.iter().enumerate() {
            results.push(build::result(rough_key(key), &rough_key_column(index)));
        }
        for (index, aggregate) in self.aggregates.iter().enumerate() {
            results.push(build::result(self.spelled_out(aggregate)?, &aggregate_column(index)));
        }
        let (value, filter) = self.value_and_filter()?;
        let is_null = build::all(filter.into_iter().chain([Expr::is_null(value)]));
        let null_rows = build::filtered_call("json_group_array", [self.row_as_text.clone()], is_null);
        results
            .push(build::result(build::call("json_extract", [null_rows, build::text("$[#-1]")]), LAST_ROW));

        let exprs = Vec::from_iter((1..=self.keys.len()).map(|place| Box::new(build::number(place))));
        let group_by = (!exprs.is_empty()).then_some(GroupBy { exprs, having: None });
        Ok(build::select(results, Some(from.clone()), condition, group_by))
    }

    /// The condition for a row to stay. If all its values are null, a group has no extreme. SQLite then
    /// takes the last of them, or the first row if none passes the filter.
    fn choice_of_rows(&self, tie_break: Option<Expr>) -> Result<Expr> {
        let (value, filter) = self.value_and_filter()?;
        let extreme = build::column(WHOLE, &aggregate_column(self.extreme));
        let has_extreme = [build::is(value, extreme.clone())].into_iter().chain(filter).chain(tie_break);
        let last_row = build::column(WHOLE, LAST_ROW);
        let is_last =
            build::either(Expr::is_null(last_row.clone()), build::is(self.row_as_text.clone(), last_row));
        Ok(Expr::Case {
            base: None,
            when_then_pairs: vec![(Box::new(Expr::is_null(extreme)), Box::new(is_last))],
            else_expr: build::all(has_extreme).map(Box::new),
        })
    }

    /// For a lone `max()`, SQLite reads an index backwards if there is one, and so takes the last row of
    /// a tie. A descending order is read in just that way.
    fn tie_break(&self, from: &FromClause, condition: Option<Expr>) -> Result<Option<Expr>> {
        if aggregate_name(&self.aggregates[self.extreme]).as_deref() != Some("max") {
            return Ok(None);
        }
        let (value, filter) = self.value_and_filter()?;
        let condition = build::all(condition.into_iter().chain(filter));
        let descending = SortedColumn { expr: Box::new(value), order: Some(SortOrder::Desc), nulls: None };
        let top_row = build::first(self.row_as_text.clone(), from, condition, vec![descending]);
        Ok(Some(build::is(self.row_as_text.clone(), top_row)))
    }

    /// A plain star would also take the columns of the added subquery.
    fn with_stars_by_table(&self, results: &[ResultColumn], from: &FromClause) -> Result<Vec<ResultColumn>> {
        let shares_columns = from.joins.iter().any(|join| {
            matches!(join.constraint, Some(JoinConstraint::Using(_)))
                || matches!(join.operator, JoinOperator::TypedJoin(Some(kind)) if kind.contains(JoinType::NATURAL))
        });
        let mut all = Vec::new();
        for result in results {
            match result {
                ResultColumn::Star if shares_columns => return Err(refusal("as the * of such a join")),
                ResultColumn::Star => {
                    all.extend(
                        self.names.source_names().map(|name| ResultColumn::TableStar(build::name(name))),
                    );
                }
                other => all.push(other.clone()),
            }
        }
        Ok(all)
    }
}

pub(super) fn is_extreme(aggregate: &Expr) -> bool {
    matches!(aggregate_name(aggregate).as_deref(), Some("min" | "max"))
}

fn calls_random(sql: &str) -> bool {
    let sql = sql.to_ascii_lowercase().replace([' ', '"', '`', ']'], "");
    sql.contains("random(") || sql.contains("randomblob(")
}

/// The engine builds an index for `=`, but not for `IS`. This value is never null, and keys that are
/// equal by any collation have the same one.
fn rough_key(key: &Expr) -> Expr {
    let is_text = build::equals(build::call("typeof", [key.clone()]), build::text("text"));
    let folded = build::call("lower", [build::call("rtrim", [key.clone()])]);
    build::call("iif", [is_text, folded, build::call("ifnull", [key.clone(), build::number(0)])])
}

fn rough_key_column(index: usize) -> String {
    format!("rough group key {index}")
}

fn key_column(index: usize) -> String {
    format!("group key {index}")
}

fn aggregate_column(index: usize) -> String {
    format!("group aggregate {index}")
}

pub(super) fn refusal(circumstance: &str) -> Error {
    error!(
        Unsupported,
        "a column that is not grouped cannot be taken from the same row as in SQLite {circumstance}; \
         choose the row with ORDER BY and LIMIT, or with WHERE id IN (SELECT max(id) ...)"
    )
}
