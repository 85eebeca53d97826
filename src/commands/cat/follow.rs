//! `labarc cat --follow`: prints rows as they arrive.
//!
//! A writer reuses space only while nobody has its file open. So each look opens the file, turns a bounded
//! batch of rows into text, and closes it. Only then is anything printed, which may block for any time.

use std::collections::BTreeSet;
use std::io::Write;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use h5lite::{File, OpenOptions};

use super::Form;
use super::growing::{Columns, Growing, Row, Start};
use super::printed::Printed;
use crate::app::App;
use crate::commands::DataArgs;
use crate::print::grid::{Cell, Grid};
use crate::terminal::{self, DIM, HEADING, PLAIN};

const PAUSE: Duration = Duration::from_millis(100);
/// A file is often unreadable for a moment while it is replaced, so only this many failures in a row are told.
const QUIET_FAILURES: u32 = 10;

/// What one look at the file found. It holds nothing of the file.
struct Batch {
    columns: Columns,
    first: u64,
    rows: Vec<Row>,
    /// How many rows a batch may have.
    max_rows: u64,
    has_more: bool,
    /// Why it does not go on from the batch before, if it does not.
    interruption: Option<String>,
    warnings: Vec<String>,
}

struct Follower<'a> {
    arguments: &'a DataArgs,
    form: Form,
    start: Start,
    /// Those of the latest header. `None` before the first batch.
    columns: Option<Columns>,
    printed: Printed,
    grid: Grid,
    told: BTreeSet<String>,
}

/// Runs until a signal ends the process, or nobody reads the output any more.
pub fn follow(app: &mut App, arguments: &DataArgs, form: Form) -> Result<()> {
    ensure!(!arguments.path.is_dir(), "--follow is for an HDF5 file, and this is a folder");
    #[cfg(feature = "bundle")]
    arguments.rows.refuse_any()?;
    let mut follower = Follower {
        arguments,
        form,
        start: arguments.slice.as_ref().map_or(Ok(Start::default()), |slice| slice.text.parse())?,
        columns: None,
        printed: Printed::default(),
        grid: Grid::new(""),
        told: BTreeSet::new(),
    };
    // Each look is a single pass, so kept chunks would never be used.
    let options = app.open_options.clone().chunk_cache(0);
    let mut has_caught_up = false;
    let mut failures = 0u32;
    loop {
        match follower.look(&options) {
            Ok(batch) => {
                failures = 0;
                let has_more = batch.has_more;
                follower.print(batch, &mut app.out)?;
                if has_more {
                    continue;
                }
                has_caught_up = true;
            }
            // What is wrong from the start is a mistake or damage, and waiting will not mend it.
            Err(error) if !has_caught_up => return Err(error),
            Err(error) => {
                failures = failures.saturating_add(1);
                if failures == QUIET_FAILURES {
                    follower.warn(&format!("{error}; waiting until it can be read again"));
                }
            }
        }
        if terminal::is_output_closed() {
            return Ok(());
        }
        std::thread::sleep(PAUSE);
    }
}

impl Follower<'_> {
    fn look(&self, options: &OpenOptions) -> Result<Batch> {
        let path = &self.arguments.path;
        let file = match self.columns {
            None => options.open(path).with_context(|| path.display().to_string())?,
            // A later failure becomes a warning, which names the file anyway.
            Some(_) => options.open(path)?,
        };
        self.read_batch(&file)
    }

    fn read_batch(&self, file: &File) -> Result<Batch> {
        let growing = Growing::open(file, self.arguments, &self.start, self.form)?;
        let columns = growing.columns()?;
        let length = growing.len();
        let mut interruption = None;
        let first = match &self.columns {
            None => self.start.row(length),
            Some(known) if *known != columns => {
                interruption = Some("its columns have changed; starting again at row 0".to_owned());
                0
            }
            Some(_) => {
                let first = self.printed.first_new_row(&growing)?;
                if first < self.printed.end() {
                    interruption = Some(format!("rows were removed or replaced; going on at row {first}"));
                }
                first
            }
        };
        let max_rows = growing.batch_rows();
        let end = length.min(first.saturating_add(max_rows));
        let rows = growing.read(first..end)?;
        let mut warnings: Vec<_> = file.warnings().iter().map(terminal::finding).collect();
        warnings.extend(growing.left_out());
        Ok(Batch { columns, first, rows, max_rows, has_more: end < length, interruption, warnings })
    }

    fn print(&mut self, batch: Batch, out: &mut impl Write) -> Result<()> {
        for warning in batch.warnings {
            if !self.told.contains(&warning) {
                self.warn(&warning);
                self.told.insert(warning);
            }
        }
        if let Some(interruption) = &batch.interruption {
            self.warn(&format!("{}: {interruption}", self.arguments.object.display()));
        }
        if self.form == Form::Json {
            for row in &batch.rows {
                writeln!(out, "{}", row[0])?;
            }
        } else {
            self.print_table(&batch.columns, batch.first, &batch.rows, out)?;
        }
        self.printed.add(batch.first, &batch.rows, batch.max_rows);
        self.columns = Some(batch.columns);
        Ok(out.flush()?)
    }

    fn print_table(
        &mut self,
        columns: &Columns,
        first: u64,
        rows: &[Row],
        out: &mut impl Write,
    ) -> Result<()> {
        let label = |text: &str| Cell::new(DIM, text).right();
        if self.columns.as_ref() != Some(columns) {
            self.grid = Grid::new("");
            let mut cells = vec![label("")];
            for heading in &columns.headings {
                cells.push(Cell::new(HEADING, &heading.text).right_if(heading.is_number));
            }
            self.grid.push(cells, out)?;
        }
        for (number, row) in (first..).zip(rows) {
            let mut cells = vec![label(&number.to_string())];
            for (text, heading) in row.iter().zip(&columns.headings) {
                cells.push(Cell::new(PLAIN, text).right_if(heading.is_number));
            }
            self.grid.push(cells, out)?;
        }
        Ok(self.grid.flush(out)?)
    }

    fn warn(&self, message: &str) {
        terminal::warning(&format!("{}: {message}", self.arguments.path.display()));
    }
}
