//! Gathers the elements of a variable into Arrow arrays.

use std::sync::Arc;
use std::{mem, vec};

use arrow_array::cast::AsArray;
use arrow_array::{ArrayRef, ArrowPrimitiveType, PrimitiveArray, TimestampNanosecondArray, types};
use arrow_cast::parse::Parser;
use arrow_schema::DataType;
use h5lite::{Element, Value, View};

use super::{convert, schema};
use crate::Result;
use crate::data::{Values, Variable};
use crate::error::error;

/// What a number costs in memory, with the levels and indices that Parquet keeps beside it.
const NUMBER_BYTES: usize = 16;

pub trait Column {
    /// Reads `count` more elements, and returns about how many bytes they take.
    fn gather(&mut self, count: usize) -> Result<usize>;

    /// The elements gathered since the last call.
    fn take(&mut self) -> Result<ArrayRef>;
}

pub fn new(variable: &Variable) -> Result<Box<dyn Column + '_>> {
    let anything = |data_type| Ok(Anything { data_type, values: variable.values()?, gathered: Vec::new() });
    if let Some(data_type) = schema::moment_type(variable) {
        return anything(DataType::Utf8).map(|texts| Box::new(Moments { texts, data_type }) as _);
    }
    match schema::data_type(variable.datatype())? {
        data_type if !variable.is_as_stored() => Ok(Box::new(anything(data_type)?)),
        DataType::Int8 => numbers::<types::Int8Type>(variable),
        DataType::Int16 => numbers::<types::Int16Type>(variable),
        DataType::Int32 => numbers::<types::Int32Type>(variable),
        DataType::Int64 => numbers::<types::Int64Type>(variable),
        DataType::UInt8 => numbers::<types::UInt8Type>(variable),
        DataType::UInt16 => numbers::<types::UInt16Type>(variable),
        DataType::UInt32 => numbers::<types::UInt32Type>(variable),
        DataType::UInt64 => numbers::<types::UInt64Type>(variable),
        DataType::Float32 => numbers::<types::Float32Type>(variable),
        DataType::Float64 => numbers::<types::Float64Type>(variable),
        data_type => Ok(Box::new(anything(data_type)?)),
    }
}

fn numbers<T: ArrowPrimitiveType<Native: Element>>(variable: &Variable) -> Result<Box<dyn Column + '_>> {
    let blocks = Box::new(variable.blocks()?);
    Ok(Box::new(Numbers::<T> { blocks, block: vec::IntoIter::default(), gathered: Vec::new() }))
}

/// The fast way, for the types that hold nearly all large data.
struct Numbers<'a, T: ArrowPrimitiveType> {
    blocks: Box<dyn Iterator<Item = View> + 'a>,
    block: vec::IntoIter<T::Native>,
    gathered: Vec<T::Native>,
}

impl<T: ArrowPrimitiveType<Native: Element>> Column for Numbers<'_, T> {
    fn gather(&mut self, count: usize) -> Result<usize> {
        let mut missing = count;
        while missing > self.block.len() {
            missing -= self.block.len();
            // Taking the block frees it before the next is read.
            self.gathered.extend(mem::take(&mut self.block));
            let next = self.blocks.next().ok_or_else(|| error!(Malformed, "the elements end early"))?;
            self.block = next.read()?.into_iter();
        }
        self.gathered.extend(self.block.by_ref().take(missing));
        Ok(count * NUMBER_BYTES)
    }

    fn take(&mut self) -> Result<ArrayRef> {
        Ok(Arc::new(PrimitiveArray::<T>::from_iter_values(self.gathered.drain(..))))
    }
}

/// The way through [`Value`], for every other type.
struct Anything<'a> {
    data_type: DataType,
    values: Values<'a>,
    gathered: Vec<Value>,
}

impl Column for Anything<'_> {
    fn gather(&mut self, count: usize) -> Result<usize> {
        let start = self.gathered.len();
        for _ in 0..count {
            self.gathered.push(self.values.pull()?);
        }
        Ok(self.gathered[start..].iter().map(memory).sum())
    }

    fn take(&mut self) -> Result<ArrayRef> {
        convert::array(&self.data_type, &mem::take(&mut self.gathered).iter().collect::<Vec<_>>())
    }
}

/// Moments come as text, and Arrow has a type for them.
struct Moments<'a> {
    texts: Anything<'a>,
    data_type: DataType,
}

impl Column for Moments<'_> {
    fn gather(&mut self, count: usize) -> Result<usize> {
        self.texts.gather(count)
    }

    fn take(&mut self) -> Result<ArrayRef> {
        let texts = self.texts.take()?;
        let moments =
            texts.as_string::<i32>().iter().map(|text| types::TimestampNanosecondType::parse(text?));
        Ok(Arc::new(TimestampNanosecondArray::from_iter(moments).with_data_type(self.data_type.clone())))
    }
}

fn memory(value: &Value) -> usize {
    size_of::<Value>()
        + match value {
            Value::String(text) => text.len(),
            Value::Bytes(bytes) | Value::Opaque(bytes) => bytes.len(),
            Value::List(items) => items.iter().map(memory).sum(),
            Value::Compound(fields) => fields.iter().map(|(_, field)| memory(field)).sum(),
            _ => 0,
        }
}
