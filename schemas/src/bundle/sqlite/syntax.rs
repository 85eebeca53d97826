//! Just enough of SQL to tell which tables a query names, and whether Limbo would answer it as SQLite does.

const AGGREGATES: [&str; 10] = [
    "avg",
    "count",
    "group_concat",
    "json_group_array",
    "json_group_object",
    "max",
    "min",
    "string_agg",
    "sum",
    "total",
];
/// The words of an expression that name no column.
const OPERATORS: [&str; 19] = [
    "all", "and", "between", "case", "distinct", "else", "end", "escape", "exists", "false", "glob", "in",
    "is", "like", "not", "null", "or", "then", "true",
];
const CLAUSES: [&str; 10] =
    ["except", "from", "group", "having", "intersect", "limit", "order", "union", "where", "window"];
/// Deeper brackets are left to the engine.
const MAX_DEPTH: usize = 200;

#[derive(PartialEq)]
enum Token {
    /// A keyword or a name, in lower case.
    Word(String),
    Number(String),
    Text,
    Sign(char),
    Brackets(Vec<Token>),
}

impl Token {
    fn is_any(&self, words: &[&str]) -> bool {
        matches!(self, Self::Word(word) if words.contains(&word.as_str()))
    }
}

pub(in crate::bundle) struct Query(Vec<Token>);

impl Query {
    pub fn new(sql: &str) -> Self {
        Self(tokens(&mut sql.to_lowercase().as_str(), 0))
    }

    pub fn names(&self, table: &str) -> bool {
        any_list(&self.0, &|tokens| tokens.iter().any(|token| token.is_any(&[table])))
    }

    /// The engine parses by recursion, and would overflow the stack on a very long or deep definition.
    pub fn is_modest(&self) -> bool {
        fn size(tokens: &[Token], depth: usize) -> usize {
            let weight = |token: &Token| {
                if let Token::Brackets(inner) = token { 4 * depth + size(inner, depth + 1) } else { 1 }
            };
            tokens.iter().map(weight).sum()
        }
        size(&self.0, 1) <= 400
    }

    pub fn creates_an_index(&self) -> bool {
        self.0.iter().take(3).any(|token| token.is_any(&["index"]))
    }

    /// A view, like a virtual table, can take any time to give its rows.
    pub fn creates_a_view_named(&self, name: &str) -> bool {
        let head = self.0.split(|token| token.is_any(&["as", "using"])).next().unwrap_or_default();
        head.iter().any(|token| token.is_any(&["view", "virtual"]))
            && head.iter().any(|token| token.is_any(&[name]) || *token == Token::Text)
    }

    /// Beside `min` or `max`, SQLite takes a column that is not grouped from the row that has the
    /// extreme. Limbo takes it from the first row.
    pub fn takes_columns_from_an_extreme(&self) -> bool {
        any_list(&self.0, &|tokens| {
            tokens.split(|token| token.is_any(&["select"])).skip(1).any(has_bare_column)
        })
    }
}

fn tokens(rest: &mut &str, depth: usize) -> Vec<Token> {
    let mut all = Vec::new();
    while let Some(first) = rest.chars().next() {
        let is_plain = |c: char| c.is_alphanumeric() || c == '_';
        let after = &rest[first.len_utf8()..];
        let up_to = |end: &str| after.split_once(end).unwrap_or((after, ""));
        let (token, left) = match first {
            '-' if after.starts_with('-') => (None, up_to("\n").1),
            '/' if after.starts_with('*') => (None, up_to("*/").1),
            '\'' => (Some(Token::Text), up_to("'").1),
            '"' | '`' | '[' => {
                let (name, left) = up_to(&first.to_string().replace('[', "]"));
                (Some(Token::Word(name.into())), left)
            }
            _ if is_plain(first) => {
                let (word, left) = rest.split_at(rest.find(|c| !is_plain(c)).unwrap_or(rest.len()));
                (Some(if first.is_ascii_digit() { Token::Number } else { Token::Word }(word.into())), left)
            }
            _ => ((!first.is_whitespace()).then_some(Token::Sign(first)), after),
        };
        *rest = left;
        match token {
            Some(Token::Sign('(')) if depth < MAX_DEPTH => all.push(Token::Brackets(tokens(rest, depth + 1))),
            Some(Token::Sign(')')) if depth > 0 => break,
            token => all.extend(token),
        }
    }
    all
}

fn any_list(tokens: &[Token], test: &dyn Fn(&[Token]) -> bool) -> bool {
    test(tokens)
        || tokens.iter().any(|token| matches!(token, Token::Brackets(inner) if any_list(inner, test)))
}

