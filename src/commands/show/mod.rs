//! `labarc show`: what a file or one object in it is.

mod attributes;
mod object;
mod overview;
mod storage;
mod tree;

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Result;

use super::examples;
use crate::app::App;
use crate::lookup;
use crate::print::grid::{Cell, Grid};
use crate::terminal::{DIM, HEADING, PLAIN, text};

const INDENT: &str = "  ";

/// Describe a file, or one object's type, storage, attributes and first values
///
/// What is damaged is named on standard error, and the rest is still shown.
#[derive(clap::Args)]
#[command(after_help = examples![
    "show scan.h5",
    "show scan.h5 /entry/frames",
    "show scan.h5 /entry/data@signal --json",
])]
pub struct Show {
    /// An HDF5 file
    path: PathBuf,
    /// A group, a dataset, a datatype, or an attribute as /path@name
    object: Option<OsString>,
    /// Print one line of JSON
    #[arg(long)]
    json: bool,
}

impl Show {
    pub fn run(self, app: &mut App) -> Result<()> {
        let file = app.open(&self.path)?;
        match &self.object {
            Some(name) => object::show(app, &lookup::find(&file, name)?, self.json),
            None => overview::show(app, &self.path, &file, self.json),
        }
    }
}

/// Labelled lines under a title.
#[derive(Default)]
struct Facts(Vec<Vec<Cell>>);

impl Facts {
    fn add(&mut self, label: &str, text: impl AsRef<str>) {
        self.0.push(vec![Cell::new(DIM, label), Cell::new(PLAIN, text.as_ref())]);
    }

    fn add_lines(&mut self, label: &str, lines: impl IntoIterator<Item = String>) {
        for (index, line) in lines.into_iter().enumerate() {
            self.add(if index == 0 { label } else { "" }, line);
        }
    }

    fn print(self, title: &str, kind: &str, out: &mut impl Write) -> io::Result<()> {
        writeln!(out, "{HEADING}{}{HEADING:#}: {kind}", text::escape(title))?;
        Grid::new(INDENT).print(self.0, out)
    }
}

/// Prints rows under a heading, if there are any.
fn section(heading: &str, rows: Vec<Vec<Cell>>, out: &mut impl Write) -> io::Result<()> {
    if !rows.is_empty() {
        writeln!(out, "\n{HEADING}{heading}{HEADING:#}")?;
    }
    Grid::new(INDENT).print(rows, out)
}

fn bytes(count: u64) -> String {
    bytesize::ByteSize(count).to_string()
}
