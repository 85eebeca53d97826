//! The `labarc` command.

fn main() -> std::process::ExitCode {
    labarc::panics::keep_quiet();
    // With a handler, a write past `ulimit -f` fails like any other, and does not kill the process.
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::default());
    labarc::run(&Vec::from_iter(std::env::args_os()))
}
