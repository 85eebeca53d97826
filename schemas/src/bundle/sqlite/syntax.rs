//! Just enough of SQL to judge a definition in a database before the engine parses it.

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

pub(super) struct Definition(Vec<Token>);

impl Definition {
    pub fn new(sql: &str) -> Self {
        Self(tokens(&mut sql.to_lowercase().as_str(), 0))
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
