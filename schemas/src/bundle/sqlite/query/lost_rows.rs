//! Gets round the places in which Limbo reads a bare column after it has left the column's row.

use turso_core::WalkControl;
use turso_parser::ast::{As, Expr, OneSelect, ResultColumn, SortedColumn};

use super::extreme_rows::refusal;
use super::names::{Names, aggregate_name};
use super::{build, walk};
use crate::Result;

/// With `GROUP BY`, it forgets a column that only a subquery needs. So all are named in a condition that
/// always holds.
pub(super) fn mend_grouped(
    select: &mut OneSelect,
    order_by: &mut [SortedColumn],
    row_as_text: Option<Expr>,
) -> Result<()> {
    let mut has_subquery = false;
    for output in walk::outputs(select, order_by) {
        walk::terms(output, |term| {
            has_subquery |= matches!(term, Expr::Subquery(_) | Expr::Exists(_) | Expr::InSelect { .. });
            WalkControl::Continue
        });
    }
    if has_subquery && let OneSelect::Select { group_by: Some(group_by), .. } = select {
        let row_as_text = row_as_text.ok_or_else(|| refusal("with this FROM"))?;
        let reminder = build::call("coalesce", [build::call("count", [build::number(1)]), row_as_text]);
        let having = group_by.having.take().map(|having| *having);
        group_by.having = build::all(having.into_iter().chain([reminder])).map(Box::new);
    }
    Ok(())
}

/// Without `GROUP BY`, it can lose the row for a subquery, and does for everything if there is a `HAVING`.
/// Then each column is looked up by a subquery of its own.
pub(super) fn mend_ungrouped(select: &mut OneSelect, names: &Names) -> Result<()> {
    let OneSelect::Select { columns, from: Some(from), where_clause, group_by, .. } = select else {
        return Ok(());
    };
    let having = group_by.as_mut().and_then(|group_by| group_by.having.as_deref_mut());
    for result in columns.iter_mut() {
        let is_lost = match result {
            ResultColumn::Expr(expr, _) => has_correlated_subquery(expr, names),
            ResultColumn::Star | ResultColumn::TableStar(_) => having.is_some(),
        };
        if is_lost {
            return Err(refusal("by this subquery or *, with no GROUP BY"));
        }
    }
    let Some(having) = having else { return Ok(()) };

    let condition = where_clause.as_deref().map(|condition| names.without_aliases(condition));
    let condition = condition.map(|known| known.ok_or_else(|| refusal("with these aliases"))).transpose()?;
    let look_up = |term: &mut Expr| {
        if names.may_be_own_column(term) {
            *term = build::first(term.clone(), from, condition.clone(), Vec::new());
        }
        if aggregate_name(term).is_some() { WalkControl::SkipChildren } else { WalkControl::Continue }
    };
    walk::terms(having, look_up);
    for result in columns {
        let ResultColumn::Expr(expr, alias) = result else { continue };
        if let Expr::Id(column) | Expr::Qualified(_, column) = &**expr
            && !alias.as_ref().is_some_and(As::is_explicit)
        {
            *alias = Some(As::As(column.clone()));
        }
        walk::terms(expr, look_up);
    }
    Ok(())
}

/// Does not look inside aggregates, whose arguments are read in time.
fn has_correlated_subquery(expr: &mut Expr, names: &Names) -> bool {
    let mut is_found = false;
    walk::terms(expr, |term| {
        is_found |= names.is_correlated(term);
        if aggregate_name(term).is_some() { WalkControl::SkipChildren } else { WalkControl::Continue }
    });
    is_found
}
