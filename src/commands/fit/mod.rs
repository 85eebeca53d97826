//! `labarc fit`: trspecfit's fit archives.

mod choice;
mod compare;
mod export;
mod latex;
mod ls;
mod merge;
mod params;
mod rm;
pub mod show;

use anyhow::Result;
use clap::Subcommand;

use crate::app::App;

/// List, compare, export and merge the fits in trspecfit archives
#[derive(Subcommand)]
pub enum Fit {
    Ls(ls::Ls),
    Params(params::Params),
    Compare(compare::Compare),
    Export(export::Export),
    Merge(merge::Merge),
    Rm(rm::Rm),
}

impl Fit {
    pub fn run(self, app: &mut App) -> Result<()> {
        match self {
            Self::Ls(command) => command.run(app),
            Self::Params(command) => command.run(app),
            Self::Compare(command) => command.run(app),
            Self::Export(command) => command.run(app),
            Self::Merge(command) => command.run(app),
            Self::Rm(command) => command.run(app),
        }
    }
}
