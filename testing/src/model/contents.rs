//! What a file should hold, and the comparison with what it does.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use h5lite::{File, LinkTarget, Object, ObjectHandle, Reference, View};

pub(super) const FILL: i32 = -1;
pub(super) const ROOT: usize = 0;

#[derive(Clone, Debug)]
pub(super) enum Attribute {
    Numbers(Vec<i32>),
    Text(String),
    Reference(usize),
}

#[derive(Clone, Default)]
pub(super) struct Item {
    pub(super) attributes: BTreeMap<String, Attribute>,
    pub(super) links: BTreeMap<String, usize>,
    pub(super) table: Option<Table>,
}

#[derive(Clone)]
pub(super) struct Table {
    pub(super) rows: Vec<Vec<i32>>,
    pub(super) columns: u64,
    pub(super) is_chunked: bool,
    /// Whether the numbers are stored as strings, and so in the global heap.
    pub(super) has_text: bool,
}

impl Table {
    pub(super) fn resize(&mut self, (rows, columns): (u64, u64)) {
        self.columns = columns;
        self.rows.resize(rows as usize, Vec::new());
        for row in &mut self.rows {
            row.resize(columns as usize, FILL);
        }
    }

    fn values_of(&self, view: &View) -> Vec<i32> {
        if !self.has_text {
            return view.read().unwrap();
        }
        view.read::<String>().unwrap().iter().map(|text| text.parse().unwrap()).collect()
    }

    pub(super) fn check(&self, view: &View) {
        assert_eq!(view.shape(), [self.rows.len() as u64, self.columns]);
        assert_eq!(self.values_of(view), self.rows.concat());
    }
}

impl Attribute {
    /// Returns the reference that it holds and the item that this should lead to, if it is one.
    fn check(&self, view: &View) -> Option<(Reference, usize)> {
        match self {
            Self::Numbers(numbers) => assert_eq!(&view.read::<i32>().unwrap(), numbers),
            Self::Text(text) => assert_eq!(&view.read_scalar::<String>().unwrap(), text),
            Self::Reference(target) => {
                let [reference] = view.read_scalar::<[Reference; 1]>().unwrap();
                return Some((reference, *target));
            }
        }
        None
    }
}

#[derive(Clone)]
pub(super) struct Contents(pub(super) Vec<Item>);

impl Contents {
    /// One path from `start` to each item that it leads to.
    pub(super) fn paths_from(&self, start: usize) -> BTreeMap<usize, String> {
        let mut paths = BTreeMap::new();
        let mut pending = vec![(start, ".".to_owned())];
        while let Some((item, path)) = pending.pop() {
            if let Entry::Vacant(entry) = paths.entry(item) {
                for (name, &child) in &self.0[item].links {
                    pending.push((child, format!("{path}/{name}")));
                }
                entry.insert(path);
            }
        }
        paths
    }

    pub(super) fn check_handle(&self, item: usize, handle: &ObjectHandle) {
        let file = handle.file().unwrap();
        let paths = self.paths_from(ROOT);
        let Item { attributes, links, table } = &self.0[item];
        let mut found = handle.attrs().unwrap();
        found.sort_by_key(|attribute| attribute.name_bytes().to_vec());
        assert!(found.iter().map(|attribute| attribute.name()).eq(attributes.keys().map(String::as_str)));
        for (found, expected) in found.iter().zip(attributes.values()) {
            if let Some((reference, target)) = expected.check(&found.view().unwrap())
                && let Some(path) = paths.get(&target)
            {
                assert_eq!(file.dereference(&reference).unwrap(), file.object(path).unwrap());
            }
        }
        assert_eq!(handle.path().is_some(), paths.contains_key(&item));
        if let Some(table) = table {
            let dataset = handle.clone().into_dataset().unwrap();
            table.check(&dataset.slice("").unwrap());
            let backwards: Vec<_> = table.rows.iter().rev().step_by(2).flatten().copied().collect();
            assert_eq!(table.values_of(&dataset.slice("::-2").unwrap()), backwards);
            return;
        }
        let found = handle.clone().into_group().unwrap().links().unwrap();
        let mut names: Vec<_> = found.iter().map(|link| link.name().into_owned()).collect();
        names.sort();
        assert!(names.iter().eq(links.keys()));
    }

    pub(super) fn check_file(&self, file: &File) {
        let objects: BTreeMap<usize, Object> = self
            .paths_from(ROOT)
            .into_iter()
            .map(|(item, path)| (item, file.object(path).unwrap()))
            .collect();
        for (&item, object) in &objects {
            let Item { attributes, links, table } = &self.0[item];
            let stored: Vec<_> = object.attrs().into_iter().map(Result::unwrap).collect();
            assert!(
                stored.iter().map(|attribute| attribute.name()).eq(attributes.keys().map(String::as_str))
            );
            for (found, expected) in stored.iter().zip(attributes.values()) {
                if let Some((reference, target)) = expected.check(found)
                    && let Some(target) = objects.get(&target)
                {
                    assert_eq!(reference.address(), Some(target.address()));
                }
            }
            if let Some(table) = table {
                table.check(&object.clone().into_dataset().unwrap());
                continue;
            }
            let found = object.clone().into_group().unwrap().links().unwrap();
            let expected =
                links.iter().map(|(name, target)| (name.into(), LinkTarget::Hard(objects[target].address())));
            assert!(found.iter().map(|link| (link.name(), link.target())).eq(expected));
        }
    }
}
