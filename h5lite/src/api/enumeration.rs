//! Rust enums that stand for HDF5's.

use std::collections::BTreeMap;

use super::element::{Decoder, Element, mismatch};
use crate::datatype::{Class, Datatype};
use crate::error::{Result, error};

/// Defines an enum that elements of an enum type can be read as and written from, also as a field of a
/// [`compound!`](crate::compound).
///
/// As in libhdf5, variants are matched by name, so a file may number them in another way. The numbers here
/// are those of a new dataset. `=> "name"` gives a stored name that is not the Rust name. Reading an
/// element whose name is not among the variants is an error.
///
/// ```
/// h5lite::enumeration! {
///     #[derive(Debug, PartialEq)]
///     pub enum Shutter: u8 {
///         Closed = 0,
///         HalfOpen = 5 => "half open",
///     }
/// }
///
/// let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
/// writer.create_dataset_from("shutter", &[Shutter::HalfOpen, Shutter::Closed])?;
/// writer.commit()?;
///
/// let shutter = writer.snapshot()?.dataset("shutter")?;
/// assert_eq!(shutter.read::<Shutter>()?, [Shutter::HalfOpen, Shutter::Closed]);
/// assert_eq!(shutter.read::<u8>()?, [5, 0]);
/// # Ok::<(), h5lite::Error>(())
/// ```
#[macro_export]
macro_rules! enumeration {
    (@name $variant:ident $stored:literal) => { $stored };
    (@name $variant:ident) => { stringify!($variant).trim_start_matches("r#") };
    (
        $(#[$meta:meta])*
        $visibility:vis enum $name:ident: $base:ident {
            $($(#[$variant_meta:meta])* $variant:ident $(= $value:expr)? $(=> $stored:literal)?),+ $(,)?
        }
    ) => {
        $(#[$meta])*
        #[repr($base)]
        $visibility enum $name {
            $($(#[$variant_meta])* $variant $(= $value)?),+
        }

        impl $crate::Element for $name {
            fn decoder(datatype: &$crate::Datatype) -> $crate::Result<$crate::Decoder<Self>> {
                $crate::Decoder::variants(
                    datatype,
                    &[$(($crate::enumeration!(@name $variant $($stored)?), || Self::$variant)),+],
                )
            }
        }

        impl $crate::Storable for $name {
            fn datatype() -> $crate::Result<$crate::Datatype> {
                $crate::Datatype::enumeration(
                    $crate::Datatype::of::<$base>()?,
                    [$(($crate::enumeration!(@name $variant $($stored)?), Self::$variant as i128)),+],
                )
            }

            fn store(&self, slot: &mut $crate::Slot) -> $crate::Result<()> {
                let name: &str = match self {
                    $(Self::$variant => $crate::enumeration!(@name $variant $($stored)?)),+
                };
                $crate::Storable::store(&name, slot)
            }
        }
    };
}

/// The stored name of a variant, and what makes it.
type Variant<'a, T> = (&'a str, fn() -> T);

impl<T: 'static> Decoder<T> {
    /// A decoder that makes a variant from each name of an enum type, for [`enumeration!`].
    #[doc(hidden)]
    pub fn variants(datatype: &Datatype, variants: &[Variant<T>]) -> Result<Self> {
        let Class::Enum(_, stored) = &datatype.class else { return Err(mismatch(datatype, "an enum")) };
        let mut by_value = BTreeMap::new();
        for variant in stored {
            let known = variants.iter().find(|(name, _)| name.as_bytes() == variant.name);
            by_value.insert(
                variant.value,
                known.map(|(_, make)| *make).ok_or_else(|| variant.name().into_owned()),
            );
        }
        let number = i128::decoder(datatype)?;
        Ok(Self::new(datatype, move |raw| {
            let value = number.decode(raw)?;
            match by_value.get(&value) {
                Some(Ok(make)) => Ok(make()),
                Some(Err(name)) => {
                    Err(error!(Conversion(InexactValue), "the enum has no variant for {name:?}"))
                }
                None => Err(error!(Conversion(InexactValue), "the value {value} has no name")),
            }
        }))
    }
}
