//! Makes an SQLite database of one table from Arrow batches, many times faster than `INSERT` could.
//!
//! The structures are those of "Database File Format" in SQLite's documentation.

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type, TimestampMicrosecondType};
use arrow_array::{Array, ArrayRef, RecordBatch};
use arrow_schema::{DataType, Schema};

use crate::Result;
use crate::bundle::{layout, time};
use crate::columnar::{cast, foreign};

const PAGE: usize = 4096;
const FILE_HEADER: usize = 100;
const LEAF: u8 = 13;
const INTERIOR: u8 = 5;
/// How much of a payload a leaf keeps at most, and at least if the rest goes to overflow pages.
const MAX_LOCAL: usize = PAGE - 35;
const MIN_LOCAL: usize = (PAGE - 12) * 32 / 255 - 23;
/// The cell of a child takes up to 13 bytes, and its pointer two.
const MAX_CHILDREN: usize = (PAGE - 12) / 15;

/// The bytes of a database whose table `name` has these rows. NaN becomes NULL, as it does in SQLite.
pub(in crate::bundle) fn database(
    name: &str,
    schema: &Schema,
    batches: impl Iterator<Item = Result<RecordBatch>>,
) -> Result<Vec<u8>> {
    let mut file = Pages(vec![0; PAGE]);
    let mut children = Vec::new();
    let mut leaf = Cells::default();
    let mut row_id = 0;
    let mut record = Record::default();
    for batch in batches {
        let batch = batch?;
        let columns = batch.columns().iter().map(simplified).collect::<Result<Vec<_>>>()?;
        for row in 0..batch.num_rows() {
            for column in &columns {
                record.push(column, row);
            }
            let cell = file.leaf_cell(row_id + 1, &record.finish());
            if !leaf.has_room_for(&cell) {
                children.push((file.add(&std::mem::take(&mut leaf), None), row_id));
            }
            leaf.push(&cell);
            row_id += 1;
        }
    }
    children.push((file.add(&leaf, None), row_id));
    while children.len() > 1 {
        // Equal shares leave no page with a single child.
        let share = children.len().div_ceil(children.len().div_ceil(MAX_CHILDREN));
        children = children.chunks(share).map(|children| file.add_interior(children)).collect();
    }
    file.finish(name, schema, children[0].0);
    Ok(file.0)
}

fn sql_type(data_type: &DataType) -> &'static str {
    match data_type {
        DataType::Dictionary(_, values) => sql_type(values),
        _ if data_type.is_integer() || *data_type == DataType::Boolean => "INTEGER",
        _ if data_type.is_floating() => "REAL",
        DataType::Binary | DataType::LargeBinary => "BLOB",
        _ => "TEXT",
    }
}

/// The column in one of the few types that [`Record::push`] knows.
fn simplified(column: &ArrayRef) -> Result<ArrayRef> {
    let data_type = match sql_type(column.data_type()) {
        _ if *column.data_type() == layout::timestamp() => layout::timestamp(),
        "INTEGER" => DataType::Int64,
        "REAL" => DataType::Float64,
        "BLOB" => DataType::Binary,
        _ => DataType::Utf8,
    };
    cast(column, &data_type).map_err(foreign)
}

fn push_varint(bytes: &mut Vec<u8>, number: u64) {
    // No number here needs the ninth byte, which has another form.
    let groups = (u64::BITS - number.leading_zeros()).div_ceil(7).max(1);
    for group in (0..groups).rev() {
        bytes.push((number >> (7 * group)) as u8 & 0x7f | if group > 0 { 0x80 } else { 0 });
    }
}

/// The values of one row, each with its serial type.
#[derive(Default)]
struct Record {
    types: Vec<u8>,
    values: Vec<u8>,
}

impl Record {
    fn push(&mut self, column: &ArrayRef, row: usize) {
        match column.data_type() {
            _ if column.is_null(row) => self.types.push(0),
            DataType::Int64 => self.push_integer(column.as_primitive::<Int64Type>().value(row)),
            DataType::Float64 => match column.as_primitive::<Float64Type>().value(row) {
                value if value.is_nan() => self.types.push(0),
                value => self.push_value(7, &value.to_be_bytes()),
            },
            DataType::Binary => {
                let bytes = column.as_binary::<i32>().value(row);
                self.push_value(12 + 2 * bytes.len() as u64, bytes);
            }
            DataType::Utf8 => self.push_text(column.as_string::<i32>().value(row)),
            // Times are spelled as in the tables of events and status, so that they can be compared.
            _ => match chrono::DateTime::from_timestamp_micros(
                column.as_primitive::<TimestampMicrosecondType>().value(row),
            ) {
                Some(moment) => self.push_text(&time::format_with_offset(&moment)),
                None => self.types.push(0),
            },
        }
    }

    fn push_value(&mut self, serial_type: u64, bytes: &[u8]) {
        push_varint(&mut self.types, serial_type);
        self.values.extend_from_slice(bytes);
    }

    fn push_integer(&mut self, value: i64) {
        self.push_value(6, &value.to_be_bytes());
    }

    fn push_text(&mut self, text: &str) {
        self.push_value(13 + 2 * text.len() as u64, text.as_bytes());
    }

    fn finish(&mut self) -> Vec<u8> {
        // The size of the header counts its own bytes too.
        let own_bytes = (1..).find(|bytes| self.types.len() + bytes < 1 << (7 * bytes)).unwrap_or(1);
        let mut payload = Vec::with_capacity(own_bytes + self.types.len() + self.values.len());
        push_varint(&mut payload, (self.types.len() + own_bytes) as u64);
        payload.append(&mut self.types);
        payload.append(&mut self.values);
        payload
    }
}

