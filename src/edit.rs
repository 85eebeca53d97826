//! What the subcommands that write HDF5 have in common.

use std::ffi::OsStr;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use h5lite::{Finding, Severity, WriteOptions, Writer};

use crate::app::App;
use crate::lookup;
use crate::new_file::removed_on_signal;
use crate::terminal::{self, text};

pub fn options(app: &App) -> WriteOptions {
    WriteOptions::new()
        .reading(app.open_options.clone())
        .writer_is_dead(app.writer_is_dead)
        .on_warning(|warning| terminal::warning(&terminal::finding(warning)))
}

pub fn open(app: &App, path: &Path) -> Result<Writer> {
    options(app).open(path).with_context(|| path.display().to_string())
}

pub fn open_or_create(app: &App, path: &Path) -> Result<Writer> {
    if path.exists() { open(app, path) } else { create(&options(app), path) }
}

pub fn create(options: &WriteOptions, path: &Path) -> Result<Writer> {
    let create = || options.create(path).with_context(|| path.display().to_string());
    removed_on_signal(create, |writer| writer.hidden_path().map(Path::to_owned).unwrap_or_default())
}

/// The path that an argument stands for. See [`lookup::stored_name`].
pub fn stored_path(writer: &mut Writer, argument: &OsStr) -> Vec<u8> {
    lookup::stored_name(argument.as_encoded_bytes(), |path| writer.exists(path).unwrap_or(false))
}

/// Frees a name for a new object. The old one goes only with the commit that brings the new.
pub fn vacate(writer: &mut Writer, name: &[u8], may_replace: bool, advice: &str) -> Result<()> {
    if writer.exists(name)? {
        ensure!(may_replace, "{} exists; {advice}", h5lite::escape_name(name));
        writer.unlink(name)?;
    }
    Ok(())
}

// What to do when a copy lacks something. A doc comment here would become a subcommand's help.
#[derive(clap::Args)]
pub struct LossRule {
    /// Go on without what cannot be carried over
    #[arg(long)]
    allow_loss: bool,
}

impl LossRule {
    /// Tells of each finding on standard error.
    pub fn report(&self, app: &mut App, findings: &[Finding]) {
        for finding in findings {
            let tell = if self.refuses(finding) { terminal::error } else { terminal::warning };
            tell(&terminal::finding(finding));
            app.suggest_option(finding.cause());
        }
    }

    /// Commits, unless something is lost that may not be.
    pub fn commit(&self, writer: Writer, findings: &[Finding]) -> Result<()> {
        self.allow(findings)?;
        Ok(writer.close()?)
    }

    /// Fails if something is lost that may not be.
    pub fn allow(&self, findings: &[Finding]) -> Result<()> {
        let losses = findings.iter().filter(|finding| self.refuses(finding)).count() as u64;
        let things = text::count(losses, "thing");
        ensure!(
            losses == 0,
            "{things} cannot be carried over, so nothing is written; go on with --allow-loss"
        );
        Ok(())
    }

    fn refuses(&self, finding: &Finding) -> bool {
        finding.severity == Severity::Error && !self.allow_loss
    }
}
