//! Operations, played on a file and on a model of it in memory. Both proptest and the fuzzer make
//! them from bytes.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use h5lite::{Compression, DatasetSpec, File, Index, MemoryFile, Object, Reference, WriteOptions, Writer};

pub const MAX_OPERATIONS: usize = 80;
const FILL: i32 = -1;
const MAX_ROWS: u64 = 40;
const MAX_COLUMNS: u64 = 9;

/// Objects are named by a number that stands for any of those that exist.
#[derive(Clone, Debug)]
pub enum Operation {
    Group { parent: usize, name: u8 },
    Crowd { parent: usize, count: u8 },
    Dataset { parent: usize, name: u8, shape: (u64, u64), storage: u8 },
    Write { object: usize, start: (u64, u64), step: (i64, i64), value: i32 },
    Append { object: usize, rows: u64, value: i32 },
    Resize { object: usize, shape: (u64, u64) },
    SetAttribute { object: usize, name: u8, length: usize },
    Refer { object: usize, name: u8, target: usize },
    RemoveAttribute { object: usize, name: u8 },
    HardLink { parent: usize, name: u8, target: usize },
    Unlink { parent: usize, name: u8 },
    Rename { parent: usize, name: u8, to: u8 },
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
        match kind % 41 {
            0..2 => Group { parent, name },
            2 => Crowd { parent, count: a },
            3..7 => Dataset { parent, name, shape, storage: c % 6 },
            7..13 => {
                let step = (i64::from(c % 3) + 1, i64::from(d % 3) + 1);
                Write { object, start: (shape.0 % 5, shape.1 % 3), step, value }
            }
            13..17 => Append { object, rows: shape.1, value },
            17..20 => Resize { object, shape },
            20..26 => SetAttribute { object, name, length: [0, 1, 3, 1500, 20_000][usize::from(a % 5)] },
            26..28 => Refer { object, name, target },
            28 => RemoveAttribute { object, name },
            29 => HardLink { parent, name, target },
            30..32 => Unlink { parent, name },
            32..34 => Rename { parent, name, to: a % 12 },
            34..40 => Commit,
            _ => Reopen,
        }
    }
}

#[derive(Clone, Debug)]
enum Attribute {
    Numbers(Vec<i32>),
    Reference(usize),
}

#[derive(Clone, Default)]
struct Item {
    attributes: BTreeMap<String, Attribute>,
    links: BTreeMap<String, usize>,
    table: Option<Table>,
}

#[derive(Clone)]
struct Table {
    rows: Vec<Vec<i32>>,
    columns: u64,
    is_chunked: bool,
}

impl Table {
    fn resize(&mut self, (rows, columns): (u64, u64)) {
        self.columns = columns;
        self.rows.resize(rows as usize, Vec::new());
        self.rows.iter_mut().for_each(|row| row.resize(columns as usize, FILL));
    }
}

#[derive(Clone, Copy)]
enum Among {
    Groups,
    Tables,
    All,
}

/// Item 0 is the root.
#[derive(Clone)]
struct Model(Vec<Item>);

impl Model {
    /// One path to each item that is linked.
    fn paths(&self) -> BTreeMap<usize, String> {
        let (mut paths, mut pending) = (BTreeMap::new(), vec![(0, String::new())]);
        while let Some((item, path)) = pending.pop() {
            if let Entry::Vacant(entry) = paths.entry(item) {
                pending.extend(
                    self.0[item].links.iter().map(|(name, &child)| (child, format!("{path}/{name}"))),
                );
                entry.insert(path);
            }
        }
        paths
    }

    /// A linked item and its path.
    fn pick(&self, choice: usize, among: Among) -> Option<(usize, String)> {
        let fits = |(item, _): &(usize, String)| match among {
            Among::Groups => self.0[*item].table.is_none(),
            Among::Tables => self.0[*item].table.is_some(),
            Among::All => true,
        };
        let candidates: Vec<_> = self.paths().into_iter().filter(fits).collect();
        candidates.get(choice.checked_rem(candidates.len())?).cloned()
    }

    /// Makes a link, which must succeed exactly if the name is free.
    fn link(
        &mut self,
        parent: usize,
        name: String,
        item: Option<Item>,
        target: usize,
        outcome: h5lite::Result<()>,
    ) {
        assert_eq!(outcome.is_ok(), !self.0[parent].links.contains_key(&name), "{outcome:?}");
        let target = if item.is_some() { self.0.len() } else { target };
        self.0.extend(item);
        self.0[parent].links.entry(name).or_insert(target);
    }