fn until_clause(tokens: &[Token]) -> &[Token] {
    tokens.split(|token| token.is_any(&CLAUSES)).next().unwrap_or_default()
}

/// `select` is what follows that keyword.
fn has_bare_column(select: &[Token]) -> bool {
    let grouping =
        select.iter().position(|token| token.is_any(&["group"])).map(|at| until_clause(&select[at + 1..]));
    // The first token is `by`.
    let keys = grouping.and_then(|tokens| tokens.get(1..)).unwrap_or_default();
    let keys = Vec::from_iter(keys.split(|token| *token == Token::Sign(',')));
    let is_grouped =
        |name: &Token| keys.iter().any(|key| matches!(key, [it] | [_, Token::Sign('.'), it] if it == name));
    let results = Vec::from_iter(until_clause(select).split(|token| *token == Token::Sign(',')));
    let is_bare = |(result, place): (&&[Token], usize)| {
        let (expression, alias) = match *result {
            [rest @ .., word, alias] if word.is_any(&["as"]) => (rest, Some(alias)),
            [.., before, alias @ Token::Word(_)] if is_operand(before) => {
                (&result[..result.len() - 1], Some(alias))
            }
            all => (all, None),
        };
        let is_a_key = keys.contains(&expression)
            || alias.is_some_and(is_grouped)
            || is_grouped(&Token::Number(place.to_string()));
        !is_a_key && (expression.last() == Some(&Token::Sign('*')) || names_a_column(expression, &is_grouped))
    };
    has_extreme(select) && results.iter().zip(1..).any(is_bare)
}

fn is_operand(token: &Token) -> bool {
    !matches!(token, Token::Sign(_)) && !token.is_any(&OPERATORS) && !token.is_any(&["when"])
}

fn is_subquery(tokens: &[Token]) -> bool {
    tokens.first().is_some_and(|first| first.is_any(&["select", "with"]))
}

/// With two arguments, or over a window, these are no aggregates.
fn has_extreme(tokens: &[Token]) -> bool {
    tokens.iter().enumerate().any(|(at, token)| {
        let Token::Brackets(inner) = token else { return false };
        let is_extreme =
            at > 0 && tokens[at - 1].is_any(&["min", "max"]) && !inner.contains(&Token::Sign(','));
        let has_window = tokens.get(at + 1).is_some_and(|next| next.is_any(&["over"]));
        is_extreme && !has_window || !is_subquery(inner) && has_extreme(inner)
    })
}

fn names_a_column(tokens: &[Token], is_grouped: &dyn Fn(&Token) -> bool) -> bool {
    tokens.iter().enumerate().any(|(at, token)| {
        let follows = |words: &[&str]| at > 0 && tokens[at - 1].is_any(words);
        match (token, tokens.get(at + 1)) {
            (Token::Brackets(inner), _) => {
                let is_aggregated = follows(&AGGREGATES) || follows(&["filter"]) || is_subquery(inner);
                !is_aggregated && names_a_column(inner, is_grouped)
            }
            (Token::Word(_), Some(Token::Brackets(_) | Token::Sign('.'))) => false,
            (Token::Word(_), _) => {
                is_operand(token)
                    && !follows(&["as", "collate"])
                    && !token.is_any(&["as", "collate"])
                    && !is_grouped(token)
            }
            _ => false,
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_columns_that_only_sqlite_takes_from_the_extreme() {
        for sql in [
            "select device, max(t_mono_ns), health from status group by device",
            "SELECT *, MIN(id) FROM events",
            "select message, max(id) from events group by length(message) > 15",
            "select upper(message) m, max(id) + 1 from events",
            "select n from (select \"kind\" as n from events group by source having max(id) > 3)",
        ] {
            assert!(Query::new(sql).takes_columns_from_an_extreme(), "{sql}");
        }
        for sql in [
            "select device, max(t_mono_ns) latest, count(*) from status s group by s.device",
            "select upper(kind) as k, cast(max(id) as real) / 1e9 from events group by k",
            "select kind, min(id), 'message' from events group by 1 -- , message",
            "select length(kind), max(id) from events group by length(kind)",
            "select * from events where id = (select max(id) from events)",
            "select max(id, 3), message, max(id) over () from events",
            "select case when max(id) > 3 then 'many' else 'few' end from events",
        ] {
            assert!(!Query::new(sql).takes_columns_from_an_extreme(), "{sql}");
        }
    }

    #[test]
    fn text_names_no_table() {
        let query = Query::new("select * from (select * from Events) where kind = 'status'");
        assert!(query.names("events") && !query.names("status"));
    }
}
