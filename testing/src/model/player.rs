//! Plays operations through handles, and the same on the model.

use std::collections::{BTreeMap, VecDeque};

use h5lite::{
    Compression, DatasetHandle, DatasetSpec, File, FileHandle, GroupHandle, Index, ObjectHandle, Reference,
    View, WriteOptions,
};

use super::contents::{Attribute, Contents, FILL, Item, ROOT, Table};
use super::operation::{MAX_COLUMNS, Operation};
use crate::Reusable;

const MAX_HELD_READERS: usize = 2;
/// A view of uncommitted strings stops all reuse, so it is not held for ever.
const VIEW_COMMITS: usize = 3;

#[derive(Clone, Copy)]
enum Among {
    Groups,
    Tables,
    All,
}

pub(super) struct Player {
    options: WriteOptions,
    storage: Reusable,
    file: FileHandle,
    contents: Contents,
    committed: Contents,
    commits: usize,
    /// The handles that are kept, by item.
    handles: BTreeMap<usize, ObjectHandle>,
    /// Readers of earlier commits, each with what it must still show.
    readers: VecDeque<(Contents, File)>,
    /// Each with the number of the commit after which it is read.
    views: Vec<(usize, Table, View)>,
}

impl Player {
    pub(super) fn new(options: WriteOptions) -> Self {
        let storage = Reusable::default();
        let file = FileHandle::from(options.create_in(storage.clone()).unwrap());
        file.commit().unwrap();
        let contents = Contents(vec![Item::default()]);
        Self {
            options,
            storage,
            file,
            committed: contents.clone(),
            contents,
            commits: 0,
            handles: BTreeMap::new(),
            readers: VecDeque::new(),
            views: Vec::new(),
        }
    }

    /// An item that a path or a kept handle leads to, and a handle for it.
    fn pick(&self, choice: usize, among: Among) -> Option<(usize, ObjectHandle)> {
        let mut candidates = BTreeMap::new();
        let root: &ObjectHandle = &self.file;
        for (&start, handle) in self.handles.iter().chain([(&ROOT, root)]) {
            for (item, path) in self.contents.paths_from(start) {
                let fits = match among {
                    Among::Groups => self.contents.0[item].table.is_none(),
                    Among::Tables => self.contents.0[item].table.is_some(),
                    Among::All => true,
                };
                if fits {
                    candidates.insert(item, (handle, path));
                }
            }
        }
        let (&item, (start, path)) = candidates.iter().nth(choice.checked_rem(candidates.len())?)?;
        let handle = match (*start).clone().into_group() {
            Ok(group) => group.object(path).unwrap(),
            Err(_) => (*start).clone(),
        };
        for (&other, kept) in &self.handles {
            assert_eq!(*kept == handle, other == item);
        }
        Some((item, handle))
    }

    pub(super) fn play(&mut self, operation: &Operation) {
        use Operation::*;
        match *operation {
            Group { parent, .. }
            | Crowd { parent, .. }
            | Dataset { parent, .. }
            | HardLink { parent, .. }
            | Unlink { parent, .. }
            | Rename { parent, .. } => {
                let (item, handle) = self.pick(parent, Among::Groups).unwrap();
                self.play_on_group(operation, item, &handle.into_group().unwrap());
            }
            Write { object, .. } | Append { object, .. } | Resize { object, .. } | HoldView { object } => {
                if let Some((item, handle)) = self.pick(object, Among::Tables) {
                    self.play_on_table(operation, item, &handle.into_dataset().unwrap());
                }
            }
            SetAttribute { object, .. }
            | SetText { object, .. }
            | Refer { object, .. }
            | RemoveAttribute { object, .. }
            | Read { object }
            | ToggleHandle { object } => {
                let (item, handle) = self.pick(object, Among::All).unwrap();
                self.play_on_object(operation, item, handle);
            }
            HoldReader => {
                // A refresh gives it caches of its own, which cannot hide a changed byte as they are empty.
                let mut reader = self.file.snapshot().unwrap();
                reader.refresh().unwrap();
                self.readers.push_back((self.committed.clone(), reader));
                self.release_readers(MAX_HELD_READERS);
            }
            Commit => self.commit(),
            Reopen => {
                self.release_views(usize::MAX);
                self.file.discard().unwrap();
                self.handles.clear();
                // The new writer knows nothing of the old one's snapshots, as if they were other programs.
                self.storage.hold(self.readers.iter().map(|(_, file)| file.address()).collect());
                self.file = self.options.open_in(self.storage.clone()).unwrap().into();
                self.contents = self.committed.clone();
            }
        }
    }

