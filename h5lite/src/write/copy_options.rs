//! What the user may choose about a copy.

use super::layout::Compression;
use crate::names::unescape_name;
use crate::read::links::join;

/// How [`Writer::copy`](crate::Writer::copy) stores datasets. By default, as they were.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct CopyOptions {
    pub(super) compression: Option<Compression>,
    pub(super) shuffle: Option<bool>,
    /// With the path of the one dataset that it is for, if it is not for all of its rank.
    pub(super) chunk_shapes: Vec<(Option<String>, Vec<u64>)>,
    pub(super) keeps_virtual: bool,
    pub(super) salvages: bool,
}

impl CopyOptions {
    /// Options that keep each dataset's chunks and filters.
    pub fn new() -> Self {
        Self::default()
    }

    /// Replaces the filters of every dataset that has axes: with this compression, shuffle unless a
    /// sample gets larger by it, and a checksum where there was one.
    pub fn compression(mut self, compression: Compression) -> Self {
        self.compression = Some(compression);
        self
    }

    /// With a new [compression](Self::compression), whether to shuffle, whatever a sample says.
    pub fn shuffle(mut self, shuffle: bool) -> Self {
        self.shuffle = Some(shuffle);
        self
    }

    /// Gives this chunk shape to every dataset with as many axes, cut to what it can grow to.
    pub fn chunks(mut self, shape: &[u64]) -> Self {
        self.chunk_shapes.push((None, shape.to_vec()));
        self
    }

    /// Gives this chunk shape to the dataset at `path` in the source.
    pub fn chunks_of(mut self, path: &str, shape: &[u64]) -> Self {
        self.chunk_shapes.push((Some(join("/", &unescape_name(path.as_bytes()))), shape.to_vec()));
        self
    }

    /// Keeps the mappings of virtual datasets to other files, which then have to be found from the
    /// new file. By default, their values are stored in the copy.
    pub fn keep_virtual(mut self, keep: bool) -> Self {
        self.keeps_virtual = keep;
        self
    }

    /// Goes on past damage, and checks every chunk. What cannot be read is left out, with an error
    /// whose code is `lost-links`, `lost-object`, `lost-attribute`, `lost-source` or
    /// `lost-elements`. Lost elements read as the fill value, or as empty.
    pub fn salvage(mut self, salvage: bool) -> Self {
        self.salvages = salvage;
        self
    }
}
