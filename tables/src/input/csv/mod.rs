//! Text tables as instruments and people save them. What a file leaves open is refused, unless an
//! option settles it.
//!
//! The table is found in the first lines ([`search`], [`head`]). All rows are then read twice, on all
//! cores: once for the types of the columns ([`infer`]), and once for their values ([`columns`]).

mod blocks;
mod cell;
mod columns;
mod encoding;
mod head;
mod infer;
mod layout;
mod left_out;
mod names;
mod options;
mod plain;
mod rows;
mod sample;
mod search;
mod split;
mod words;

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::{Schema, SchemaRef};
use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};

use super::Input;
use crate::error::Located;
use crate::warning::Warn;
use crate::{ErrorKind, Result, TextPart, Warning, pipeline};
use blocks::{TextBlock, TextBlocks};
use columns::Column;
pub use columns::ColumnType;
use encoding::Text;
use infer::Survey;
use layout::Layout;
pub use left_out::LeftOut;
pub use options::CsvOptions;
use rows::{Entry, Footer, Rows};

/// What the dataset that takes the rows needs of them.
#[derive(Default)]
pub struct Needs {
    /// The types of columns that are stored already.
    pub(crate) types: HashMap<String, ColumnType>,
    /// Whether all columns are to be numbers, so that `007` is no identifier.
    pub(crate) wants_numbers: bool,
}

impl Needs {
    /// Those of a dataset that has only numbers.
    pub fn numbers() -> Self {
        Self { types: HashMap::new(), wants_numbers: true }
    }
}

pub struct Csv {
    pub schema: SchemaRef,
    pub rows: u64,
    pub left_out: Vec<LeftOut>,
    pub has_header: bool,
    encoding: &'static Encoding,
    options: CsvOptions,
    layout: Layout,
    columns: Vec<Column>,
}

/// What the first pass finds in one block.
struct Findings {
    survey: Survey,
    comments: Vec<(u64, String)>,
    footer: Option<Footer>,
}

impl Csv {
    /// Reads every row, as the last one may change a column's type.
    pub fn open(input: &Input, options: &CsvOptions, needs: &Needs, warn: Warn) -> Result<Self> {
        let evident = encoding::evident(input, options.encoding)?;
        let mut warnings = Vec::new();
        let mut outcome = Self::open_in(evident.unwrap_or(UTF_8), input, options, needs, &mut warnings);
        if evident.is_none() && outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::WrongEncoding)
        {
            let line = encoding::expect_western(input)?;
            warnings = vec![Warning::AssumedEncoding { path: input.path().to_owned(), line }];
            outcome = Self::open_in(WINDOWS_1252, input, options, needs, &mut warnings);
        }
        warnings.into_iter().for_each(warn);
        outcome
    }

    fn open_in(
        encoding: &'static Encoding,
        input: &Input,
        options: &CsvOptions,
        needs: &Needs,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self> {
        let open = || Text::new(input, encoding);
        let layout = search::find_table(open, options)?;
        let rows = Rows { layout: &layout, options };
        let [mut preamble, mut comments, mut footer] =
            [TextPart::Preamble, TextPart::Comments, TextPart::Footer].map(LeftOut::new);

        let mut text = open()?;
        while text.line() < layout.first_line
            && let Some((number, line)) = text.next_line()?
        {
            let is_blank = split::width(&layout.separator.cells(line)) == 0;
            if !is_blank && !layout.used_lines.contains(&number) {
                let is_above = layout.header_line.is_none_or(|header| number < header);
                if is_above { &mut preamble } else { &mut comments }.add(number, line);
            }
        }
        match layout.header_line {
            Some(line) if !preamble.is_empty() => warnings.push(Warning::TextAboveHeader { line }),
            None if options.header_line.is_none() => {
                warnings.push(Warning::NoHeader { line: layout.first_line })
            }
            _ => {}
        }

        let mut survey = Survey::new(layout.names.len());
        let mut start_of_footer = None;
        let take = |findings: Findings| {
            survey.merge(findings.survey);
            for (number, line) in findings.comments {
                comments.add(number, &line);
            }
            start_of_footer = findings.footer;
            Ok(if start_of_footer.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        };
        pipeline::run(TextBlocks::new(text, layout.separator), |block| survey_block(&rows, &block), take)?;
        if let Some(start) = start_of_footer {
            let mut text = open()?;
            while let Some((number, line)) = text.next_line()? {
                if number >= start.line && !line.trim().is_empty() {
                    rows.expect_footer(start, number, line)?;
                    footer.add(number, line);
                }
            }
        }
        let left_out =
            Vec::from_iter([preamble, comments, footer].into_iter().filter(|part| !part.is_empty()));
        let is_told = |part: &&LeftOut| part.part == TextPart::Preamble && layout.header_line.is_some();
        warnings.extend(left_out.iter().filter(|part| !is_told(part)).map(LeftOut::warning));
        let columns = survey.columns(&layout, options, needs, warnings)?;
        Ok(Self {
            schema: Arc::new(Schema::new(Vec::from_iter(columns.iter().map(Column::field)))),
            rows: survey.rows,
            left_out,
            has_header: layout.header_line.is_some(),
            encoding,
            options: options.clone(),
            layout,
            columns,
        })
    }

    /// Has `prepare` work on each batch of rows on any thread, and gives `take` the results in order.
    pub fn for_each_batch<T: Send>(
        &self,
        input: &Input,
        prepare: impl Fn(RecordBatch) -> Result<T> + Sync,
        mut take: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        let mut text = Text::new(input, self.encoding)?;
        while text.line() < self.layout.first_line && text.next_line()?.is_some() {}
        let convert = |block: TextBlock| {
            let (batch, footer) = self.convert(&block)?;
            Ok((prepare(batch)?, footer))
        };
        pipeline::run(TextBlocks::new(text, self.layout.separator), convert, |(prepared, footer)| {
            take(prepared)?;
            Ok(if footer.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        })
    }

    fn convert(&self, block: &TextBlock) -> Result<(RecordBatch, Option<Footer>)> {
        let lines = memchr::memchr_iter(b'\n', &block.bytes).count();
        // Blank lines must not make each of many columns ask for room.
        let capacity = lines.min(block.bytes.len() / self.columns.len());
        let mut builders = Vec::from_iter(self.columns.iter().map(|column| column.builder(capacity)));
        let rows = Rows { layout: &self.layout, options: &self.options };
        let footer = rows.read(block, |line, entry| {
            let Entry::Row(cells) = entry else { return Ok(()) };
            for (column, builder) in self.columns.iter().zip(&mut builders) {
                let cell = &cells[column.index];
                column
                    .add(builder, cell, &self.options)
                    .at(|| format!("line {line}, column {:?}: {cell:?}", column.name))?;
            }
            Ok(())
        })?;
        let arrays = builders.into_iter().map(columns::Builder::finish).collect();
        Ok((RecordBatch::try_new(Arc::clone(&self.schema), arrays)?, footer))
    }
}

fn survey_block(rows: &Rows, block: &TextBlock) -> Result<Findings> {
    let mut survey = Survey::new(rows.layout.names.len());
    let mut comments = Vec::new();
    let footer = rows.read(block, |line, entry| {
        match entry {
            Entry::Row(cells) => survey.add(line, cells, rows.options),
            Entry::Comment(text) => comments.push((line, text.to_owned())),
        }
        Ok(())
    })?;
    Ok(Findings { survey, comments, footer })
}
