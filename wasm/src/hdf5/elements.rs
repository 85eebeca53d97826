//! The elements of a dataset or an attribute, as JavaScript values or as text.

use h5lite::{Class, Datatype, Element, Error, ErrorKind, File, Result, Value, View};
use labarc_schemas::describe::{conventions, datatype, references, text};
use serde::{Serialize, Serializer};

use super::part::OpenPart;
use crate::host;
use crate::reply::{Array, BigInt, Float, Number};

/// About what one string or [`Value`] takes in memory.
const ITEM_BYTES: usize = 64;
const MAX_SAFE_INTEGER: u64 = (1 << 53) - 1;

#[derive(Serialize)]
pub struct Elements {
    shape: Option<Vec<u64>>,
    r#type: String,
    values: Array,
}

/// `None` for a null dataspace.
pub fn shape(view: &View) -> Result<Option<Vec<u64>>> {
    if let Some(length) = view.shape().iter().find(|&&length| length > MAX_SAFE_INTEGER) {
        let message = format!("an axis of length {length} is more than JavaScript can count");
        return Err(Error::new(ErrorKind::Limit, message).in_object(view.path()));
    }
    Ok((!view.is_null()).then(|| view.shape().to_vec()))
}

pub fn read(file: &File, view: &View) -> Result<Elements> {
    let values = typed(view).unwrap_or_else(|| items(file, view))?;
    Ok(Elements { shape: shape(view)?, r#type: datatype::name(view.datatype()), values })
}

/// The elements in a typed array, if one holds every value of their type.
pub fn typed(view: &View) -> Option<Result<Array>> {
    let datatype = view.datatype();
    let read = match (datatype.class(), datatype.size()) {
        (Class::Float(_), 2 | 4) if datatype.is_ieee_float() => numbers::<f32>,
        (Class::Float(_), 8) if datatype.is_ieee_float() => numbers::<f64>,
        (Class::Integer(layout) | Class::Time(layout) | Class::Bitfield(layout), size @ 1..=8) => {
            let signed = [numbers::<i8>, numbers::<i16>, numbers::<i32>, numbers::<i64>];
            let unsigned = [numbers::<u8>, numbers::<u16>, numbers::<u32>, numbers::<u64>];
            (if layout.signed { signed } else { unsigned })[size.next_power_of_two().ilog2() as usize]
        }
        _ => return None,
    };
    Some(read(view))
}

fn numbers<T: Number + Element>(view: &View) -> Result<Array> {
    let blocks = blocks(view, 0)?;
    let array = Array::of::<T>(view.len())?;
    let mut buffer = Vec::new();
    for block in blocks {
        buffer.resize(block.len() as usize, T::default());
        block.read_into(&mut buffer)?;
        array.append(&buffer);
    }
    Ok(array)
}

fn items(file: &File, view: &View) -> Result<Array> {
    let blocks = blocks(view, ITEM_BYTES)?;
    let array = Array::of_items(view.len())?;
    for block in blocks {
        // Valid text has a fast way. If that fails, the slow one finds the bytes or the error.
        if view.datatype().is_string()
            && let Ok(strings) = block.read_strings()
        {
            array.append_items(&Vec::from_iter(strings.iter()))?;
            continue;
        }
        let values = values(file, &block)?.collect::<Result<Vec<_>>>()?;
        array.append_items(&Vec::from_iter(values.iter().map(|value| Item(value, view.datatype()))))?;
    }
    Ok(array)
}

/// Parts of bounded size. Taking one reports progress.
pub fn blocks(view: &View, element_size: usize) -> Result<impl Iterator<Item = View>> {
    let mut done = 0;
    let total = view.len();
    Ok(view.blocks_of(element_size)?.inspect(move |block| {
        host::progress(done as f64 / total as f64);
        done += block.len();
    }))
}

/// The elements in row-major order, with every reference replaced by the path of its target.
pub fn values(file: &File, view: &View) -> Result<impl Iterator<Item = Result<Value>>> {
    Ok(view.iter::<Value>()?.map(|value| {
        let mut value = value?;
        references::name_all(file, &mut value)?;
        Ok(value)
    }))
}

/// The text of each element, or of each field of each record, cut after `longest` characters.
pub fn cells(part: &OpenPart, longest: Option<usize>) -> Result<Vec<String>> {
    let cell = |value: &Value| text::shorten(bare(value), longest.unwrap_or(usize::MAX));
    if part.is_spelled {
        let width = part.view.shape().last().map_or(1, |&width| width.max(1) as usize);
        return Ok(part
            .view
            .read_bytes()?
            .chunks(width)
            .map(|row| cell(&conventions::spelled(row)))
            .collect());
    }
    let mut cells = Vec::new();
    for value in values(&part.home, &part.view)? {
        match (value?, &part.packing) {
            (Value::Compound(fields), _) => cells.extend(fields.iter().map(|(_, field)| cell(field))),
            (value, Some(packing)) => cells.push(cell(&packing.unpack(&value)?)),
            (value, None) => cells.push(cell(&value)),
        }
    }
    Ok(cells)
}

/// Text needs no quotes in a cell of its own.
pub fn bare(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), Into::into)
}

/// A value with its type, which decides between `number` and `bigint`.
struct Item<'a>(&'a Value, &'a Datatype);

impl Serialize for Item<'_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let mut element = self.1;
        while let Class::Array(inner, _) | Class::Sequence(inner) = element.class() {
            element = inner;
        }
        match self.0 {
            Value::Bool(value) => value.serialize(out),
            Value::Int(_) | Value::UInt(_) | Value::Enum(_, None) if element.size() > 4 => {
                BigInt::new(self.0).serialize(out)
            }
            Value::Enum(_, Some(name)) => out.serialize_str(name),
            Value::Complex(real, imaginary) => {
                out.collect_map([("r", Float(*real)), ("i", Float(*imaginary))])
            }
            Value::Bytes(bytes) | Value::Opaque(bytes) => out.collect_map([("$bytes", bytes)]),
            Value::List(items) => out.collect_seq(items.iter().map(|item| Item(item, element))),
            Value::Compound(values) => {
                let fields = values.iter().zip(element.fields());
                let fields = fields.map(|((name, value), field)| (&**name, Item(value, field.datatype())));
                out.collect_map([("$fields", Vec::from_iter(fields))])
            }
            other => match other.as_f64() {
                Some(number) => Float(number).serialize(out),
                None => bare(other).serialize(out),
            },
        }
    }
}