    fn play_on_group(&mut self, writer: &mut Writer, operation: &Operation, (parent, path): (usize, String)) {
        let below = |name: u8| format!("{path}/{name}");
        match *operation {
            Operation::Group { name, .. } => {
                self.link(
                    parent,
                    name.to_string(),
                    Some(Item::default()),
                    0,
                    writer.create_group(below(name)),
                );
            }
            Operation::Crowd { count, .. } => (0..count).for_each(|name| {
                self.link(
                    parent,
                    name.to_string(),
                    Some(Item::default()),
                    0,
                    writer.create_group(below(name)),
                );
            }),
            Operation::Dataset { name, shape, storage, .. } => {
                let spec = DatasetSpec::of::<i32>(&[shape.0, shape.1]).fill_value(FILL);
                let chunked = spec.clone().max_shape(&[None, Some(MAX_COLUMNS)]);
                let spec = match storage {
                    0 => spec,
                    1 => spec.compact(),
                    2 => chunked,
                    3 => chunked.chunks(&[1, 2]).fletcher32(true),
                    4 => chunked.chunks(&[3, MAX_COLUMNS]).compression(Compression::Deflate(1)),
                    _ => chunked.chunks(&[4, 4]).compression(Compression::Lzf),
                };
                let mut table = Table { rows: Vec::new(), columns: 0, is_chunked: storage > 1 };
                table.resize(shape);
                let item = Item { table: Some(table), ..Item::default() };
                self.link(parent, name.to_string(), Some(item), 0, writer.create_dataset(below(name), &spec));
            }
            Operation::HardLink { name, target, .. } => {
                let (target, from) = self.pick(target, Among::All).unwrap();
                self.link(parent, name.to_string(), None, target, writer.hard_link(from, below(name)));
            }
            Operation::Unlink { name, .. } => {
                assert_eq!(
                    writer.unlink(below(name)).is_ok(),
                    self.0[parent].links.remove(&name.to_string()).is_some()
                );
            }
            Operation::Rename { name, to, .. } => {
                let links = &mut self.0[parent].links;
                let is_valid = links.contains_key(&name.to_string()) && !links.contains_key(&to.to_string());
                assert_eq!(writer.rename(below(name), below(to)).is_ok(), is_valid);
                if is_valid && let Some(target) = links.remove(&name.to_string()) {
                    links.insert(to.to_string(), target);
                }
            }
            _ => unreachable!(),
        }
    }

    fn play_on_table(&mut self, writer: &mut Writer, operation: &Operation, (item, path): (usize, String)) {
        let table = self.0[item].table.as_mut().unwrap();
        let (rows, columns) = (table.rows.len() as u64, table.columns);
        match *operation {
            Operation::Write { start, step, value, .. } => {
                let rows = table.rows.iter_mut().skip(start.0 as usize).step_by(step.0 as usize);
                let cells =
                    rows.flat_map(|row| row.iter_mut().skip(start.1 as usize).step_by(step.1 as usize));
                let values: Vec<i32> =
                    cells.zip(value..).map(|(cell, value)| (*cell = value, value).1).collect();
                let index = |start: u64, step| Index::slice(Some(start as i64), None, step);
                writer.write_slice(path, (index(start.0, step.0), index(start.1, step.1)), &values).unwrap();
            }
            Operation::Append { rows: added, value, .. } if added * columns > 0 => {
                let values: Vec<_> = (value..).take((added * columns) as usize).collect();
                assert_eq!(writer.append(path, &values).is_ok(), table.is_chunked);
                table
                    .rows
                    .extend(values.chunks(columns as usize).map(<[_]>::to_vec).filter(|_| table.is_chunked));
            }
            Operation::Resize { shape, .. } => {
                let is_valid = table.is_chunked || shape == (rows, columns);
                assert_eq!(writer.resize(path, &[shape.0, shape.1]).is_ok(), is_valid);
                table.resize(if is_valid { shape } else { (rows, columns) });
            }
            _ => {}
        }
    }

    fn play_on_attributes(
        &mut self,
        writer: &mut Writer,
        operation: &Operation,
        (item, path): (usize, String),
    ) {
        match *operation {
            Operation::SetAttribute { name, length, .. } => {
                let numbers: Vec<i32> = (name.into()..).take(length).collect();
                writer.set_attr_list(path, name.to_string(), &numbers).unwrap();
                self.0[item].attributes.insert(name.to_string(), Attribute::Numbers(numbers));
            }
            Operation::Refer { name, target, .. } => {
                let (target, to) = self.pick(target, Among::All).unwrap();
                writer.set_attr(path, name.to_string(), vec![Reference::to(to)]).unwrap();
                self.0[item].attributes.insert(name.to_string(), Attribute::Reference(target));
            }
            Operation::RemoveAttribute { name, .. } => {
                let existed = self.0[item].attributes.remove(&name.to_string()).is_some();
                assert_eq!(writer.remove_attr(path, name.to_string()).is_ok(), existed);
            }
            _ => unreachable!(),
        }
    }

