//! Structs that stand for compound elements.

/// Defines a struct that compound elements can be read as and written from.
///
/// Fields are matched by name, in any order. Reading ignores further stored fields; writing must
/// cover them all. `= "name"` gives a stored name that is not a Rust name.
///
/// ```
/// h5lite::compound! {
///     #[derive(Debug, PartialEq)]
///     pub struct Reading {
///         pub sensor: String,
///         pub kelvin: f64 = "temperature (K)",
///     }
/// }
///
/// let datatype = h5lite::Datatype::of::<Reading>()?;
/// assert_eq!(datatype.to_string(), "{sensor:str,temperature (K):f64}");
/// # Ok::<(), h5lite::Error>(())
/// ```
#[macro_export]
macro_rules! compound {
    (@name $field:ident $stored:literal) => { $stored };
    (@name $field:ident) => { stringify!($field).trim_start_matches("r#") };
    (
        $(#[$meta:meta])*
        $visibility:vis struct $name:ident {
            $($(#[$field_meta:meta])* $field_visibility:vis $field:ident: $type:ty $(= $stored:literal)?),* $(,)?
        }
    ) => {
        $(#[$meta])*
        $visibility struct $name {
            $($(#[$field_meta])* $field_visibility $field: $type),*
        }

        impl $crate::Element for $name {
            fn decoder(datatype: &$crate::Datatype) -> $crate::Result<$crate::Decoder<Self>> {
                $(let $field = $crate::Decoder::<$type>::field(datatype, $crate::compound!(@name $field $($stored)?))?;)*
                Ok($crate::Decoder::new(datatype, move |raw| Ok(Self { $($field: $field.decode(raw)?),* })))
            }
        }

        impl $crate::Storable for $name {
            fn datatype() -> $crate::Result<$crate::Datatype> {
                $crate::Datatype::compound([
                    $(($crate::compound!(@name $field $($stored)?), $crate::Datatype::of::<$type>()?)),*
                ])
            }

            fn store(&self, slot: &mut $crate::Slot) -> $crate::Result<()> {
                slot.fields([$(($crate::compound!(@name $field $($stored)?), &self.$field as &dyn $crate::Storable)),*])
            }
        }
    };
}
