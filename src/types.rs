//! The types that can be named on the command line.

use h5lite::{Datatype, StringPadding};

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Type {
    #[value(alias = "text")]
    Str,
    FixedStr,
    Bool,
    I8,
    I16,
    I32,
    I64,
    U8,
    U16,
    U32,
    U64,
    F16,
    F32,
    F64,
}

impl Type {
    /// A fixed string gets room for `length` bytes.
    pub fn datatype(self, length: usize) -> h5lite::Result<Datatype> {
        match self {
            Self::Str => Datatype::of::<String>(),
            // This is how C programs write text, and the only form in which libhdf5 knows a scale's CLASS.
            Self::FixedStr => {
                Ok(Datatype::fixed_ascii(length + 1)?.with_padding(StringPadding::NullTerminated))
            }
            Self::Bool => Datatype::of::<bool>(),
            Self::I8 => Datatype::of::<i8>(),
            Self::I16 => Datatype::of::<i16>(),
            Self::I32 => Datatype::of::<i32>(),
            Self::I64 => Datatype::of::<i64>(),
            Self::U8 => Datatype::of::<u8>(),
            Self::U16 => Datatype::of::<u16>(),
            Self::U32 => Datatype::of::<u32>(),
            Self::U64 => Datatype::of::<u64>(),
            Self::F16 => Ok(Datatype::float16()),
            Self::F32 => Datatype::of::<f32>(),
            Self::F64 => Datatype::of::<f64>(),
        }
    }
}
