//! Stores a table as a compound dataset, or as a matrix.

use arrow_array::RecordBatch;
use arrow_schema::{DataType, Schema};
use h5lite::{Datatype, Slot, Storable, Value};

use super::appender::Appender;
use super::attributes::{self, Surroundings};
use super::target::{self, Target};
use super::{Import, columns, packed};
use crate::Result;
use crate::error::{Located, bail};
use crate::input::{self, Input, TableFile};

/// How many stored bytes are converted at a time. As values they take many times as much.
const BLOCK_BYTES: usize = 1 << 20;

pub(super) fn import_file(input: Input, mut import: Import) -> Result<()> {
    let mut options = import.csv.clone();
    if import.is_matrix && import.existing.is_some() {
        options.default_type = import.existing.clone();
    }
    let file =
        TableFile::open(input, &options, &target::needs(&import), import.limits, &mut import.on_warning)?;
    let around = Surroundings { left_out: file.left_out(), has_names: file.has_names() };
    let (mut appender, target) = start(import, &file.schema, file.rows, &around)?;
    let types = packed::stored_types(&target);
    file.for_each_batch(
        |batch| Ok(prepare(batch, &target, types.as_deref())),
        |prepared| append(prepared, &target, &mut appender),
    )
}

pub(super) fn import_batches(batches: &[RecordBatch], import: Import) -> Result<()> {
    let Some(first) = batches.first() else { bail!(Mismatch, "there is no batch to take the columns from") };
    let columns_of = |batch: &RecordBatch| -> Vec<_> {
        batch
            .schema_ref()
            .fields()
            .iter()
            .map(|field| (field.name().clone(), field.data_type().clone()))
            .collect()
    };
    if let Some(index) = batches.iter().position(|batch| columns_of(batch) != columns_of(first)) {
        bail!(Mismatch, "the batch at index {index} has other columns than the first");
    }
    let (schema, rows) = input::survey(first.schema_ref(), batches.iter().cloned().map(Ok))?;
    let around = Surroundings { left_out: &[], has_names: true };
    let (mut appender, target) = start(import, &schema, rows, &around)?;
    let types = packed::stored_types(&target);
    for batch in batches {
        append(prepare(batch.clone(), &target, types.as_deref()), &target, &mut appender)?;
    }
    Ok(())
}

/// Makes the dataset ready for a table of this schema.
fn start<'a>(
    mut import: Import<'a>,
    schema: &Schema,
    rows: u64,
    around: &Surroundings,
) -> Result<(Appender<'a>, Target)> {
    let target = Target::new(&mut import, schema)?;
    if import.existing.is_some() {
        attributes::expect_same_units(&import, schema, &target)?;
    }
    let mut appender = Appender::start(import, &target.datatype, rows, &target.row_shape)?;
    attributes::write(&mut appender.import, schema, &target, around)?;
    Ok((appender, target))
}

enum Prepared {
    Packed(Vec<u8>),
    Columns(RecordBatch),
}

fn prepare(batch: RecordBatch, target: &Target, types: Option<&[DataType]>) -> Prepared {
    // A large batch is packed later, a block at a time.
    let types = types.filter(|_| batch.num_rows() * target.row_bytes() <= 8 * BLOCK_BYTES);
    match types.and_then(|types| packed::pack(&batch, target, types)) {
        Some(rows) => Prepared::Packed(rows),
        None => Prepared::Columns(batch),
    }
}

fn append(prepared: Prepared, target: &Target, appender: &mut Appender) -> Result<()> {
    let batch = match prepared {
        Prepared::Packed(rows) if rows.is_empty() => return Ok(()),
        Prepared::Packed(rows) => return appender.bytes(&rows, rows.len() / target.datatype.size()),
        Prepared::Columns(batch) => batch,
    };
    let types = packed::stored_types(target);
    let block_rows = BLOCK_BYTES.div_ceil(target.row_bytes());
    for first in (0..batch.num_rows()).step_by(block_rows) {
        let block = batch.slice(first, block_rows.min(batch.num_rows() - first));
        match types.as_ref().and_then(|types| packed::pack(&block, target, types)) {
            Some(rows) => appender.bytes(&rows, rows.len() / target.datatype.size())?,
            None => append_values(&block, target, appender)?,
        }
    }
    Ok(())
}

fn append_values(block: &RecordBatch, target: &Target, appender: &mut Appender) -> Result<()> {
    let mut columns = Vec::new();
    for slot in &target.slots {
        let name = slot.name.as_str();
        let given = columns::values(block.column(slot.column)).at(|| format!("column {name:?}"))?;
        let mut values = Vec::with_capacity(given.len());
        for (index, value) in given.into_iter().enumerate() {
            let place = || format!("row {}: field {name:?}", appender.row_of(index * target.row_elements()));
            values.push(columns::fit(value, &slot.datatype).at(place)?);
        }
        columns.push((name, values));
    }
    let rows = 0..block.num_rows();
    if target.is_matrix() {
        return appender
            .values(rows.flat_map(|index| columns.iter().map(move |(_, values)| values[index].clone())));
    }
    appender.values(rows.map(|index| Row { columns: &columns, index }))
}

struct Row<'a> {
    columns: &'a [(&'a str, Vec<Value>)],
    index: usize,
}

impl Storable for Row<'_> {
    fn datatype() -> h5lite::Result<Datatype> {
        Value::datatype()
    }

    fn store(&self, slot: &mut Slot) -> h5lite::Result<()> {
        slot.fields(self.columns.iter().map(|(name, values)| (*name, &values[self.index] as &dyn Storable)))
    }
}
