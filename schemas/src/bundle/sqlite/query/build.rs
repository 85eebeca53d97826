//! Short ways to make the parts of a query.

use turso_parser::ast::{
    As, CommonTableExpr, Expr, FromClause, FunctionTail, GroupBy, Limit, Literal, Materialized, Name,
    OneSelect, Operator, QualifiedName, ResultColumn, Select, SelectBody, SelectTable, SortedColumn, With,
};

pub(super) fn name(text: &str) -> Name {
    Name::exact(text.into())
}

pub(super) fn column(table: &str, column: &str) -> Expr {
    Expr::Qualified(name(table), name(column))
}

pub(super) fn number(value: usize) -> Expr {
    Expr::Literal(Literal::Numeric(value.to_string()))
}

pub(super) fn text(value: &str) -> Expr {
    Expr::Literal(Literal::String(name(value).as_literal()))
}

pub(super) fn call(function: &str, arguments: impl IntoIterator<Item = Expr>) -> Expr {
    filtered_call(function, arguments, None)
}

/// An aggregate of only the rows that pass `filter`.
pub(super) fn filtered_call(
    function: &str,
    arguments: impl IntoIterator<Item = Expr>,
    filter: Option<Expr>,
) -> Expr {
    Expr::FunctionCall {
        name: name(function),
        distinctness: None,
        args: arguments.into_iter().map(Box::new).collect(),
        order_by: Vec::new(),
        within_group: Vec::new(),
        filter_over: FunctionTail { filter_clause: filter.map(Box::new), over_clause: None },
    }
}

/// Equality for which two nulls are equal.
pub(super) fn is(left: Expr, right: Expr) -> Expr {
    Expr::binary(left, Operator::Is, right)
}

pub(super) fn equals(left: Expr, right: Expr) -> Expr {
    Expr::binary(left, Operator::Equals, right)
}

pub(super) fn either(left: Expr, right: Expr) -> Expr {
    Expr::binary(left, Operator::Or, right)
}

/// `None` for no conditions.
pub(super) fn all(conditions: impl IntoIterator<Item = Expr>) -> Option<Expr> {
    conditions.into_iter().reduce(|left, right| Expr::binary(left, Operator::And, right))
}

pub(super) fn result(expr: Expr, alias: &str) -> ResultColumn {
    ResultColumn::Expr(Box::new(expr), Some(As::As(name(alias))))
}

pub(super) fn select(
    columns: Vec<ResultColumn>,
    from: Option<FromClause>,
    condition: Option<Expr>,
    group_by: Option<GroupBy>,
) -> Select {
    let select = OneSelect::Select {
        distinctness: None,
        columns,
        from,
        where_clause: condition.map(Box::new),
        group_by,
        window_clause: Vec::new(),
    };
    Select {
        with: None,
        body: SelectBody { select, compounds: Vec::new() },
        order_by: Vec::new(),
        limit: None,
    }
}

/// `SELECT * FROM (inner)`.
pub(super) fn all_from(inner: Select) -> Select {
    let from = FromClause { select: Box::new(SelectTable::Select(inner, None)), joins: Vec::new() };
    select(vec![ResultColumn::Star], Some(from), None, None)
}

/// The first value that a query gives, or else null.
pub(super) fn first(
    value: Expr,
    from: &FromClause,
    condition: Option<Expr>,
    order_by: Vec<SortedColumn>,
) -> Expr {
    let mut query = select(vec![result(value, "first value")], Some(from.clone()), condition, None);
    query.order_by = order_by;
    query.limit = Some(Limit { expr: Box::new(number(1)), offset: None });
    Expr::Subquery(query)
}

/// The same rows, worked out once however often a join reads them.
pub(super) fn materialized(inner: Select) -> Select {
    let tbl_name = name("materialized rows");
    let table =
        SelectTable::Table(QualifiedName { db_name: None, name: tbl_name.clone(), alias: None }, None, None);
    let named =
        CommonTableExpr { tbl_name, columns: Vec::new(), materialized: Materialized::Yes, select: inner };
    let from = FromClause { select: Box::new(table), joins: Vec::new() };
    let with = Some(With { recursive: false, ctes: vec![named] });
    Select { with, ..select(vec![ResultColumn::Star], Some(from), None, None) }
}
