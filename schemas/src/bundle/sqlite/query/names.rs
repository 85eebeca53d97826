//! What the names in one grouped `SELECT` stand for.

use turso_core::WalkControl;
use turso_parser::ast::{
    As, Expr, FromClause, Literal, OneSelect, ResultColumn, Select, SelectTable, SortedColumn,
};

use super::build;
use super::walk::{self, Scope};
use crate::bundle::sqlite::engine::{DoubleQuotes, Engine};

const ROW_ID_NAMES: [&str; 3] = ["rowid", "oid", "_rowid_"];

/// A table or a subquery in `FROM`.
struct Source {
    name: String,
    /// `None` if the engine cannot tell them, as where they depend on an outer query.
    columns: Option<Vec<String>>,
}

pub(super) struct Names<'a> {
    engine: &'a Engine,
    scope: &'a Scope,
    sources: Vec<Source>,
    results: Vec<ResultColumn>,
}

impl<'a> Names<'a> {
    /// A subquery in `from` that has no name is given one.
    pub fn new(
        results: &[ResultColumn],
        from: Option<&mut FromClause>,
        scope: &'a Scope,
        engine: &'a Engine,
    ) -> Self {
        let mut names = Self { engine, scope, sources: Vec::new(), results: results.to_vec() };
        if let Some(from) = from {
            for name in source_names(from) {
                let star = ResultColumn::TableStar(build::name(&name));
                let columns = names.probe(
                    build::select(vec![star], Some(from.clone()), None, None),
                    DoubleQuotes::MayBeText,
                );
                names.sources.push(Source { name, columns });
            }
        }
        names
    }

    /// The columns of a query, if it can stand without the queries around it.
    fn probe(&self, mut query: Select, quotes: DoubleQuotes) -> Option<Vec<String>> {
        for with in self.scope.withs.iter().rev() {
            if query.with.is_some() {
                query = build::all_from(query);
            }
            query.with = Some(with.clone());
        }
        self.engine.columns(query, quotes).ok()
    }

    pub fn source_names(&self) -> impl Iterator<Item = &str> {
        self.sources.iter().map(|source| source.name.as_str())
    }

    /// Whether this is a subquery that may name a column from outside itself.
    pub fn is_correlated(&self, term: &Expr) -> bool {
        let (Expr::Subquery(query) | Expr::Exists(query) | Expr::InSelect { rhs: query, .. }) = term else {
            return false;
        };
        // On its own, the subquery would take one of these columns in double quotes for text.
        let sql = query.to_string().to_ascii_lowercase();
        let quoted = self.columns(|_, column| sql.contains(&format!("\"{}\"", column.to_ascii_lowercase())));
        let quotes_none = quoted.is_some_and(|columns| columns.is_empty());
        let quotes = if quotes_none { DoubleQuotes::MayBeText } else { DoubleQuotes::NameColumns };
        self.probe(query.clone(), quotes).is_none()
    }

    /// Whether this may be a column of the sources.
    pub fn may_be_own_column(&self, term: &Expr) -> bool {
        match term {
            Expr::Id(name) => self.is_column(name.as_str()) != Some(false),
            Expr::Qualified(table, _) | Expr::DoublyQualified(_, table, _) => {
                self.source_names().any(|name| name.eq_ignore_ascii_case(table.as_str()))
            }
            _ => false,
        }
    }

    /// Whether an aggregate names only columns of an outer query, which makes it one of that query's.
    pub fn belongs_to_outer_query(&self, aggregate: &Expr) -> bool {
        let mut aggregate = self.without_aliases(aggregate).unwrap_or_else(|| aggregate.clone());
        let mut has_own_column = false;
        let mut has_column = false;
        walk::terms(&mut aggregate, |term| {
            has_own_column |= self.may_be_own_column(term);
            has_column |= matches!(term, Expr::Id(_) | Expr::Qualified(..) | Expr::DoublyQualified(..));
            WalkControl::Continue
        });
        self.scope.is_in_expression && has_column && !has_own_column
    }