    fn commit(&mut self) {
        self.file.commit().unwrap();
        self.commits += 1;
        self.committed = self.contents.clone();
        self.committed.check_file(&self.file.snapshot().unwrap());
        self.release_views(self.commits);
    }

    /// Readers are checked only now, so that later commits have had their chance to harm them.
    fn release_readers(&mut self, kept: usize) {
        while self.readers.len() > kept
            && let Some((contents, file)) = self.readers.pop_front()
        {
            contents.check_file(&file);
            self.storage.release(file.address());
        }
    }

    fn release_views(&mut self, commit: usize) {
        for (_, table, view) in self.views.extract_if(.., |(due, ..)| *due <= commit) {
            table.check(&view);
        }
    }

    /// Returns the bytes of the file.
    pub(super) fn finish(mut self) -> Vec<u8> {
        self.commit();
        for (&item, handle) in &self.handles {
            self.contents.check_handle(item, handle);
        }
        self.file.close().unwrap();
        self.release_readers(0);
        self.release_views(usize::MAX);
        let bytes = self.storage.memory.to_vec();
        let file = File::from_bytes(bytes.clone()).unwrap();
        self.contents.check_file(&file);
        let findings = file.verify();
        assert!(findings.iter().all(|finding| finding.code == "dangling-reference"), "{findings:?}");
        bytes
    }

    /// Enters a link in the model. Making it must have succeeded exactly if the name was free.
    fn link<T>(&mut self, parent: usize, name: u8, target: usize, outcome: h5lite::Result<T>) {
        let links = &mut self.contents.0[parent].links;
        assert_eq!(outcome.is_ok(), !links.contains_key(&name.to_string()), "{:?}", outcome.err());
        links.entry(name.to_string()).or_insert(target);
    }

    fn link_new<T>(&mut self, parent: usize, name: u8, item: Item, outcome: h5lite::Result<T>) {
        self.contents.0.push(item);
        self.link(parent, name, self.contents.0.len() - 1, outcome);
    }

    fn play_on_group(&mut self, operation: &Operation, parent: usize, group: &GroupHandle) {
        match *operation {
            Operation::Group { name, .. } => {
                self.link_new(parent, name, Item::default(), group.create_group(name.to_string()));
            }
            Operation::Crowd { count, .. } => {
                for name in 0..count {
                    self.link_new(parent, name, Item::default(), group.create_group(name.to_string()));
                }
            }
            Operation::Dataset { name, shape, storage, has_text, .. } => {
                let mut table = Table { rows: Vec::new(), columns: 0, is_chunked: storage > 1, has_text };
                table.resize(shape);
                let outcome = group.create_dataset(name.to_string(), &spec_of(&table, storage));
                self.link_new(parent, name, Item { table: Some(table), ..Item::default() }, outcome);
            }
            Operation::HardLink { name, target, .. } => {
                let (target, handle) = self.pick(target, Among::All).unwrap();
                self.link(parent, name, target, group.hard_link(&handle, name.to_string()));
            }
            Operation::Unlink { choice, .. } => {
                let links = &mut self.contents.0[parent].links;
                let name =
                    links.keys().nth(choice % (links.len() + 1)).cloned().unwrap_or("absent".to_owned());
                assert_eq!(group.unlink(&name).is_ok(), links.remove(&name).is_some());
            }
            Operation::Rename { name, to, .. } => {
                let links = &mut self.contents.0[parent].links;
                let is_valid = links.contains_key(&name.to_string()) && !links.contains_key(&to.to_string());
                assert_eq!(group.rename(name.to_string(), to.to_string()).is_ok(), is_valid);
                if is_valid && let Some(target) = links.remove(&name.to_string()) {
                    links.insert(to.to_string(), target);
                }
            }
            _ => unreachable!(),
        }
    }

