//! `labarc cat`: values.

mod follow;
mod growing;
mod printed;

use anyhow::Result;
use labarc_tables::parts::write_json;

use super::{Chosen, DataArgs, events, examples};
use crate::app::App;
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
    "cat live.h5 /entry/log --follow --slice -10:",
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
    /// Print all rows, and then each new one as it arrives, until Ctrl-C
    ///
    /// --slice can name the first row and a part of each row, as in -10: or :,3. With --json, each row
    /// is a line of its own.
    #[arg(long)]
    follow: bool,
}

/// How values are printed.
#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    /// As text, of which a part stands for a large array or table.
    Summary,
    /// As text, with every element.
    All,
    /// As JSON, with every element.
    Json,
}

impl Cat {
    pub fn run(self, app: &mut App) -> Result<()> {
        let form = if self.json {
            Form::Json
        } else if self.all {
            Form::All
        } else {
            Form::Summary
        };
        if self.follow {
            return follow::follow(app, &self.data, form);
        }
        #[cfg(feature = "bundle")]
        if super::bundle::may_be_at(&self.data.path) {
            return super::bundle::tables::cat(app, &self.data, form);
        }
        let data = match self.data.open(app)? {
            Chosen::Data(data) => data,
            Chosen::Events(events) => return events::table::cat(app, &events, form),
        };
        let extent = match form {
            Form::Json => return Ok(write_json(&data, &mut app.out)?),
            Form::All => Extent::ALL,
            Form::Summary => Extent::SUMMARY,
        };
        if print::values(&data, extent, &mut app.out)? {
            let shape = print::shape(Some(data.shape()));
            app.hint(format!("the shape is {shape}; see more with --slice or --all"));
        }
        Ok(())
    }
}
