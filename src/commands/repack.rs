//! `labarc repack`: the same contents in a new file, without dead space.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::PathBuf;
use std::sync::mpsc;

use anyhow::{Context, Result, ensure};
use bytesize::ByteSize;
use h5lite::{Compression, CopyOptions, ErrorKind, Finding, OpenOptions, Severity, Writer};
use serde::Serialize;

use super::examples;
use crate::app::{App, Status};
use crate::edit::{self, LossRule};
use crate::new_file::refuse_input;
use crate::storage::{ChunkShape, Shuffle, parse_compression};
use crate::terminal::{self, Progress, text};
use crate::{json, lookup};

/// Write a file anew, to reclaim space or to change its compression and chunks
///
/// The digest stays the same, and so do the user block, enum names, committed types, creation order,
/// fill values, maximum shapes, paging, the superblock's version and the file's owner, group and mode.
/// What cannot be carried over is listed, and then no file is left.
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
    /// Whether bytes are shuffled before compression; auto does so unless a sample gets larger
    #[arg(long, value_name = "WHEN", default_value = "auto", requires = "compression")]
    shuffle: Shuffle,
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
    findings: Vec<Finding>,
}

impl Repack {
    pub fn run(self, app: &mut App) -> Result<()> {
        let path = self.output.display().to_string();
        let open = if self.salvage { OpenOptions::salvage } else { OpenOptions::open };
        let options =
            open(&app.open_options, &self.input).and_then(|file| edit::options(app).format_of(&file));
        self.suggest_salvage(app, options.as_ref().err());
        let options = options.with_context(|| self.input.display().to_string())?;
        ensure!(self.force || !self.output.exists(), "{path} exists; replace it with --force");
        if self.salvage {
            refuse_input(&self.output, &self.input)?;
        }
        let (sender, commit_warnings) = mpsc::channel();
        let options = options.replace(self.force).on_warning(move |warning| {
            terminal::warning(&terminal::finding(warning));
            sender.send(warning.clone()).ok();
        });
        let mut writer = edit::create(&options, &self.output)?;
        // The input is opened only now: if OUT is IN, a commit between opening and locking would be lost.
        let file = app.watch(&self.input, open(&app.open_options, &self.input))?;
        if file.warnings().iter().any(|warning| matches!(warning.code, "lost-root" | "unflushed-objects")) {
            app.raise(Status::Found);
        }
        for dataset in self.chunk.iter().filter_map(|(dataset, _)| dataset.as_ref()) {
            lookup::object(&file, dataset.as_ref())?;
        }
        let progress = Progress::through("repacking", &file);
        let copied = writer.copy(&file.object("/")?, "/", &self.copy_options());
        self.suggest_salvage(app, copied.as_ref().err());
        let mut findings = copied?;
        let size_before = file.size();
        let warnings = file.warnings();
        drop(progress);
        drop(file);
        app.close_files();

        let written = if self.salvage {
            finish_salvage(app, writer, &findings)
        } else {
            self.loss.report(app, &findings);
            let is_virtual =
                |path: &str| findings.iter().any(|it| it.code == "virtual-stored" && it.object == path);
            if findings.iter().any(|finding| finding.code == "lost-source" && is_virtual(&finding.object)) {
                app.hint(
                    "keep the mappings of virtual datasets, and lose nothing, with --keep-virtual".into(),
                );
            }
            self.loss.commit(writer, &findings)
        };
        let size = written.and_then(|()| Ok(self.output.metadata()?.len()));
        findings.extend(warnings);
        findings.extend(commit_warnings.try_iter());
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
        let mut options = CopyOptions::new().keep_virtual(self.keep_virtual).salvage(self.salvage);
        if let Some(compression) = self.compression {
            options = options.compression(compression);
        }
        if let Some(shuffle) = self.shuffle.choice() {
            options = options.shuffle(shuffle);
        }
        for (dataset, ChunkShape(shape)) in &self.chunk {
            options = match dataset {
                Some(dataset) => options.chunks_of(dataset, shape),
                None => options.chunks(shape),
            };
        }
        options
    }

    fn print(&self, report: &Report, out: &mut impl Write) -> Result<()> {
        if self.json {
            json::write_line(out, report)?;
        } else if let Some(after) = report.size_after {
            let path = text::escape(&report.path);
            let before = report.size_before;
            let percent = 100.0 * after as f64 / before as f64;
            writeln!(out, "{path}: {} -> {} ({percent:.0}%)", ByteSize(before), ByteSize(after))?;
        }
        Ok(())
    }
}

/// The findings after which values read as the fill value, or references as null.
const LOST_VALUES: [&str; 3] = ["lost-elements", "lost-source", "unlinked-object"];

/// Lost values look like any others, so each object that has some says so itself.
fn finish_salvage(app: &mut App, mut writer: Writer, findings: &[Finding]) -> Result<()> {
    let mut marks = BTreeMap::<Vec<u8>, Vec<String>>::new();
    for finding in findings {
        match finding.severity {
            Severity::Error => {
                app.report(Status::Found, anyhow::anyhow!("{finding}"));
                app.suggest_option(finding.cause());
            }
            _ => terminal::warning(&terminal::finding(finding)),
        }
        if !LOST_VALUES.contains(&finding.code) {
            continue;
        }
        // The finding may be about an attribute, and names can hold `@` too.
        let path = h5lite::unescape_name(finding.object.as_bytes());
        let ends = (0..=path.len()).rev().filter(|&end| path.get(end).is_none_or(|&byte| byte == b'@'));
        for end in ends {
            if writer.exists(&path[..end])? {
                let text = if end == path.len() { finding.message.clone() } else { finding.to_string() };
                marks.entry(path[..end].to_vec()).or_default().push(text);
                break;
            }
        }
    }
    for (object, losses) in marks {
        writer.set_attr(object, "labarc_lost", losses.join("\n"))?;
    }
    Ok(writer.close()?)
}

fn parse_chunk_rule(text: &str) -> Result<(Option<String>, ChunkShape), &'static str> {
    let (dataset, shape) = text.rsplit_once('=').unzip();
    Ok((dataset.map(str::to_owned), shape.unwrap_or(text).parse()?))
}
