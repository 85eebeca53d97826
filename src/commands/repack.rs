//! `labarc repack`: the same contents in a new file, without dead space.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use bytesize::ByteSize;
use h5lite::{Compression, CopyOptions, ErrorKind, Finding, OpenOptions, Severity, Writer};
use serde::Serialize;

use super::examples;
use crate::app::{App, Status};
use crate::edit::{self, LossRule};
use crate::new_file::refuse_input;
use crate::storage::{ChunkShape, parse_compression};
use crate::terminal::{self, Progress, text};
use crate::{json, lookup};

/// Write a file anew, to reclaim space or to change its compression and chunks
///
/// The digest stays the same, and so do the user block, enum names, committed types, creation order,
/// fill values and maximum shapes. What cannot be carried over is listed, and then no file is left.
#[derive(clap::Args)]
#[command(after_help = examples![
    "repack scan.h5 small.h5 --compression gzip:6",
    "repack scan.h5 framed.h5 --chunk /entry/instrument/detector/frames=1,48,64",
    "repack scan.h5 scan.h5 --force",
    "repack damaged.h5 saved.h5 --salvage",
])]
pub struct Repack {
    /// An HDF5 file
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The new file, which may be IN with --force
    #[arg(value_name = "OUT")]
    output: PathBuf,
    /// none, gzip:N, lzf, lz4 or zstd:N [default: as each dataset has it]
    #[arg(long, value_name = "CODEC", value_parser = parse_compression)]
    compression: Option<Compression>,
    /// The chunk shape of one dataset, or of all with as many axes, such as 1,512,512
    #[arg(long, value_name = "[PATH=]SHAPE", value_parser = parse_chunk_rule)]
    chunk: Vec<(Option<String>, ChunkShape)>,
    /// Keep virtual datasets as mappings to other files, and do not store their values
    #[arg(long)]
    keep_virtual: bool,
    /// Save what is left of a damaged file, and list what is lost. The exit code is then 1
    #[arg(long)]
    salvage: bool,
    /// Replace OUT if it exists
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    loss: LossRule,
    /// Print the sizes and findings as one JSON line
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Report {
    path: String,
    size_before: u64,
    /// `None` if nothing was written.
    size_after: Option<u64>,
    #[serde(serialize_with = "labarc_schemas::describe::findings")]
    findings: Vec<Finding>,
}

impl Repack {
    pub fn run(self, app: &mut App) -> Result<()> {
        let path = self.output.display().to_string();
        let open = if self.salvage { OpenOptions::salvage } else { OpenOptions::open };
        let user_block = open(&app.open_options, &self.input).and_then(|file| file.user_block());
        self.suggest_salvage(app, user_block.as_ref().err());
        let user_block = user_block.with_context(|| self.input.display().to_string())?;
        ensure!(self.force || !self.output.exists(), "{path} exists; replace it with --force");
        if self.salvage {
            refuse_input(&self.output, &self.input)?;
        }
        let options = edit::options(app).user_block(user_block).replace(self.force);
        let mut writer = edit::create(&options, &self.output)?;
        // Only now: if OUT is IN, a commit between opening and locking would be lost.
        let file = app.watch(&self.input, open(&app.open_options, &self.input))?;
        if file.warnings().iter().any(|warning| warning.code == "lost-root") {
            app.raise(Status::Found);
        }
        for dataset in self.chunk.iter().filter_map(|(dataset, _)| dataset.as_ref()) {
            lookup::object(&file, dataset.as_ref())?;
        }
        let progress = Progress::through("repacking", &file);
        let copied = writer.copy(&file.object("/")?, "/", &self.copy_options());
        self.suggest_salvage(app, copied.as_ref().err());
        let mut findings = copied?;
        let (size_before, warnings) = (file.size(), file.warnings());
        drop((progress, file));
        app.close_files();

        let written = if self.salvage {
            finish_salvage(app, writer, &findings)
        } else {
            self.loss.report(app, &findings);
            self.loss.commit(writer, &findings)
        };
        let size = written.and_then(|()| Ok(self.output.metadata()?.len()));
        findings.extend(warnings);
        let report = Report { path, size_before, size_after: size.as_ref().ok().copied(), findings };
        let printed = self.print(&report, &mut app.out);
        size.and(printed)
    }

    fn suggest_salvage(&self, app: &mut App, error: Option<&h5lite::Error>) {
        let is_damage =
            |kind| matches!(kind, ErrorKind::Truncated | ErrorKind::Corrupt | ErrorKind::Checksum);
        if !self.salvage && error.is_some_and(|error| is_damage(error.kind())) {
            app.hint("save what is left of it with --salvage".into());
        }
    }

    fn copy_options(&self) -> CopyOptions {
        let options = CopyOptions::new().keep_virtual(self.keep_virtual).salvage(self.salvage);
        let options = self.compression.into_iter().fold(options, CopyOptions::compression);
        self.chunk.iter().fold(options, |options, (dataset, ChunkShape(shape))| match dataset {
            Some(dataset) => options.chunks_of(dataset, shape),
            None => options.chunks(shape),
        })
    }

    fn print(&self, report: &Report, out: &mut impl Write) -> Result<()> {
        if self.json {
            json::write_line(out, report)?;
        } else if let Some(after) = report.size_after {
            let (path, before) = (text::escape(&report.path), report.size_before);
            let percent = 100.0 * after as f64 / before as f64;
            writeln!(out, "{path}: {} -> {} ({percent:.0}%)", ByteSize(before), ByteSize(after))?;
        }
        Ok(())
    }
}

/// Lost elements read as the fill value, so each dataset that has any says so itself.
fn finish_salvage(app: &mut App, mut writer: Writer, findings: &[Finding]) -> Result<()> {
    let mut gaps = BTreeMap::<&str, Vec<&str>>::new();
    for finding in findings {
        match finding.severity {
            Severity::Error => app.report(Status::Found, finding),
            _ => terminal::warning(&terminal::finding(finding)),
        }
        if finding.code == "lost-elements" {
            gaps.entry(&finding.object).or_default().push(&finding.message);
        }
    }
    for (dataset, gaps) in gaps {
        // A name that is not UTF-8 is only approximated in a finding.
        if writer.exists(dataset)? {
            writer.set_attr(dataset, "labarc_lost", gaps.join("\n"))?;
        }
    }
    Ok(writer.close()?)
}

fn parse_chunk_rule(text: &str) -> Result<(Option<String>, ChunkShape), &'static str> {
    let (dataset, shape) = text.rsplit_once('=').unzip();
    Ok((dataset.map(str::to_owned), shape.unwrap_or(text).parse()?))
}