    /// Names the table of a plain `rowid`, which the engine finds ambiguous once a subquery joins.
    pub fn qualify_row_id(&self, term: &mut Expr) {
        if let (Expr::Id(name), [source]) = (&*term, &self.sources[..])
            && ROW_ID_NAMES.iter().any(|row_id| row_id.eq_ignore_ascii_case(name.as_str()))
        {
            *term = build::column(&source.name, name.as_str());
        }
    }

    /// `None` if that cannot be told.
    fn is_column(&self, name: &str) -> Option<bool> {
        let mut columns = Vec::from(ROW_ID_NAMES);
        for source in &self.sources {
            columns.extend(source.columns.as_ref()?.iter().map(String::as_str));
        }
        Some(columns.iter().any(|column| column.eq_ignore_ascii_case(name)))
    }

    fn aliased(&self, name: &str) -> Option<&Expr> {
        self.results.iter().find_map(|result| match result {
            ResultColumn::Expr(expr, Some(alias))
                if alias.is_explicit() && alias.name().as_str().eq_ignore_ascii_case(name) =>
            {
                Some(&**expr)
            }
            _ => None,
        })
    }

    /// The expression with each alias of a result spelled out. As in SQLite, a column hides an alias.
    pub fn without_aliases(&self, expr: &Expr) -> Option<Expr> {
        let mut expr = expr.clone();
        let mut is_certain = true;
        walk::terms(&mut expr, |term| {
            let Expr::Id(name) = term else { return WalkControl::Continue };
            if let Some(meaning) = self.aliased(name.as_str()) {
                match self.is_column(name.as_str()) {
                    Some(true) => {}
                    Some(false) => *term = meaning.clone(),
                    None => is_certain = false,
                }
            }
            WalkControl::SkipChildren
        });
        is_certain.then_some(expr)
    }

    /// A term of `GROUP BY`, which may also be the number of a result.
    pub fn key(&self, term: &Expr) -> Option<Expr> {
        match term {
            Expr::Literal(Literal::Numeric(number)) => self.result_at(number.parse().ok()?),
            Expr::Parenthesized(inner) if inner.len() == 1 => self.key(&inner[0]),
            Expr::Collate(inner, collation) => Some(Expr::collate(self.key(inner)?, collation.clone())),
            Expr::Unary(_, inner) if matches!(**inner, Expr::Literal(_)) => None,
            _ => self.without_aliases(term),
        }
    }

    /// Counts from 1, and a star counts as all its columns.
    fn result_at(&self, place: usize) -> Option<Expr> {
        let mut all = Vec::new();
        for result in &self.results {
            match result {
                _ if all.len() >= place => break,
                ResultColumn::Expr(expr, _) => all.push((**expr).clone()),
                ResultColumn::Star => all.extend(self.columns(|_, _| true)?),
                ResultColumn::TableStar(table) => {
                    all.extend(self.columns(|name, _| name.eq_ignore_ascii_case(table.as_str()))?);
                }
            }
        }
        all.get(place.checked_sub(1)?).cloned()
    }

    /// The columns that are wanted, by the name of their source and their own.
    fn columns(&self, is_wanted: impl Fn(&str, &str) -> bool) -> Option<Vec<Expr>> {
        let mut all = Vec::new();
        for source in &self.sources {
            let wanted = source.columns.as_ref()?.iter().filter(|column| is_wanted(&source.name, column));
            all.extend(wanted.map(|column| build::column(&source.name, column)));
        }
        Some(all)
    }

    /// The values of a row, by which it can be told from any other that would give another answer.
    ///
    /// It has only columns that the `SELECT` may read, so that the engine keeps to the same index.
    pub fn row_as_text(&self, select: &OneSelect, order_by: &[SortedColumn]) -> Option<Expr> {
        let terms = order_by.iter().map(|term| term.expr.to_string());
        let sql = Vec::from_iter(terms.chain([select.to_string()])).join(" ").to_ascii_lowercase();
        let has_star = self.has_star();
        let columns = self.columns(|_, column| has_star || sql.contains(&column.to_ascii_lowercase()))?;
        let values = columns.into_iter().map(|column| build::call("quote", [column]));
        Some(build::call("concat_ws", [build::text(","), build::text("row")].into_iter().chain(values)))
    }

