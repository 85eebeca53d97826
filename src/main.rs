//! The `labarc` command.

mod app;
mod commands;
mod data;
mod edit;
mod export;
mod import;
mod json;
mod lookup;
mod new_file;
mod options;
mod print;
mod storage;
mod table;
mod terminal;

use std::process::ExitCode;

use app::App;
use commands::Cli;

fn main() -> ExitCode {
    let Cli { options, command } = Cli::from_arguments();
    let mut app = App::new(options.open_options());
    let outcome = command.run(&mut app);
    app.finish(outcome)
}
