//! Values whose type is known only when they arrive, and the columns that hold them.

use std::sync::Arc;

use arrow_array::builder::StringDictionaryBuilder;
use arrow_array::types::Int32Type;
use arrow_array::{
    ArrayRef, BinaryArray, BooleanArray, Float64Array, Int64Array, RecordBatch, StringArray,
    TimestampMicrosecondArray,
};
use arrow_schema::{DataType, SchemaRef};
use chrono::{DateTime, Utc};

use super::layout;
use crate::Result;
use crate::columnar::foreign;
use crate::error::error;

/// A reading, or one value of a device record.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Field {
    /// No value.
    #[default]
    Null,
    /// True or false.
    Bool(bool),
    /// A whole number.
    Int(i64),
    /// Any other number, NaN included.
    Float(f64),
    /// Text.
    Text(String),
    /// Raw bytes.
    Bytes(Vec<u8>),
    /// An instant, kept to the microsecond.
    Time(DateTime<Utc>),
}

macro_rules! from {
    ($($type:ty => $variant:ident),+) => {$(
        impl From<$type> for Field {
            fn from(value: $type) -> Self {
                Self::$variant(value.into())
            }
        }
    )+};
}
from!(bool => Bool, i32 => Int, i64 => Int, f64 => Float, &str => Text, String => Text);
from!(Vec<u8> => Bytes, DateTime<Utc> => Time);

impl<T: Into<Self>> From<Option<T>> for Field {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}

impl Field {
    pub(super) fn data_type(&self) -> DataType {
        match self {
            Self::Null => DataType::Null,
            Self::Bool(_) => DataType::Boolean,
            Self::Int(_) => DataType::Int64,
            Self::Float(_) => DataType::Float64,
            Self::Text(_) => DataType::Utf8,
            Self::Bytes(_) => DataType::Binary,
            Self::Time(_) => layout::timestamp(),
        }
    }

    /// Whether a column of this type can hold it with no loss.
    pub(super) fn fits(&self, column: &DataType) -> bool {
        match (self, column) {
            (Self::Null, _) | (Self::Text(_), DataType::Dictionary(..)) => true,
            (Self::Bool(_) | Self::Int(_) | Self::Float(_), DataType::Utf8) => true,
            (_, DataType::Int64) => self.to_int().is_some(),
            (_, DataType::Float64) => self.to_float().is_some(),
            _ => self.data_type() == *column,
        }
    }

    pub(super) fn to_float(&self) -> Option<f64> {
        match *self {
            Self::Bool(value) => Some(value.into()),
            Self::Int(value) => Some(value as f64).filter(|&float| float as i128 == value.into()),
            Self::Float(value) => Some(value),
            _ => None,
        }
    }

    fn to_int(&self) -> Option<i64> {
        match *self {
            Self::Bool(value) => Some(value.into()),
            Self::Int(value) => Some(value),
            Self::Float(value) if value.fract() == 0.0 => (value as i128).try_into().ok(),
            _ => None,
        }
    }

    /// For a message.
    pub(super) fn shown(&self) -> String {
        match self {
            Self::Null => "null".into(),
            Self::Bool(value) => value.to_string(),
            Self::Text(text) => format!("the text {:?}", format!("{text:.60}")),
            Self::Bytes(_) => "bytes".into(),
            Self::Time(_) => "a time".into(),
            number => number.to_text().unwrap_or_default().into(),
        }
    }

    /// Booleans are spelled as in Python.
    fn to_text(&self) -> Option<std::borrow::Cow<'_, str>> {
        Some(match self {
            Self::Text(text) => text.into(),
            Self::Bool(value) => if *value { "True" } else { "False" }.into(),
            Self::Int(value) => value.to_string().into(),
            Self::Float(value) => format!("{value:?}").to_lowercase().into(),
            _ => return None,
        })
    }
}

/// The type of a column that has values of both types, if there is one.
pub(super) fn widen(a: &DataType, b: &DataType) -> Option<DataType> {
    const LADDER: [DataType; 4] = [DataType::Boolean, DataType::Int64, DataType::Float64, DataType::Utf8];
    let rung = |of| LADDER.iter().position(|step| step == of);
    match (a, b) {
        (DataType::Null, other) | (other, DataType::Null) => Some(other.clone()),
        _ if a == b => Some(a.clone()),
        _ => Some(LADDER[rung(a)?.max(rung(b)?)].clone()),
    }
}

/// A row that is shorter than the schema ends in nulls.
pub(super) fn batch(schema: &SchemaRef, rows: &[Vec<Field>]) -> Result<RecordBatch> {
    let columns = schema.fields().iter().enumerate().map(|(index, field)| {
        let values = rows.iter().map(|row| row.get(index).unwrap_or(&Field::Null));
        match values.clone().find(|value| !value.fits(field.data_type())) {
            Some(value) => {
                Err(error!(Conversion, "the column {} cannot hold {}", field.name(), value.shown()))
            }
            None => Ok(column(field.data_type(), values)),
        }
    });
    RecordBatch::try_new(schema.clone(), columns.collect::<Result<_>>()?).map_err(foreign)
}

fn column<'a>(data_type: &DataType, values: impl Iterator<Item = &'a Field>) -> ArrayRef {
    macro_rules! pick {
        ($variant:ident($name:ident) => $value:expr) => {
            values.map(|value| if let Field::$variant($name) = value { Some($value) } else { None })
        };
    }
    match data_type {
        DataType::Boolean => Arc::new(BooleanArray::from_iter(pick!(Bool(value) => *value))),
        DataType::Int64 => Arc::new(Int64Array::from_iter(values.map(Field::to_int))),
        DataType::Float64 => Arc::new(Float64Array::from_iter(values.map(Field::to_float))),
        DataType::Binary => Arc::new(BinaryArray::from_iter(pick!(Bytes(bytes) => bytes))),
        DataType::Timestamp(..) => {
            let micros = TimestampMicrosecondArray::from_iter(pick!(Time(time) => time.timestamp_micros()));
            Arc::new(micros.with_data_type(data_type.clone()))
        }
        DataType::Dictionary(..) => {
            let mut labels = StringDictionaryBuilder::<Int32Type>::new();
            labels.extend(values.map(Field::to_text));
            Arc::new(labels.finish())
        }
        _ => Arc::new(StringArray::from_iter(values.map(Field::to_text))),
    }
}
