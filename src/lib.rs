//! The `labarc` command, as a library so that the fuzzer can run it. Nothing here is for other programs.

#![doc(hidden)]

mod advice;
mod app;
mod commands;
mod csv;
mod edit;
mod json;
mod lookup;
mod new_file;
mod options;
pub mod panics;
mod print;
mod rows;
mod storage;
mod terminal;
mod types;

use std::ffi::OsString;
use std::process::ExitCode;

use app::App;
use commands::Cli;

/// Runs the command. The first argument is its own name.
pub fn run(arguments: &[OsString]) -> ExitCode {
    let Cli { options, command } = Cli::from_arguments(arguments);
    let mut app = App::new(options);
    let outcome = panics::last_resort(|| command.run(&mut app));
    app.finish(outcome)
}
