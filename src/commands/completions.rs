//! `labarc completions`: a script for a shell.

use anyhow::Result;
use clap::CommandFactory;
use clap_complete::Shell;

use super::{Cli, examples};
use crate::app::App;

/// Print a completion script for a shell
#[derive(clap::Args)]
#[command(after_help = examples![
    "completions bash > ~/.local/share/bash-completion/completions/labarc",
    "completions fish > ~/.config/fish/completions/labarc.fish",
])]
pub struct Completions {
    /// The shell that will run it
    shell: Shell,
}

impl Completions {
    pub fn run(self, app: &mut App) -> Result<()> {
        // The generator panics if a write fails, as one to a closed pipe does.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "labarc", &mut script);
        Ok(app.out.write_all(&script)?)
    }
}
