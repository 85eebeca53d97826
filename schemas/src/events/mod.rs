//! rustpix's NeXus files of neutron events and their histograms, in all three [`Layout`]s.
//!
//! Whatever the layout, [`Events`] are Arrow record batches with these columns, as far as the file
//! has them. Any other column of numbers is read and written as it is.
//!
//! | Column | Type | Units |
//! |---|---|---|
//! | `x`, `y` | `u16` | `pixel` |
//! | `tof`, `timestamp` | `u64`; `i64` in a group of [`Layout::Other`] that may be negative | `ns` |
//! | `tot` | `u16` | `tick`, of 25 ns |
//! | `x_subpixel`, `y_subpixel` | `f64` | `pixel` |
//! | `chip_id`, `cluster_id`, `n_hits`, `event`, `event_id` | as stored | |
//! | Values of a pulse, such as `period_number` | as stored, once for each event | |
//!
//! Whatever reads can fail with one of h5lite's [read errors](crate::ErrorKind), and whatever writes as
//! an [`h5lite::Writer`] can. The `# Errors` section of a method lists what it adds to those.
//!
//! ```
//! use arrow_array::record_batch;
//! use labarc_schemas::events::*;
//!
//! # let folder = tempfile::tempdir()?;
//! # let run = folder.path().join("run.h5");
//! # let binned = folder.path().join("binned.h5");
//! let mut options = WriterOptions::default();
//! options.conversion = Conversion::new(Some(25.0), Some(0.0));
//! let mut writer = NeutronWriter::create(&run, options.clone())?;
//! let hits = record_batch!(
//!     ("x", UInt16, [0, 1, 1]),
//!     ("y", UInt16, [0, 0, 0]),
//!     ("tof", UInt64, [250, 1_000_000, 1_500_000]),
//!     ("timestamp", UInt64, [250, 1_000_000, 18_166_675])
//! )?;
//! writer.append(Stream::Hits, &hits)?;
//! writer.close()?;
//!
//! let hits = NeutronFile::open(&run)?.events("hits")?.expect("they were just written");
//! assert_eq!(hits.rows(1..).select(&["tof"])?.batches()?.next().unwrap()?.num_rows(), 2);
//! assert!(hits.column("tot")?.is_none());
//!
//! let binning = Binning::new(TofBins::new(500_000..2_500_000, 2)?, Size::new(2, 1));
//! let mut writer = NeutronWriter::create(&binned, options)?;
//! let tally = writer.bin_events(&[(0.0, hits)], &binning, |_, _| ())?;
//! writer.close()?;
//! assert_eq!((tally.counted, tally.outside_range), (2, 1));
//!
//! let histogram = NeutronFile::open(&binned)?.histogram()?.expect("it was just written");
//! assert_eq!(histogram.read([0..1, 0..2, 0..1, 1..2])?, [1, 1]);
//! assert_eq!(histogram.energy_ev().unwrap()[0], 3.2668984931501632);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod axes;
mod bins;
mod blocks;
mod contract;
mod conversion;
mod convert;
mod count;
mod counters;
mod exposure;
#[cfg(feature = "frames")]
mod frames;
mod masks;
mod numbers;
mod read;
mod run;
mod rustpix_table;
mod sum;
mod survey;
mod units;
mod venus;
mod verify;
mod write;

pub use axes::{Axes, Axis, Region, Size};
pub use bins::TofBins;
pub use contract::{Layout, Stream};
pub use conversion::Conversion;
pub use count::{Binning, Tally};
pub use exposure::Exposure;
pub use masks::PixelMasks;
pub use read::batches::Batches;
pub use read::file::NeutronFile;
pub(crate) use read::find::is_neutron_file;
pub use read::group::Events;
pub use read::histogram::Histogram;
pub use run::Run;
pub use rustpix_table::RustpixTable;
pub use survey::Extent;
pub(crate) use verify::verify;
pub use write::{NeutronWriter, WriterOptions};
