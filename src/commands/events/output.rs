//! The neutron file that a subcommand writes.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use h5lite::{Compression, Writer};
use labarc_schemas::events::{Layout, NeutronWriter, Stream, WriterOptions};

use crate::app::App;
use crate::edit;
use crate::new_file::refuse_input;
use crate::storage::parse_compression;

// A doc comment here would become a subcommand's help.
#[derive(clap::Args)]
pub struct Output {
    /// The new file
    #[arg(short = 'o', long = "output", value_name = "OUT")]
    pub path: PathBuf,
    /// Replace OUT if it exists
    #[arg(long)]
    force: bool,
    /// none, gzip:N, lzf, lz4 or zstd:N
    #[arg(long, value_name = "CODEC", value_parser = parse_compression, default_value = "gzip:1")]
    compression: Compression,
    /// Write units that scipp knows, in place of pixel, id and tick, so that it loads with no warning
    #[arg(long)]
    scipp_units: bool,
    /// Print the report as one line of JSON
    #[arg(long)]
    pub json: bool,
}

impl Output {
    /// Options for one commit, so that the file appears whole or not at all.
    pub fn options(&self, layout: Layout) -> WriterOptions {
        let mut options = WriterOptions::default();
        options.layout = layout;
        options.compression = self.compression;
        options.scipp_units = self.scipp_units;
        options.commit_interval = None;
        options
    }

    /// Claims the name, which is worth doing before any long work.
    pub fn claim(&self, app: &App, inputs: &[impl AsRef<Path>]) -> Result<Writer> {
        for input in inputs {
            refuse_input(&self.path, input.as_ref())?;
        }
        ensure!(self.force || !self.path.exists(), "{} exists; replace it with --force", self.shown());
        edit::create(&edit::options(app).replace(self.force), &self.path)
    }

    pub fn start(&self, writer: Writer, options: WriterOptions) -> Result<NeutronWriter> {
        NeutronWriter::new(writer, options).with_context(|| self.shown())
    }

    pub fn finish(&self, writer: NeutronWriter) -> Result<()> {
        writer.close().with_context(|| self.shown())
    }

    pub fn shown(&self) -> String {
        self.path.display().to_string()
    }
}

pub fn parse_layout(text: &str) -> Result<Layout, &'static str> {
    match text {
        "A" | "a" => Ok(Layout::A),
        "B" | "b" => Ok(Layout::B),
        "C" | "c" => Ok(Layout::C),
        _ => {
            Err("write A for the tables of the specification, B for what rustpix writes, or C for its export")
        }
    }
}

pub fn parse_stream(text: &str) -> Result<Stream, &'static str> {
    let name = text.strip_prefix("/entry/").unwrap_or(text);
    [Stream::Hits, Stream::Neutrons].into_iter().find(|it| it.name() == name).ok_or("write hits or neutrons")
}
