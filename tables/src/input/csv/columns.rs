//! Turns the cells of a column into an Arrow array of its type.

use std::collections::HashMap;
use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_array::builder::{BooleanBuilder, Float64Builder, Int64Builder, StringBuilder, UInt64Builder};
use arrow_schema::{DataType, Field};
use h5lite::{Class, Datatype};

use super::{CsvOptions, plain};
use crate::Result;
use crate::error::{bail, error};
use crate::parse::{self, DecimalMark, Precision};

#[derive(Clone, Copy)]
pub enum ColumnType {
    Boolean,
    Signed,
    Unsigned,
    Float(Precision),
    Text,
}

impl ColumnType {
    /// How text is read for a field of this type.
    pub fn of(datatype: &Datatype) -> Self {
        match datatype.class() {
            _ if datatype.is_bool() => Self::Boolean,
            Class::Integer(layout) | Class::Time(layout) if layout.signed => Self::Signed,
            Class::Integer(_) | Class::Bitfield(_) => Self::Unsigned,
            Class::Float(_) => Self::Float(Precision::of(datatype)),
            _ => Self::Text,
        }
    }
}

pub struct Column {
    pub name: String,
    pub units: Option<String>,
    /// Its place in a row.
    pub index: usize,
    pub kind: ColumnType,
    pub mark: DecimalMark,
    pub lacks_values: bool,
}

pub enum Builder {
    Boolean(BooleanBuilder),
    Signed(Int64Builder),
    Unsigned(UInt64Builder),
    Float(Float64Builder, Precision),
    Text(StringBuilder),
}

impl Builder {
    pub fn finish(self) -> ArrayRef {
        match self {
            Self::Boolean(mut builder) => Arc::new(builder.finish()),
            Self::Signed(mut builder) => Arc::new(builder.finish()),
            Self::Unsigned(mut builder) => Arc::new(builder.finish()),
            Self::Float(mut builder, _) => Arc::new(builder.finish()),
            Self::Text(mut builder) => Arc::new(builder.finish()),
        }
    }
}

impl Column {
    pub fn field(&self) -> Field {
        let data_type = match self.kind {
            ColumnType::Boolean => DataType::Boolean,
            ColumnType::Signed => DataType::Int64,
            ColumnType::Unsigned => DataType::UInt64,
            ColumnType::Float(_) => DataType::Float64,
            ColumnType::Text => DataType::Utf8,
        };
        let metadata = HashMap::from_iter(self.units.clone().map(|units| ("units".to_owned(), units)));
        Field::new(&self.name, data_type, self.lacks_values).with_metadata(metadata)
    }

    pub fn builder(&self, rows: usize) -> Builder {
        match self.kind {
            ColumnType::Boolean => Builder::Boolean(BooleanBuilder::with_capacity(rows)),
            ColumnType::Signed => Builder::Signed(Int64Builder::with_capacity(rows)),
            ColumnType::Unsigned => Builder::Unsigned(UInt64Builder::with_capacity(rows)),
            ColumnType::Float(precision) => Builder::Float(Float64Builder::with_capacity(rows), precision),
            ColumnType::Text => Builder::Text(StringBuilder::with_capacity(rows, rows)),
        }
    }

    /// Most cells are spelled as Rust spells numbers, so that is tried first.
    #[inline]
    pub fn add(&self, builder: &mut Builder, cell: &str, options: &CsvOptions) -> Result<()> {
        let is_plain = options.missing_words.is_empty();
        match builder {
            Builder::Signed(builder) => match cell.parse() {
                Ok(value) if is_plain => builder.append_value(value),
                _ => builder.append_option(self.value(cell, options, integer)?),
            },
            Builder::Unsigned(builder) => match cell.parse() {
                Ok(value) if is_plain => builder.append_value(value),
                _ => builder.append_option(self.value(cell, options, integer)?),
            },
            Builder::Float(builder, precision) => match self.plain_float(cell, *precision) {
                Some(value) if is_plain => builder.append_value(value),
                _ => builder.append_option(self.value(cell, options, |text| parse::float(text, *precision))?),
            },
            Builder::Boolean(builder) => builder.append_option(self.value(cell, options, parse::boolean)?),
            Builder::Text(builder) => builder.append_value(cell),
        }
        Ok(())
    }

    #[inline]
    fn plain_float(&self, cell: &str, precision: Precision) -> Option<f64> {
        let Precision::Double = precision else { return None };
        if let Some(value) = plain::short_decimal(cell, self.mark) {
            return Some(value);
        }
        let value: f64 = match self.mark {
            DecimalMark::Point => cell.parse().ok()?,
            DecimalMark::Comma => {
                let mut buffer = [0; 32];
                let respelled = buffer.get_mut(..cell.len())?;
                for (new, old) in respelled.iter_mut().zip(cell.bytes()) {
                    *new = match old {
                        b',' => b'.',
                        b'.' => return None,
                        _ => old,
                    };
                }
                str::from_utf8(respelled).ok()?.parse().ok()?
            }
        };
        // A larger one may be an integer that was rounded, or have overflowed.
        (value.abs() < parse::EXACT_INTEGERS).then_some(value)
    }

    fn value<T>(
        &self,
        cell: &str,
        options: &CsvOptions,
        convert: impl Fn(&str) -> Result<T>,
    ) -> Result<Option<T>> {
        if options.means_missing(cell) {
            return Ok(None);
        }
        match self.mark.normalize(cell) {
            Some(number) => convert(&number).map(Some),
            None if matches!(self.kind, ColumnType::Boolean) => convert(cell).map(Some),
            None => bail!(Mismatch, "it is not a number with the decimal mark {:?}", self.mark.signs().0),
        }
    }
}

fn integer<T: TryFrom<i128>>(text: &str) -> Result<T> {
    parse::integer(text)?.try_into().map_err(|_| error!(Mismatch, "it is out of range"))
}
