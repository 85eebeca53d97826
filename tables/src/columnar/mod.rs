//! Guards round Parquet and Arrow files, whose decoders trust their input, and casts of their columns.
//!
//! The guards' errors are h5lite's, as run bundles pass them on unchanged.

mod cast;
mod faults;
#[cfg(feature = "convert")]
pub(crate) mod ipc;
mod ipc_sizes;
mod pages;
mod parquet;
mod thrift;

pub use self::cast::{cast, cast_batch};
pub use self::faults::{CATCH_PANIC, decoding, foreign};
pub use self::ipc_sizes::SizeCheck;
pub use self::parquet::ParquetFile;

#[cfg(feature = "convert")]
pub(crate) type GuardedBatches = Box<dyn Iterator<Item = h5lite::Result<arrow_array::RecordBatch>>>;
