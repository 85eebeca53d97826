//! The options of every subcommand, and the hints that point to them.

use std::path::PathBuf;

use bytesize::ByteSize;
use h5lite::{Error, ErrorKind, Limits, OpenOptions, Reason};

#[derive(clap::Args)]
#[command(next_help_heading = "Reading")]
pub struct Options {
    /// Change a bound on what a file may ask for, as in unwritten_bytes=8G
    ///
    /// Sizes: chunk_bytes, manifest_bytes, metadata_bytes, repeated_bytes, unwritten_bytes.
    /// Counts: expansion, link_hops, tree_depth, type_nesting, virtual_mappings, virtual_nesting.
    #[arg(long, global = true, value_name = "NAME=VALUE", value_parser = parse_limit, verbatim_doc_comment)]
    limit: Vec<(Limit, u64)>,

    /// Let links, virtual datasets and external storage lead to files below DIR
    ///
    /// Without this, a file can name only files below its own folder.
    #[arg(long, global = true, value_name = "DIR", value_parser = parse_folder)]
    allow_folder: Vec<PathBuf>,

    /// Edit or replace a file that its last writer left marked as open
    ///
    /// Make sure that this writer has ended. If it is still at work, data will be lost.
    #[arg(long, global = true, help_heading = "Writing")]
    pub writer_is_dead: bool,
}

#[derive(Clone, Copy)]
enum Limit {
    Size(fn(&mut Limits) -> &mut u64),
    /// With the most that it can be set to.
    Count(fn(&mut Limits) -> &mut u32, u32),
}

/// For counts that bound recursion: with one far too high, a cycle would overflow the stack.
const MAX_RECURSION: u32 = 256;

const LIMITS: [(&str, Limit); 11] = [
    ("chunk_bytes", Limit::Size(|limits| &mut limits.chunk_bytes)),
    ("manifest_bytes", Limit::Size(|limits| &mut limits.manifest_bytes)),
    ("metadata_bytes", Limit::Size(|limits| &mut limits.metadata_bytes)),
    ("repeated_bytes", Limit::Size(|limits| &mut limits.repeated_bytes)),
    ("unwritten_bytes", Limit::Size(|limits| &mut limits.unwritten_bytes)),
    ("expansion", Limit::Count(|limits| &mut limits.expansion, u32::MAX)),
    ("link_hops", Limit::Count(|limits| &mut limits.link_hops, MAX_RECURSION)),
    ("tree_depth", Limit::Count(|limits| &mut limits.tree_depth, u32::MAX)),
    ("type_nesting", Limit::Count(|limits| &mut limits.type_nesting, MAX_RECURSION)),
    ("virtual_mappings", Limit::Count(|limits| &mut limits.virtual_mappings, u32::MAX)),
    ("virtual_nesting", Limit::Count(|limits| &mut limits.virtual_nesting, MAX_RECURSION)),
];

impl Options {
    pub fn limits(&self) -> Limits {
        let mut limits = Limits::default();
        for &(limit, value) in &self.limit {
            match limit {
                Limit::Size(field) => *field(&mut limits) = value,
                Limit::Count(field, _) => *field(&mut limits) = value as u32,
            }
        }
        limits
    }

    pub fn open_options(&self) -> OpenOptions {
        let mut options = OpenOptions::new().limits(self.limits());
        for folder in &self.allow_folder {
            options = options.allow_folder(folder);
        }
        options
    }
}

fn parse_limit(text: &str) -> Result<(Limit, u64), String> {
    let (name, value) = text.split_once('=').ok_or("write NAME=VALUE, as in unwritten_bytes=8G")?;
    let unknown = || format!("the limits are {}", LIMITS.map(|(name, _)| name).join(", "));
    let (_, limit) = LIMITS.into_iter().find(|&(known, _)| known == name).ok_or_else(unknown)?;
    let value = match limit {
        Limit::Size(_) => parse_size(value).ok_or("write a size, as in 4096, 500M or 8G")?,
        Limit::Count(_, max) => (value.parse().ok().filter(|&count| count <= u64::from(max)))
            .ok_or_else(|| format!("write a whole number up to {max}"))?,
    };
    Ok((limit, value))
}

/// A bare `G` means GiB, as it does for `dd` and `du`.
fn parse_size(text: &str) -> Option<u64> {
    let is_bare = text.ends_with(|unit: char| "KMGTP".contains(unit.to_ascii_uppercase()));
    let size: ByteSize = [text, if is_bare { "iB" } else { "" }].concat().parse().ok()?;
    Some(size.as_u64())
}

fn parse_folder(text: &str) -> Result<PathBuf, &'static str> {
    Some(PathBuf::from(text)).filter(|path| path.is_dir()).ok_or("there is no such folder")
}

/// The option that would avoid an error.
pub fn hint(error: &Error) -> Option<String> {
    if error.kind() == ErrorKind::Denied {
        return Some("if you trust this file, allow the other folder with --allow-folder DIR".to_owned());
    }
    if error.reason() == Some(Reason::WriterMark) {
        return Some("if you are sure that this writer has ended, go on with --writer-is-dead".to_owned());
    }
    let name = error.limit()?.name();
    let (_, limit) = LIMITS.into_iter().find(|&(known, _)| known == name)?;
    let value = if matches!(limit, Limit::Size(_)) { "SIZE, such as 8G" } else { "COUNT" };
    Some(format!("if you trust this file, raise the limit with --limit {name}={value}"))
}
