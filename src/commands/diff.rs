//! `labarc diff`: where two files differ.

use std::path::PathBuf;

use anyhow::Result;
use h5lite::{Difference, Tolerance};

use super::examples;
use crate::app::{App, Status};
use crate::json;
use crate::terminal::{HEADING, Progress, text};

/// Name the objects in which two files differ, and the first element that does
///
/// It compares what the digest covers, so not how values are stored. Without a tolerance, numbers
/// must have the same bits; with one, they are equal if |a - b| <= ABS + REL * |b|. Equal files
/// print nothing, and the exit code is 1 if they differ.
#[derive(clap::Args)]
#[command(after_help = examples![
    "diff scan.h5 copy.h5",
    "diff found.h5 expected.h5 --relative-tolerance 1e-9",
])]
pub struct Diff {
    /// The left file
    a: PathBuf,
    /// The right file
    b: PathBuf,
    /// Let numbers differ by this much
    #[arg(long, value_name = "ABS", value_parser = parse_tolerance, allow_negative_numbers = true)]
    tolerance: Option<f64>,
    /// Let numbers differ by this fraction of the one in B
    #[arg(long, value_name = "REL", value_parser = parse_tolerance, allow_negative_numbers = true)]
    relative_tolerance: Option<f64>,
    /// Print one JSON line for each difference
    #[arg(long)]
    json: bool,
}

impl Diff {
    pub fn run(self, app: &mut App) -> Result<()> {
        let left = app.open(&self.a)?;
        let right = app.open(&self.b)?;
        let _progress = Progress::through("comparing", &left);
        for difference in left.diff(&right, self.tolerance()) {
            app.raise(Status::Found);
            let description = self.describe(&difference);
            app.suggest_option(difference.cause());
            if self.json {
                json::write_line(&mut app.out, &difference)?;
            } else {
                let object = text::escape(&difference.object);
                let description = text::escape(&description);
                writeln!(app.out, "{HEADING}{object}{HEADING:#}: {description}")?;
            }
        }
        Ok(())
    }

    fn tolerance(&self) -> Option<Tolerance> {
        if self.tolerance.is_none() && self.relative_tolerance.is_none() {
            return None;
        }
        Some(Tolerance::new(self.tolerance.unwrap_or(0.0), self.relative_tolerance.unwrap_or(0.0)))
    }

    fn describe(&self, difference: &Difference) -> String {
        let Difference { what, left, right, index, count, .. } = difference;
        let file = if left.is_some() { self.a.display() } else { self.b.display() };
        let [left, right] = [left, right].map(|side| side.as_deref().unwrap_or_default());
        let sides = || [left, right].map(|side| text::shorten(side.to_owned(), 200)).join(" vs ");
        match (*what, index.as_deref(), *count) {
            ("presence", ..) => format!("{left}{right} only in {file}"),
            ("unreadable", ..) => format!("unreadable in {file}: {left}{right}"),
            (_, Some([]), _) => format!("the value differs: {}", sides()),
            (_, Some(index), Some(1)) => format!("1 element differs, at {index:?}: {}", sides()),
            (_, Some(index), Some(count)) => {
                format!("{} differ, first at {index:?}: {}", text::count(count, "element"), sides())
            }
            _ => format!("the {what} differs: {}", sides()),
        }
    }
}

fn parse_tolerance(text: &str) -> Result<f64, &'static str> {
    let number = text.parse().ok().filter(|number| (0.0..f64::INFINITY).contains(number));
    number.ok_or("write a number that is not negative, such as 1e-9")
}
