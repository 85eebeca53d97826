//! Finds floats with more digits or range than an `f64` has.

use h5lite::{Class, Datatype, Decoder, Element, ErrorKind, Result, View};

use super::contains;
use crate::Error;

pub(super) fn check(view: &View) -> crate::Result<()> {
    if !contains(view.datatype(), is_unusual_float) {
        return Ok(());
    }
    for element in view.iter::<Exact>()? {
        if let Err(error) = element {
            return Err(match error.kind() {
                ErrorKind::Conversion => Error::caused_by(crate::ErrorKind::InexactFloat, error),
                _ => error.into(),
            });
        }
    }
    Ok(())
}

fn is_unusual_float(datatype: &Datatype) -> bool {
    matches!(datatype.class(), Class::Float(_)) && !datatype.is_ieee_float()
}

/// An element that decodes only if all its floats fit an `f64`.
struct Exact;

impl Element for Exact {
    fn decoder(datatype: &Datatype) -> Result<Decoder<Self>> {
        match datatype.class() {
            Class::Float(_) => if_decodes_as::<f64>(datatype),
            Class::Array(..) | Class::Sequence(_) | Class::Complex(_) => if_decodes_as::<Vec<Self>>(datatype),
            _ => {
                let fields = datatype.fields().iter().map(|field| Decoder::field(datatype, &field.name()));
                let fields: Vec<Decoder<Self>> = fields.collect::<Result<_>>()?;
                Ok(Decoder::new(datatype, move |raw| {
                    for field in &fields {
                        field.decode(raw)?;
                    }
                    Ok(Self)
                }))
            }
        }
    }
}

fn if_decodes_as<T: Element>(datatype: &Datatype) -> Result<Decoder<Exact>> {
    let decoder = T::decoder(datatype)?;
    Ok(Decoder::new(datatype, move |raw| decoder.decode(raw).map(|_| Exact)))
}
