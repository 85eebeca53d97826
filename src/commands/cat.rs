//! `labarc cat`: values.

use anyhow::Result;

use super::{Chosen, DataArgs, events, examples};
use crate::app::App;
use crate::export;
use crate::print::{self, Extent};

/// Print the values of a dataset or an attribute
///
/// A large array shows its corners, as in NumPy, and only those are read. Compounds and groups of
/// columns are shown as tables, and references by the path of their target.
#[derive(clap::Args)]
#[command(after_help = examples![
    "cat scan.h5 /entry/data/counts",
    "cat scan.h5 /entry/frames --slice -1,::2",
    "cat scan.h5 /entry/data --all",
    "cat scan.h5 /entry/data/counts@units --json",
    "cat runs/first scalars --channel heater.pv --from 10 --to 20",
])]
pub struct Cat {
    #[command(flatten)]
    data: DataArgs,
    /// Print every element, however many there are
    #[arg(long)]
    all: bool,
    /// Print every element as JSON
    #[arg(long)]
    json: bool,
}

impl Cat {
    pub fn run(self, app: &mut App) -> Result<()> {
        #[cfg(feature = "bundle")]
        if self.data.path.is_dir() {
            return super::bundle::tables::cat(app, &self.data, self.all, self.json);
        }
        let data = match self.data.open(app)? {
            Chosen::Data(data) => data,
            Chosen::Events(events) => return events::table::cat(app, &events, self.all, self.json),
        };
        if self.json {
            data.check_exact()?;
            return export::json::write(&data, &mut app.out);
        }
        if print::values(&data, if self.all { Extent::ALL } else { Extent::SUMMARY }, &mut app.out)? {
            let shape = print::shape(Some(data.shape()));
            app.hint(format!("the shape is {shape}; see more with --slice or --all"));
        }
        Ok(())
    }
}
