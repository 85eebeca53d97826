//! `ls` of a bundle: its files, with the tables that they hold.

use std::path::Path;

use anyhow::Result;
use serde::Serialize;

use super::reading;
use super::tables::{self, Part, short_name};
use crate::app::App;
use crate::json;
use crate::print::facts::bytes;
use crate::print::grid::{Cell, Grid};
use crate::terminal::{DIM, LINK, PLAIN, text};

#[derive(Serialize)]
struct Entry<'a> {
    path: &'a str,
    size: u64,
    /// The name to give to `cat` and `export`.
    table: Option<String>,
    rows: Option<u64>,
}

pub fn run(app: &mut App, path: &Path, object: &str, is_json: bool) -> Result<()> {
    reading(path, app.limits, |bundle| {
        let folder = Path::new(object.trim_matches('/'));
        let mut files =
            Vec::from_iter(bundle.files().filter(|(path, _)| Path::new(path).starts_with(folder)));
        if files.is_empty() {
            let only = match tables::find(bundle, object)? {
                Part::Table(table) => bundle.path_of(&table),
                Part::File(path) => path,
            };
            files.extend(bundle.files().filter(|(path, _)| *path == only));
        }
        let tables = bundle.tables();
        let mut grid = Grid::new("");
        for (path, size) in files {
            let table = tables.iter().find(|table| bundle.path_of(table) == path);
            let rows = table.and_then(|table| app.or_report(bundle.count(table)));
            let entry = Entry { path, size, table: table.map(short_name), rows };
            if is_json {
                json::write_line(&mut app.out, &entry)?;
            } else {
                grid.push(entry.cells(), &mut app.out)?;
            }
        }
        Ok(grid.flush(&mut app.out)?)
    })
}

impl Entry<'_> {
    fn cells(&self) -> Vec<Cell> {
        vec![
            Cell::new(PLAIN, self.path),
            Cell::new(DIM, &bytes(self.size)).right(),
            Cell::new(LINK, self.table.as_deref().unwrap_or_default()),
            Cell::new(PLAIN, &self.rows.map(|rows| text::count(rows, "row")).unwrap_or_default()),
        ]
    }
}
