//! Guards round Parquet and Arrow, whose decoders trust their input. The command uses them too.

mod faults;
mod pages;
mod parquet;
mod thrift;

pub use self::faults::{CATCH_PANIC, decoding, foreign};
pub use self::parquet::ParquetFile;
