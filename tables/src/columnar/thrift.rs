//! Skims Thrift's compact protocol, for the few numbers that must be checked before Parquet decodes them.

// The types of fields.
const STOP: u8 = 0;
const TRUE: u8 = 1;
const FALSE: u8 = 2;
const BYTE: u8 = 3;
const I16: u8 = 4;
const I32: u8 = 5;
const I64: u8 = 6;
const DOUBLE: u8 = 7;
const BINARY: u8 = 8;
const LIST: u8 = 9;
const SET: u8 = 10;
const STRUCT: u8 = 12;

const MAX_DEPTH: usize = 64;

/// Each method gives `None` where the bytes end or make no sense.
pub(super) struct Bytes<'a>(pub &'a [u8]);

impl Bytes<'_> {
    fn byte(&mut self) -> Option<u8> {
        self.0.split_off_first().copied()
    }

    pub fn skip(&mut self, count: u64) -> Option<()> {
        self.0.split_off(..usize::try_from(count).ok()?)?;
        Some(())
    }

    pub fn varint(&mut self) -> Option<u64> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Some(value);
            }
        }
        None
    }

    fn signed(&mut self) -> Option<i64> {
        self.varint().map(|zigzag| (zigzag >> 1).cast_signed() ^ -(zigzag & 1).cast_signed())
    }

    /// The type of the next field of a struct, whose number replaces that of the one before.
    fn field(&mut self, number: &mut i16) -> Option<u8> {
        let byte = self.byte()?;
        *number = match byte >> 4 {
            0 if byte != STOP => self.signed()? as i16,
            step => number.checked_add(step.into())?,
        };
        Some(byte & 0x0f)
    }

    /// The length of a list, and the type of its items.
    fn list(&mut self) -> Option<(u64, u8)> {
        let byte = self.byte()?;
        Some((if byte >> 4 == 15 { self.varint()? } else { (byte >> 4).into() }, byte & 0x0f))
    }

    /// Reads a struct, and gives the value of one of its integer fields, or 0.
    fn integer_field(&mut self, wanted: i16, depth: usize) -> Option<i64> {
        let mut number = 0;
        let mut value = 0;
        loop {
            match self.field(&mut number)? {
                STOP => return Some(value),
                I32 if number == wanted => value = self.signed()?,
                // The decoder goes by the number alone, and would read other bytes than this does.
                _ if number == wanted => return None,
                kind => self.skip_value(kind, depth)?,
            }
        }
    }

    fn skip_value(&mut self, kind: u8, depth: usize) -> Option<()> {
        if depth > MAX_DEPTH {
            return None;
        }
        match kind {
            // The value of a boolean field is its type.
            TRUE | FALSE => {}
            BYTE => self.skip(1)?,
            I16 | I32 | I64 => {
                self.varint()?;
            }
            DOUBLE => self.skip(8)?,
            BINARY => {
                let length = self.varint()?;
                self.skip(length)?;
            }
            LIST | SET => {
                let (length, item) = self.list()?;
                for _ in 0..length {
                    // In a list, a boolean does take a byte.
                    self.skip_value(item.max(BYTE), depth + 1)?;
                }
            }
            STRUCT => {
                self.integer_field(-1, depth + 1)?;
            }
            _ => return None,
        }
        Some(())
    }
}

/// How deep the schema in a Parquet footer nests.
pub(super) fn schema_depth(footer: &[u8]) -> Option<usize> {
    const SCHEMA: i16 = 2;
    const NUMBER_OF_CHILDREN: i16 = 5;
    let mut bytes = Bytes(footer);
    let mut number = 0;
    loop {
        match bytes.field(&mut number)? {
            LIST if number == SCHEMA => break,
            kind => bytes.skip_value(kind, 0)?,
        }
    }
    // This holds how many more children each open group has.
    let mut open = Vec::<i64>::new();
    let mut depth = 0;
    let (elements, _) = bytes.list()?;
    for _ in 0..elements {
        while open.pop_if(|left| *left <= 0).is_some() {}
        if let Some(left) = open.last_mut() {
            *left -= 1;
        }
        open.push(bytes.integer_field(NUMBER_OF_CHILDREN, 0)?);
        depth = depth.max(open.len());
    }
    Some(depth)
}

/// The size that a page has once decoded, if `header` starts as a page's does.
pub(super) fn page_size(header: &[u8]) -> Option<i64> {
    const UNCOMPRESSED_PAGE_SIZE: i16 = 2;
    let mut bytes = Bytes(header);
    let mut number = 0;
    while bytes.field(&mut number)? == I32 {
        let value = bytes.signed()?;
        if number == UNCOMPRESSED_PAGE_SIZE {
            return Some(value);
        }
    }
    None
}
