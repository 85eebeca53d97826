//! What can be done to a file.

pub(super) const MAX_COLUMNS: u64 = 9;
const MAX_ROWS: u64 = 40;

/// Objects are named by a number that stands for any of those that exist.
#[derive(Clone, Debug)]
pub enum Operation {
    Group {
        parent: usize,
        name: u8,
    },
    Crowd {
        parent: usize,
        count: u8,
    },
    Dataset {
        parent: usize,
        name: u8,
        shape: (u64, u64),
        storage: u8,
        has_text: bool,
    },
    Write {
        object: usize,
        start: (u64, u64),
        step: (i64, i64),
        value: i32,
    },
    Append {
        object: usize,
        rows: u64,
        value: i32,
    },
    Resize {
        object: usize,
        shape: (u64, u64),
    },
    SetAttribute {
        object: usize,
        name: u8,
        length: usize,
    },
    SetText {
        object: usize,
        name: u8,
        length: usize,
    },
    Refer {
        object: usize,
        name: u8,
        target: usize,
    },
    RemoveAttribute {
        object: usize,
        name: u8,
    },
    HardLink {
        parent: usize,
        name: u8,
        target: usize,
    },
    Unlink {
        parent: usize,
        choice: usize,
    },
    Rename {
        parent: usize,
        name: u8,
        to: u8,
    },
    /// Reads an object through a handle.
    Read {
        object: usize,
    },
    /// Keeps a handle of an object, or drops the one that is kept.
    ToggleHandle {
        object: usize,
    },
    /// Holds the last commit while later ones are made. Only so many are held at once.
    HoldReader,
    /// Takes a view of a dataset, to read it much later.
    HoldView {
        object: usize,
    },
    Commit,
    Reopen,
}

impl Operation {
    pub fn decode(&[kind, object, name, a, b, c, d, e]: &[u8; 8]) -> Self {
        use Operation::*;
        let object = usize::from(object);
        let parent = object;
        let target = usize::from(a);
        // With few names, operations often meet what earlier ones made.
        let name = name % 12;
        let shape = (u64::from(a) % MAX_ROWS, u64::from(b) % MAX_COLUMNS);
        let value = i32::from(e);
        match kind % 60 {
            0..2 => Group { parent, name },
            2 => Crowd { parent, count: a },
            3..7 => Dataset { parent, name, shape, storage: c % 6, has_text: d.is_multiple_of(3) },
            7..13 => {
                let step = (i64::from(c % 3) + 1, i64::from(d % 3) + 1);
                Write { object, start: (shape.0 % 5, shape.1 % 3), step, value }
            }
            13..17 => Append { object, rows: shape.1, value },
            17..20 => Resize { object, shape },
            20..26 => SetAttribute { object, name, length: [0, 1, 3, 1500, 20_000][usize::from(a % 5)] },
            26..28 => Refer { object, name, target },
            28 => RemoveAttribute { object, name },
            29..31 => HardLink { parent, name, target },
            31..34 => Unlink { parent, choice: target },
            34..36 => Rename { parent, name, to: a % 12 },
            36..38 => SetText { object, name, length: [0, 5, 6000][usize::from(a % 3)] },
            38..43 => Read { object },
            43..46 => ToggleHandle { object },
            46..48 => HoldReader,
            48 => HoldView { object },
            49..59 => Commit,
            _ => Reopen,
        }
    }
}