/// The cells of one page.
#[derive(Default)]
struct Cells {
    bytes: Vec<u8>,
    starts: Vec<usize>,
}

impl Cells {
    fn has_room_for(&self, cell: &[u8]) -> bool {
        8 + 2 * (self.starts.len() + 1) + self.bytes.len() + cell.len() <= PAGE
    }

    fn push(&mut self, cell: &[u8]) {
        self.starts.push(self.bytes.len());
        self.bytes.extend_from_slice(cell);
    }

    /// Fills a page whose own header starts at `header`. Only an interior page has a `last_child`.
    fn write(&self, page: &mut [u8], header: usize, last_child: Option<u32>) {
        let content = PAGE - self.bytes.len();
        let mut start = vec![if last_child.is_some() { INTERIOR } else { LEAF }, 0, 0];
        start.extend((self.starts.len() as u16).to_be_bytes());
        start.extend((content as u16).to_be_bytes());
        start.push(0);
        start.extend(last_child.into_iter().flat_map(u32::to_be_bytes));
        start.extend(self.starts.iter().flat_map(|start| ((content + start) as u16).to_be_bytes()));
        page[header..][..start.len()].copy_from_slice(&start);
        page[content..].copy_from_slice(&self.bytes);
    }
}

struct Pages(Vec<u8>);

impl Pages {
    fn count(&self) -> u32 {
        (self.0.len() / PAGE) as u32
    }

    fn new_page(&mut self) -> &mut [u8] {
        let start = self.0.len();
        self.0.resize(start + PAGE, 0);
        &mut self.0[start..]
    }

    /// Returns the number of the new page.
    fn add(&mut self, cells: &Cells, last_child: Option<u32>) -> u32 {
        cells.write(self.new_page(), 0, last_child);
        self.count()
    }

    /// Each child comes with its last row id, and so does the result.
    fn add_interior(&mut self, children: &[(u32, u64)]) -> (u32, u64) {
        let (last_child, last_id) = children[children.len() - 1];
        let mut cells = Cells::default();
        for &(child, row_id) in &children[..children.len() - 1] {
            let mut cell = child.to_be_bytes().to_vec();
            push_varint(&mut cell, row_id);
            cells.push(&cell);
        }
        (self.add(&cells, Some(last_child)), last_id)
    }

    /// Also adds the overflow pages that the payload needs.
    fn leaf_cell(&mut self, row_id: u64, payload: &[u8]) -> Vec<u8> {
        let (local, rest) = payload.split_at(local_bytes(payload.len()));
        let mut cell = Vec::with_capacity(local.len() + 16);
        push_varint(&mut cell, payload.len() as u64);
        push_varint(&mut cell, row_id);
        cell.extend_from_slice(local);
        let mut parts = rest.chunks(PAGE - 4).peekable();
        if parts.peek().is_some() {
            cell.extend((self.count() + 1).to_be_bytes());
        }
        while let Some(part) = parts.next() {
            let next = if parts.peek().is_some() { self.count() + 2 } else { 0 };
            let page = self.new_page();
            page[..4].copy_from_slice(&next.to_be_bytes());
            page[4..][..part.len()].copy_from_slice(part);
        }
        cell
    }

    /// Writes the first page: the header of the file, and the schema.
    fn finish(&mut self, name: &str, schema: &Schema, root: u32) {
        let quoted = |name: &str| format!("\"{}\"", name.replace('"', "\"\""));
        let columns =
            schema.fields().iter().map(|it| format!("{} {}", quoted(it.name()), sql_type(it.data_type())));
        let mut sql = format!("CREATE TABLE {} ({})", quoted(name), Vec::from_iter(columns).join(", "));
        let payload = loop {
            let mut record = Record::default();
            for text in ["table", name, name] {
                record.push_text(text);
            }
            record.push_integer(root.into());
            record.push_text(&sql);
            let payload = record.finish();
            // The first page has less room than any other, and a longer statement leaves less on it.
            if local_bytes(payload.len()) <= MAX_LOCAL - FILE_HEADER {
                break payload;
            }
            sql.insert_str("CREATE".len(), &" ".repeat(FILE_HEADER));
        };
        let mut cells = Cells::default();
        cells.push(&self.leaf_cell(1, &payload));
        cells.write(&mut self.0[..PAGE], FILE_HEADER, None);

        let pages = self.count();
        self.0[..16].copy_from_slice(b"SQLite format 3\0");
        self.0[16..18].copy_from_slice(&(PAGE as u16).to_be_bytes());
        // The versions for a write-ahead log, no reserved bytes, and the three fixed payload fractions.
        self.0[18..24].copy_from_slice(&[2, 2, 0, 64, 32, 32]);
        // The change counter, the size, the schema's cookie and format, UTF-8, and the counter again.
        for (offset, value) in [(24, 1), (28, pages), (40, 1), (44, 4), (56, 1), (92, 1)] {
            self.0[offset..offset + 4].copy_from_slice(&u32::to_be_bytes(value));
        }
    }
}

fn local_bytes(payload: usize) -> usize {
    if payload <= MAX_LOCAL {
        return payload;
    }
    Some(MIN_LOCAL + (payload - MIN_LOCAL) % (PAGE - 4))
        .filter(|&local| local <= MAX_LOCAL)
        .unwrap_or(MIN_LOCAL)
}
