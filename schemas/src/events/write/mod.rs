//! Writes a neutron file as its data arrives.

pub(super) mod bank;
mod encode;
mod histogram;
mod stream;

use std::collections::HashMap;
use std::path::Path;
use std::time::{Duration, Instant};

use h5lite::{Compression, DatasetSpec, File, Group, Result, Writer};

pub(super) use self::histogram::place_energy_axis;
use self::stream::OpenStream;
use super::contract::{ENTRY, VERSION, VERSION_ATTRIBUTE};
use super::{Conversion, Layout, PixelMasks, Size, Stream, units};
use crate::copy;
use crate::error::ensure;

/// What a [`NeutronWriter`] gives the groups that it creates. Those in the file keep what they have.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct WriterOptions {
    /// A, B or C. Default: A.
    pub layout: Layout,
    /// The flight path and the offset. Default: neither.
    pub conversion: Conversion,
    /// The detector, outside of which no event may lie. Layouts B and C need it.
    ///
    /// Layout C has 512x512 pixels. Of a 514x514 detector it leaves out the gap between the chips.
    pub size: Option<Size>,
    /// Whether layout C drops the events in that gap, as rustpix does. By default they are refused.
    pub drops_gap_events: bool,
    /// Which events [`convert`](NeutronWriter::convert) takes into the one bank of layout C, or what it
    /// calls those of a bank. By default it takes the neutrons if there are any, and calls them hits.
    pub bank_stream: Option<Stream>,
    /// What layout B multiplies the positions of neutrons by. Default: 1.
    pub super_resolution_factor: f64,
    /// Writes `dimensionless` for `pixel` and `id`, and `25ns` for `tick`, so that scipp loads the
    /// file without a warning. This departs from rustpix's specification, so it is off by default.
    pub scipp_units: bool,
    /// Default: deflate 1, after shuffling.
    pub compression: Compression,
    /// A write that comes this long after the last commit brings the next. Without it, only
    /// [`commit`](NeutronWriter::commit) and [`close`](NeutronWriter::close) do. Default: a second.
    pub commit_interval: Option<Duration>,
}

impl Default for WriterOptions {
    fn default() -> Self {
        Self {
            layout: Layout::A,
            conversion: Conversion::default(),
            size: None,
            drops_gap_events: false,
            bank_stream: None,
            super_resolution_factor: 1.0,
            scipp_units: false,
            compression: Compression::Deflate(1),
            commit_interval: Some(Duration::from_secs(1)),
        }
    }
}

impl WriterOptions {
    fn write_units(&self, writer: &mut Writer, path: &str, units: &str) -> Result<()> {
        if self.scipp_units {
            units::write_for_scipp(writer, path, units)
        } else {
            units::write(writer, path, units)
        }
    }
}

/// Writes events, a histogram, masks and metadata, and can be killed at any moment.
///
/// The file then holds the last commit, with columns of equal length, and [`open`](Self::open) goes
/// on from there. **Dropping the writer discards** what came after the last commit. A call that is
/// refused for its arguments changes nothing. After one that fails halfway, every further write and
/// commit fails with `InvalidInput`.
#[derive(Debug)]
pub struct NeutronWriter {
    pub(super) writer: Writer,
    pub(super) options: WriterOptions,
    /// The file as it was opened.
    found: Option<File>,
    streams: HashMap<Stream, OpenStream>,
    histogram: Option<histogram::StoredHistogram>,
    /// `None` until the first write, which is committed at once.
    last_commit: Option<Instant>,
    /// Whether a change has begun and not ended, so that it must not be committed.
    is_torn: bool,
}

impl NeutronWriter {
    /// Starts a new file.
    ///
    /// # Errors
    ///
    /// As for [`Writer::create`], which refuses a file that exists, and for [`new`](Self::new).
    pub fn create(path: impl AsRef<Path>, options: WriterOptions) -> Result<Self> {
        Self::new(Writer::create(path)?, options)
    }

    /// Opens a file to add to it.
    ///
    /// # Errors
    ///
    /// As for [`Writer::open`] and [`new`](Self::new).
    pub fn open(path: impl AsRef<Path>, options: WriterOptions) -> Result<Self> {
        Self::new(Writer::open(path)?, options)
    }