    fn play_on_table(&mut self, operation: &Operation, item: usize, dataset: &DatasetHandle) {
        let table = self.contents.0[item].table.as_mut().unwrap();
        let old_shape = (table.rows.len() as u64, table.columns);
        let texts = |values: &[i32]| values.iter().map(i32::to_string).collect::<Vec<_>>();
        match *operation {
            Operation::Write { start, step, value, .. } => {
                let mut values = Vec::new();
                for row in table.rows.iter_mut().skip(start.0 as usize).step_by(step.0 as usize) {
                    for cell in row.iter_mut().skip(start.1 as usize).step_by(step.1 as usize) {
                        *cell = value + values.len() as i32;
                        values.push(*cell);
                    }
                }
                let index = |start: u64, step| Index::slice(Some(start as i64), None, step);
                let selection = (index(start.0, step.0), index(start.1, step.1));
                if table.has_text {
                    dataset.write_slice(selection, &texts(&values)).unwrap();
                } else {
                    dataset.write_slice(selection, &values).unwrap();
                }
            }
            Operation::Append { rows, value, .. } if rows * table.columns > 0 => {
                let values: Vec<_> = (value..).take((rows * table.columns) as usize).collect();
                let outcome =
                    if table.has_text { dataset.append(&texts(&values)) } else { dataset.append(&values) };
                assert_eq!(outcome.is_ok(), table.is_chunked);
                if table.is_chunked {
                    table.rows.extend(values.chunks(table.columns as usize).map(<[_]>::to_vec));
                }
            }
            Operation::Resize { shape, .. } => {
                let is_valid = table.is_chunked || shape == old_shape;
                assert_eq!(dataset.resize(&[shape.0, shape.1]).is_ok(), is_valid);
                table.resize(if is_valid { shape } else { old_shape });
            }
            Operation::HoldView { .. } => {
                self.views.push((self.commits + VIEW_COMMITS, table.clone(), dataset.slice("").unwrap()));
            }
            _ => {}
        }
    }

    fn play_on_object(&mut self, operation: &Operation, item: usize, object: ObjectHandle) {
        match *operation {
            Operation::SetAttribute { name, length, .. } => {
                let numbers: Vec<i32> = (name.into()..).take(length).collect();
                object.set_attr_list(name.to_string(), &numbers).unwrap();
                self.contents.0[item].attributes.insert(name.to_string(), Attribute::Numbers(numbers));
            }
            Operation::SetText { name, length, .. } => {
                let text: String = format!("{item} {}", self.commits).chars().cycle().take(length).collect();
                object.set_attr(name.to_string(), text.as_str()).unwrap();
                self.contents.0[item].attributes.insert(name.to_string(), Attribute::Text(text));
            }
            Operation::Refer { name, target, .. } => {
                let paths = self.contents.paths_from(ROOT);
                let (&target, path) = paths.iter().nth(target % paths.len()).unwrap();
                object.set_attr(name.to_string(), vec![Reference::to(path)]).unwrap();
                self.contents.0[item].attributes.insert(name.to_string(), Attribute::Reference(target));
            }
            Operation::RemoveAttribute { name, .. } => {
                let existed = self.contents.0[item].attributes.remove(&name.to_string()).is_some();
                assert_eq!(object.remove_attr(name.to_string()).is_ok(), existed);
            }
            Operation::Read { .. } => self.contents.check_handle(item, &object),
            Operation::ToggleHandle { .. } => {
                if self.handles.remove(&item).is_none() {
                    self.handles.insert(item, object);
                }
            }
            _ => unreachable!(),
        }
    }
}

fn spec_of(table: &Table, storage: u8) -> DatasetSpec {
    let shape = [table.rows.len() as u64, table.columns];
    let spec = if table.has_text {
        DatasetSpec::of::<String>(&shape).fill_value(FILL.to_string())
    } else {
        DatasetSpec::of::<i32>(&shape).fill_value(FILL)
    };
    let chunked = spec.clone().max_shape(&[None, Some(MAX_COLUMNS)]);
    match storage {
        0 => spec,
        1 => spec.compact(),
        // The automatic chunks are large, and each of their strings would get a fill value of its own.
        2 if table.has_text => chunked.chunks(&[16, MAX_COLUMNS]),
        2 => chunked,
        3 => chunked.chunks(&[1, 2]).fletcher32(true),
        4 => chunked.chunks(&[3, MAX_COLUMNS]).compression(Compression::Deflate(1)),
        _ => chunked.chunks(&[4, 4]).compression(Compression::Lzf),
    }
}