    fn check(&self, file: &File) {
        let objects: BTreeMap<usize, Object> =
            self.paths().into_iter().map(|(item, path)| (item, file.object(path).unwrap())).collect();
        for (&item, object) in &objects {
            let Item { attributes, links, table } = &self.0[item];
            let stored: Vec<_> = object.attrs().into_iter().map(Result::unwrap).collect();
            assert!(
                stored.iter().map(|attribute| attribute.name()).eq(attributes.keys().map(String::as_str))
            );
            for (found, expected) in stored.iter().zip(attributes.values()) {
                match expected {
                    Attribute::Numbers(numbers) => assert_eq!(&found.read::<i32>().unwrap(), numbers),
                    Attribute::Reference(target) => {
                        let [reference] = found.read_scalar::<[Reference; 1]>().unwrap();
                        assert!(
                            objects
                                .get(target)
                                .is_none_or(|live| Some(live.address()) == reference.address())
                        );
                    }
                }
            }
            if let Some(table) = table {
                let dataset = object.clone().into_dataset().unwrap();
                assert_eq!(dataset.shape(), [table.rows.len() as u64, table.columns]);
                assert_eq!(dataset.read::<i32>().unwrap(), table.rows.concat());
                continue;
            }
            let found = object.clone().into_group().unwrap().links().unwrap();
            let expected = links
                .iter()
                .map(|(name, target)| (name.into(), h5lite::LinkTarget::Hard(objects[target].address())));
            assert!(found.iter().map(|link| (link.name(), link.target())).eq(expected));
        }
    }
}

/// Returns the bytes of the file.
fn play(operations: &[Operation], options: &WriteOptions) -> Vec<u8> {
    use Operation::*;
    let memory = MemoryFile::new();
    let mut writer = options.create_in(memory.clone()).unwrap();
    let mut model = Model(vec![Item::default()]);
    writer.commit().unwrap();
    let mut commits = vec![(model.clone(), writer.snapshot().unwrap())];
    for operation in operations.iter().chain([&Commit]) {
        match *operation {
            Group { parent, .. }
            | Crowd { parent, .. }
            | Dataset { parent, .. }
            | HardLink { parent, .. }
            | Unlink { parent, .. }
            | Rename { parent, .. } => {
                model.play_on_group(&mut writer, operation, model.pick(parent, Among::Groups).unwrap());
            }
            Write { object, .. } | Append { object, .. } | Resize { object, .. } => {
                if let Some(table) = model.pick(object, Among::Tables) {
                    model.play_on_table(&mut writer, operation, table);
                }
            }
            SetAttribute { object, .. } | Refer { object, .. } | RemoveAttribute { object, .. } => {
                model.play_on_attributes(&mut writer, operation, model.pick(object, Among::All).unwrap());
            }
            Commit => {
                writer.commit().unwrap();
                commits.push((model.clone(), writer.snapshot().unwrap()));
            }
            Reopen => {
                drop(writer);
                writer = options.open_in(memory.clone()).unwrap();
                model = commits.last().unwrap().0.clone();
            }
        }
    }
    drop(writer);
    // Only now, so that this also shows that later commits leave earlier readers alone.
    for (model, file) in &commits {
        model.check(file);
    }
    let file = File::from_bytes(memory.to_vec()).unwrap();
    model.check(&file);
    assert!(file.verify().iter().all(|finding| finding.code == "dangling-reference"), "{:?}", file.verify());
    memory.to_vec()
}

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    tracks_order: bool,
    chunk_buffer: u64,
}

impl Settings {
    pub fn decode(byte: u8) -> Self {
        Self { tracks_order: byte.is_multiple_of(2), chunk_buffer: [0, 200, 1 << 20][usize::from(byte % 3)] }
    }
}

/// Panics unless every commit is the model, and the same operations give the same bytes.
pub fn check(settings: Settings, operations: &[Operation]) {
    let options = WriteOptions::new().track_order(settings.tracks_order).chunk_buffer(settings.chunk_buffer);
    assert!(play(operations, &options) == play(operations, &options), "the bytes must repeat");
}

/// The first byte chooses the writer's settings, and each eight after it an operation.
pub fn play_bytes(bytes: &[u8]) {
    let Some((&settings, rest)) = bytes.split_first() else { return };
    let operations: Vec<_> = rest.as_chunks().0.iter().take(MAX_OPERATIONS).map(Operation::decode).collect();
    check(Settings::decode(settings), &operations);
}
