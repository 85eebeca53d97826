//! The values of `--compression`, `--shuffle` and `--chunk`.

use std::str::FromStr;

use h5lite::Compression;

pub fn parse_compression(text: &str) -> Result<Compression, &'static str> {
    let (name, level) = match text.split_once(':') {
        Some((name, level)) => (name, Some(level.parse())),
        None => (text, None),
    };
    match (name, level) {
        ("none", None) => Ok(Compression::None),
        ("gzip", Some(Ok(level @ 0..=9))) => Ok(Compression::Deflate(level)),
        ("lzf", None) => Ok(Compression::Lzf),
        ("lz4", None) => Ok(Compression::Lz4),
        ("zstd", Some(Ok(level @ 1..=22))) => Ok(Compression::Zstd(level)),
        _ => Err("write none, gzip:0 to gzip:9, lzf, lz4, or zstd:1 to zstd:22"),
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Shuffle {
    Auto,
    On,
    Off,
}

impl Shuffle {
    /// `None` lets a sample decide.
    pub fn choice(self) -> Option<bool> {
        match self {
            Self::Auto => None,
            Self::On => Some(true),
            Self::Off => Some(false),
        }
    }
}

#[derive(Clone)]
pub struct ChunkShape(pub Vec<u64>);

impl FromStr for ChunkShape {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let lengths =
            text.split([',', 'x']).map(|length| length.trim().parse().ok().filter(|&length| length > 0));
        lengths
            .collect::<Option<_>>()
            .map(Self)
            .ok_or("write a length above 0 for each axis, as in 1,512,512")
    }
}