    /// Writes through an h5lite writer, of a new file or an old one, that has no uncommitted changes.
    ///
    /// # Errors
    ///
    /// `Unsupported` if the layout is not A, B or C, or the file has another format version or an entry that is
    /// not rustpix's. `InvalidInput` if the factor, the size or the conversion in `options` is impossible.
    pub fn new(mut writer: Writer, options: WriterOptions) -> Result<Self> {
        let layout = options.layout;
        let factor = options.super_resolution_factor;
        ensure!(
            layout != Layout::Other,
            Unsupported,
            "layouts A, B and C can be written, but not {}",
            layout.code()
        );
        ensure!(
            factor.is_finite() && factor > 0.0,
            InvalidInput,
            "a super-resolution factor cannot be {factor}"
        );
        ensure!(options.size.is_none_or(|size| size.pixels() > 0), InvalidInput, "a detector needs a pixel");
        options.conversion.check()?;
        let found = writer.snapshot().ok();
        let version = match &found {
            Some(file) => file.optional_attr(VERSION_ATTRIBUTE)?,
            None => None,
        };
        match version {
            _ if layout == Layout::C => {
                let entry = found.as_ref().and_then(|file| file.group(ENTRY).ok());
                let is_ours = entry.is_none_or(|entry| entry.attr("definition").is_ok());
                ensure!(
                    version.is_none() && is_ours,
                    Unsupported,
                    "it has an {ENTRY} that is not of layout C"
                );
            }
            Some(version) => {
                let version = version.read_scalar::<String>()?;
                ensure!(
                    version == VERSION,
                    Unsupported,
                    "its format version is {version:?}, not {VERSION:?}"
                );
            }
            None => {
                ensure!(!writer.exists(ENTRY)?, Unsupported, "it has an {ENTRY} that is not rustpix's");
                writer.set_attr("/", VERSION_ATTRIBUTE, VERSION)?;
            }
        }
        if !writer.exists(ENTRY)? {
            writer.create_group(ENTRY)?;
            writer.set_attr(ENTRY, "NX_class", "NXentry")?;
            if layout == Layout::B {
                options.conversion.write(&mut writer, ENTRY)?;
            } else if layout == Layout::C {
                bank::create_entry(&mut writer)?;
            }
        }
        Ok(Self {
            writer,
            options,
            found,
            streams: HashMap::new(),
            histogram: None,
            last_commit: None,
            is_torn: false,
        })
    }

    /// Stores the masks, in place of any that are there.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if a mask does not have a flag for each pixel.
    pub fn write_masks(&mut self, masks: &PixelMasks) -> Result<()> {
        masks.check()?;
        self.replace("pixel_masks", |writer, path, options| {
            masks.write(writer, path, options.compression)?;
            if options.scipp_units { PixelMasks::describe_for_scipp(writer, path) } else { Ok(()) }
        })
    }

    /// Stores `metadata/metadata_json`, in place of any that is there.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if the text is not JSON.
    pub fn write_metadata_json(&mut self, text: &str) -> Result<()> {
        let parsed = serde_json::from_str::<serde::de::IgnoredAny>(text);
        parsed.map_err(|cause| crate::error::error!(InvalidInput, "the metadata is not JSON: {cause}"))?;
        self.replace("metadata/metadata_json", |writer, path, _| {
            writer.create_dataset(path, &DatasetSpec::of::<String>(&[]))?;
            writer.write(path, &[text])
        })
    }

    /// Stores a copy of any group as `metadata`, in place of any that is there.
    ///
    /// # Errors
    ///
    /// As for [`Writer::copy`], and `Corrupt` if anything in the group would be lost.
    pub fn write_metadata(&mut self, metadata: &Group) -> Result<()> {
        self.replace("metadata", |writer, path, _| copy::object(metadata, writer, path))
    }

    fn replace(
        &mut self,
        name: &str,
        write: impl FnOnce(&mut Writer, &str, &WriterOptions) -> Result<()>,
    ) -> Result<()> {
        let path = format!("{ENTRY}/{name}");
        self.change(|this| {
            if this.writer.exists(&path)? {
                this.writer.unlink(&path)?;
            }
            write(&mut this.writer, &path, &this.options)
        })
    }

    /// Makes a change of several steps, of which none is ever committed without the others.
    pub(super) fn change<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.check_whole()?;
        self.is_torn = true;
        let outcome = work(self)?;
        self.is_torn = false;
        let is_due = |interval| self.last_commit.is_none_or(|last| last.elapsed() >= interval);
        if self.options.commit_interval.is_some_and(is_due) {
            self.commit()?;
        }
        Ok(outcome)
    }

    fn check_whole(&self) -> Result<()> {
        ensure!(
            !self.is_torn,
            InvalidInput,
            "a write failed halfway, so the file stays as it was last committed"
        );
        Ok(())
    }

    /// Makes all that is written so far visible and durable.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if an earlier write failed halfway, and otherwise as for [`Writer::commit`].
    pub fn commit(&mut self) -> Result<()> {
        self.check_whole()?;
        self.writer.commit()?;
        self.last_commit = Some(Instant::now());
        Ok(())
    }

    /// Commits, and gives up the file.
    ///
    /// # Errors
    ///
    /// As for [`commit`](Self::commit).
    pub fn close(self) -> Result<()> {
        self.check_whole()?;
        self.writer.close()
    }
}
