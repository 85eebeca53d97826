//! The complex numbers of the `num-complex` crate as elements.

use num_complex::Complex;

use super::element::{Decoder, Element, mismatch};
use super::slot::Slot;
use super::storable::Storable;
use crate::datatype::{Class, Datatype};
use crate::error::Result;

/// The names that h5py gives the parts.
const REAL: &str = "r";
const IMAGINARY: &str = "i";

/// Reads h5py's compound of `r` and `i`, and the complex class of HDF5 2.0.
impl<T: Element> Element for Complex<T> {
    fn decoder(datatype: &Datatype) -> Result<Decoder<Self>> {
        let (real, imaginary) = match &datatype.class {
            Class::Complex(part) => {
                (Decoder::<T>::part(datatype, part, 0)?, Decoder::<T>::part(datatype, part, part.size)?)
            }
            Class::Compound(fields) if fields.len() == 2 => {
                (Decoder::field(datatype, REAL)?, Decoder::field(datatype, IMAGINARY)?)
            }
            _ => return Err(mismatch(datatype, "a complex number")),
        };
        Ok(Decoder::new(datatype, move |raw| Ok(Self::new(real.decode(raw)?, imaginary.decode(raw)?))))
    }
}

/// Its own datatype is h5py's compound of `r` and `i`, which every release of libhdf5 reads.
impl<T: Storable> Storable for Complex<T> {
    fn datatype() -> Result<Datatype> {
        Datatype::compound([(REAL, T::datatype()?), (IMAGINARY, T::datatype()?)])
    }

    fn store(&self, slot: &mut Slot) -> Result<()> {
        match slot.datatype.class {
            Class::Complex(_) => slot.list(&[&self.re, &self.im]),
            _ => slot.fields([(REAL, &self.re as &dyn Storable), (IMAGINARY, &self.im)]),
        }
    }
}
