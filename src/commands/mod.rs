//! The subcommands, each with its arguments and its help in a file of its own.

mod attr;
#[cfg(feature = "bundle")]
mod bundle;
mod cat;
mod completions;
mod copy;
mod diff;
mod digest;
mod events;
mod export;
mod fit;
mod import;
mod ls;
mod repack;
mod rm;
mod show;
mod verify;

use std::ffi::OsString;
use std::path::PathBuf;
use std::str::FromStr;

use anyhow::Result;
use clap::{Args, Parser, Subcommand};
use h5lite::Selection;
use labarc_schemas::events::Events;
use labarc_tables::{Data, ReadOptions};

use crate::advice;
use crate::app::App;
use crate::lookup::{self, Target};
use crate::options::Options;
use crate::terminal::{self, text};

/// The closing part of a help text, under a heading in the style of clap's own.
macro_rules! examples {
    ($($line:literal),+ $(,)?) => {
        concat!("\x1b[1m\x1b[4mExamples:\x1b[0m", $("\n  labarc ", $line),+)
    };
}
use examples;

const EXAMPLES: &str = examples![
    "show scan.h5",
    "cat scan.h5 /entry/data/counts --slice 0:10",
    "export scan.h5 /entry/data -o data.parquet",
    "import readings.csv scan.h5 /entry/readings",
    "verify *.h5",
];
const EXIT_CODES: &str = "Exit code: 0 done, 1 errors or differences were found, 2 could not do it.";

#[derive(Parser)]
#[command(version, about, max_term_width = 100, after_help = format!("{EXAMPLES}\n\n{EXIT_CODES}"))]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub options: Options,
}

impl Cli {
    /// Exits on an error, or once the help is shown.
    pub fn from_arguments(arguments: &[OsString]) -> Self {
        let error = match Self::try_parse_from(arguments) {
            Ok(cli) => return cli,
            Err(error) => error,
        };
        // The values of `attr` may be negative numbers, some of which clap takes for options.
        match Self::try_parse_from(arguments.iter().cloned().map(attr::shield_number)) {
            Ok(cli) if matches!(cli.command, Command::Attr(_)) => cli,
            _ => error.exit(),
        }
    }
}

#[derive(Subcommand)]
pub enum Command {
    Show(show::Show),
    Ls(ls::Ls),
    Cat(cat::Cat),
    Export(export::Export),
    Verify(verify::Verify),
    Digest(digest::Digest),
    Diff(diff::Diff),
    Import(import::Import),
    Copy(copy::CopyObject),
    Rm(rm::Rm),
    Attr(attr::Attr),
    Repack(repack::Repack),
    #[command(subcommand)]
    Fit(fit::Fit),
    #[command(subcommand)]
    Events(events::EventsCommand),
    #[cfg(feature = "bundle")]
    Bundle(bundle::BundleCommand),
    Completions(completions::Completions),
}

impl Command {
    pub fn run(self, app: &mut App) -> Result<()> {
        match self {
            Self::Show(command) => command.run(app),
            Self::Ls(command) => command.run(app),
            Self::Cat(command) => command.run(app),
            Self::Export(command) => command.run(app),
            Self::Verify(command) => command.run(app),
            Self::Digest(command) => command.run(app),
            Self::Diff(command) => command.run(app),
            Self::Import(command) => command.run(app),
            Self::Copy(command) => command.run(app),
            Self::Rm(command) => command.run(app),
            Self::Attr(command) => command.run(app),
            Self::Repack(command) => command.run(app),
            Self::Fit(command) => command.run(app),
            Self::Events(command) => command.run(app),
            #[cfg(feature = "bundle")]
            Self::Bundle(command) => command.run(app),
            Self::Completions(command) => command.run(app),
        }
    }
}

// The arguments that choose values. A doc comment here would become the help of its subcommands.
#[derive(Args)]
struct DataArgs {
    /// An HDF5 file or a run bundle
    path: PathBuf,
    /// A dataset, an attribute as /path@name, or a group of equally long columns. In a bundle:
    /// scalars, events, status, an adapter, a camera, or a file such as config.toml
    object: OsString,
    /// The part to take, in NumPy's notation, such as 0:10,::2 or ...,-1
    #[arg(long, allow_hyphen_values = true)]
    slice: Option<Slice>,
    /// Only these columns of a group, a table or events
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    columns: Vec<String>,
    /// Apply scale_factor and add_offset, and give NaN for _FillValue and missing_value
    #[arg(long)]
    unpack: bool,
    /// Take the last axis of an array of single characters as text
    #[arg(long)]
    text: bool,
    #[command(flatten)]
    time_units: events::TimeUnits,
    #[cfg(feature = "bundle")]
    #[command(flatten)]
    rows: bundle::tables::RowArgs,
}

#[derive(Clone)]
struct Slice {
    selection: Selection,
    text: String,
}

impl FromStr for Slice {
    type Err = h5lite::Error;

    fn from_str(text: &str) -> h5lite::Result<Self> {
        Ok(Self { selection: text.parse()?, text: text.into() })
    }
}

/// What the arguments choose in an HDF5 file.
enum Chosen {
    Data(Data),
    Events(Box<Events>),
}

impl DataArgs {
    fn open(&self, app: &mut App) -> Result<Chosen> {
        #[cfg(feature = "bundle")]
        self.rows.refuse_any()?;
        let target = lookup::find(&app.open(&self.path)?, &self.object)?;
        if let Some(events) = events::table::chosen(&target, self)? {
            return Ok(Chosen::Events(events.into()));
        }
        let data = self.data_of(app, target)?;
        Ok(Chosen::Data(match &self.slice {
            Some(slice) => data.slice(&slice.selection)?,
            None => data,
        }))
    }

    fn read_options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.columns.clone_from(&self.columns);
        options.unpacks = self.unpack;
        options.joins_characters = self.text;
        options
    }

    fn data_of(&self, app: &mut App, target: Target) -> Result<Data> {
        anyhow::ensure!(self.time_units.is_empty(), "--tof-unit and --pulse-unit are for neutron events");
        let object = match target {
            Target::Attribute(owner, attribute) => {
                return Ok(Data::attribute(&owner, &attribute)?.with(&self.read_options())?);
            }
            Target::Object(object) => object,
        };
        let data = Data::object(&object, &self.read_options())?;
        if !data.left_out().is_empty() {
            let others = text::shorten(data.left_out().join(", "), 200);
            terminal::warning(&format!("{}: left out, as they are not columns: {others}", object.path()));
        }
        data.warnings().into_iter().for_each(advice::warn);
        if data.as_array().is_some_and(|array| array.is_character_array() && array.len() > 1) {
            app.hint("these are single characters; join each row into text with --text".into());
        }
        Ok(data)
    }
}