    fn has_star(&self) -> bool {
        self.results.iter().any(|result| !matches!(result, ResultColumn::Expr(..)))
    }

    /// Whether something is taken from a single row of each group. In doubt, it is.
    pub fn has_bare_column(&self, select: &mut OneSelect, order_by: &[SortedColumn], keys: &[Expr]) -> bool {
        if self.has_star() {
            return true;
        }
        // As a whole term of ORDER BY, an alias hides a column.
        let is_alias = |expr: &Expr| matches!(expr, Expr::Id(name) if self.aliased(name.as_str()).is_some());
        let mut order_by = Vec::from_iter(order_by.iter().filter(|term| !is_alias(&term.expr)).cloned());
        let mut is_found = false;
        for output in walk::outputs(select, &mut order_by) {
            walk::terms(output, |term| {
                if aggregate_name(term).is_some() || keys.iter().any(|key| is_same(key, term)) {
                    return WalkControl::SkipChildren;
                }
                is_found |= self.may_be_own_column(term) || self.is_correlated(term);
                WalkControl::Continue
            });
        }
        is_found
    }
}

fn source_names(from: &mut FromClause) -> Vec<String> {
    let mut names = Vec::new();
    for table in walk::tables(from) {
        match table {
            SelectTable::Table(name, alias, _) | SelectTable::TableCall(name, _, alias) => {
                names.push(alias.as_ref().map_or(&name.name, As::name).as_str().to_owned());
            }
            SelectTable::Select(_, alias) => {
                let alias = alias.get_or_insert(As::As(build::name(&format!("subquery {}", names.len()))));
                names.push(alias.name().as_str().to_owned());
            }
            SelectTable::Sub(inner, _) => names.extend(source_names(inner)),
        }
    }
    names
}

/// The name of the function in lower case, if this is a call of an aggregate.
pub(super) fn aggregate_name(expr: &Expr) -> Option<String> {
    let (name, arguments, tail) = match expr {
        Expr::FunctionCall { name, args, filter_over, .. } => (name, args.len(), filter_over),
        Expr::FunctionCallStar { name, filter_over } => (name, 0, filter_over),
        _ => return None,
    };
    let name = name.as_str().to_ascii_lowercase();
    let is_aggregate = match name.as_str() {
        // With more arguments, these compare them.
        "min" | "max" => arguments == 1,
        "avg" | "count" | "group_concat" | "string_agg" | "sum" | "total" => true,
        "json_group_array" | "json_group_object" | "jsonb_group_array" | "jsonb_group_object" => true,
        "array_agg" | "median" | "mode" | "percentile" | "percentile_cont" | "percentile_disc" | "stddev" => {
            true
        }
        _ => false,
    };
    (is_aggregate && tail.over_clause.is_none()).then_some(name)
}

/// Whether two expressions are surely the same, though they may be spelled differently.
pub(super) fn is_same(left: &Expr, right: &Expr) -> bool {
    match (left, right) {
        // A column without its table's name is unique, or else the query is refused.
        (Expr::Id(bare), Expr::Qualified(_, column)) | (Expr::Qualified(_, column), Expr::Id(bare)) => {
            bare.as_str().eq_ignore_ascii_case(column.as_str())
        }
        _ => in_lower_case(left) == in_lower_case(right),
    }
}

fn in_lower_case(expr: &Expr) -> Expr {
    let mut expr = expr.clone();
    walk::terms(&mut expr, |term| {
        let names = match term {
            // In double quotes, a name that no column has is text.
            Expr::Id(name) if !name.quoted_with('"') => vec![name],
            Expr::FunctionCall { name, .. } | Expr::FunctionCallStar { name, .. } => vec![name],
            Expr::Qualified(table, column) => vec![table, column],
            _ => Vec::new(),
        };
        for name in names {
            *name = build::name(&name.as_str().to_ascii_lowercase());
        }
        WalkControl::Continue
    });
    expr
}
