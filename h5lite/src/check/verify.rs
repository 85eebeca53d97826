//! Walks every structure, checks every checksum and decodes every chunk.

use std::collections::BTreeSet;

use super::{linked_files, structures};
use crate::api::file::File;
use crate::api::group::LinkTarget;
use crate::api::object::{Attribute, Object};
use crate::api::view::View;
use crate::api::walk::{Entry, EntryKind};
use crate::error::{Error, ErrorKind, Result, error};
use crate::finding::{Finding, Severity};
use crate::format::chunk_entry::ChunkEntry;
use crate::format::message::dense_info::Members;
use crate::names::{quoted, unescape_name};
use crate::read::array::{Array, DataLayout};
use crate::read::chunk_index::Chunks;
use crate::read::heaps::Heaps;
use crate::read::links::LinkFinder;
use crate::read::node::ObjectKind;
use crate::read::scales::{DIMENSION_LIST, REFERENCE_LIST};
use crate::read::{self, Visitor};

/// How many chunks are handed to the threads at once.
const BATCH_SIZE: usize = 4096;
/// About how many decoded bytes one thread takes on at a time.
const TASK_BYTES: u64 = 256 << 10;

impl File {
    /// Walks every structure, checks every checksum, decodes every chunk and follows every pointer,
    /// and lists all that is wrong or doubtful.
    ///
    /// HDF5 has no checksum on elements unless a filter adds one, and none on old-style metadata,
    /// so a changed byte there can pass. Compare [digests](Self::digest) to be sure of a copy.
    ///
    /// [Linked files](Self::linked_files) must open and hold something, but are not checked through.
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// # writer.create_dataset_from("counts", &[3u16, 1, 4])?;
    /// writer.soft_link("/nowhere", "latest")?;
    /// # writer.commit()?;
    /// # let file = writer.snapshot()?;
    /// let findings = file.verify();
    /// assert!(findings.iter().any(|it| it.object == "/latest" && it.code == "dangling-link"));
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn verify(&self) -> Vec<Finding> {
        self.verify_alone(Severity::Warning)
    }

    /// `if_absent` is how bad it is that a linked file, or the object in it, is missing or outside the
    /// allowed folders.
    pub(super) fn verify_alone(&self, if_absent: Severity) -> Vec<Finding> {
        let mut verifier = Verifier { file: self, if_absent, findings: Vec::new(), seen: BTreeSet::new() };
        verifier.run(self, |visitor| structures::check_file(self.source(), visitor));
        for entry in self.walk() {
            match entry {
                Ok(entry) => verifier.check_entry(&entry),
                Err(error) => verifier.add(error.into()),
            }
        }
        for finding in linked_files::find_empty(self) {
            verifier.add(finding);
        }
        for warning in self.warnings() {
            let severity = match warning.code {
                "truncated" | "short-external-file" => Severity::Error,
                "missing-source" => if_absent,
                _ => Severity::Warning,
            };
            verifier.add(Finding { severity, ..warning });
        }
        verifier.findings
    }
}

struct Verifier<'a> {
    file: &'a File,
    if_absent: Severity,
    findings: Vec<Finding>,
    seen: BTreeSet<Finding>,
}

impl Verifier<'_> {
    fn add(&mut self, finding: Finding) {
        if self.seen.insert(finding.clone()) {
            self.findings.push(finding);
        }
    }

    /// Notes every error of a check on `object`.
    fn run(&mut self, object: &Object, check: impl FnOnce(Visitor<()>) -> Result<()>) {
        let (_, errors) = read::collect(check);
        for error in errors {
            self.add(object.locate(error).into());
        }
    }

    fn check_entry(&mut self, entry: &Entry) {
        match entry.kind() {
            EntryKind::Object(object) => self.check_object(object),
            EntryKind::Link(target @ (LinkTarget::Soft(_) | LinkTarget::External { .. })) => {
                let Err(error) = self.file.object(unescape_name(entry.path().as_bytes())) else { return };
                let is_damage = matches!(
                    error.kind(),
                    ErrorKind::NotHdf5 | ErrorKind::Truncated | ErrorKind::Corrupt | ErrorKind::Checksum
                );
                // The walk itself finds the damage behind a soft link.
                let severity = match target {
                    LinkTarget::Soft(_) => Severity::Warning,
                    _ if is_damage => Severity::Error,
                    _ => self.if_absent,
                };
                let message = format!("the link leads nowhere: {}", error.detail());
                self.add(Finding {
                    severity,
                    ..Finding::warning("dangling-link", entry.path(), message).with_cause(error)
                });
            }
            _ => {}
        }
    }

    fn check_object(&mut self, object: &Object) {
        let node = &object.node;
        let file = self.file;
        self.run(object, |visitor| structures::check_dense(node, Members::Attributes, visitor));
        for attribute in object.attrs() {
            self.run(object, |visitor| {
                let attribute = attribute?;
                check_elements(file, &attribute, visitor)?;
                warn_of_null_scale_references(&attribute);
                Ok(())
            });
        }
        self.run(object, |visitor| match object.kind() {
            ObjectKind::Datatype => {
                node.datatype()?;
                Ok(())
            }
            ObjectKind::Dataset => check_elements(file, &*object.clone().into_dataset()?, visitor),
            ObjectKind::Group => {
                structures::check_dense(node, Members::Links, visitor)?;
                check_lookups(object, visitor)
            }
        });
    }
}

/// libhdf5 and netCDF follow every entry of the lists that attach dimension scales.
fn warn_of_null_scale_references(attribute: &Attribute) {
    let array = &attribute.array;
    let has_null = match attribute.name_bytes() {
        DIMENSION_LIST => {
            array.as_dimension_list().ok().flatten().is_some_and(|axes| axes.concat().contains(&None))
        }
        REFERENCE_LIST => array
            .as_reference_list()
            .ok()
            .flatten()
            .is_some_and(|users| users.iter().any(|user| user.dataset.is_none())),
        _ => false,
    };
    if has_null {
        let message =
            "it has a null reference, on which netCDF and libhdf5's dimension scales fail; a repack drops it";
        array.source.warn("null-scale-reference", &array.path, message);
    }
}

/// Looks up every link by its name, because an index that is out of order still lists its links.
fn check_lookups(group: &Object, visitor: Visitor<()>) -> Result<()> {
    let (mut links, errors) = read::collect(|visitor| group.node.for_each_link(visitor));
    if !errors.is_empty() {
        // The walk reports these when it enters the group.
        return Ok(());
    }
    links.sort_by(|a, b| a.name.cmp(&b.name));
    for pair in links.windows(2).filter(|pair| pair[0].name == pair[1].name) {
        visitor(Err(error!(Corrupt, "two links are named {}", quoted(&pair[0].name))))?;
    }
    let mut finder = group.node.link_finder()?;
    if let LinkFinder::Compact(_) = finder {
        return Ok(());
    }
    for link in &links {
        let outcome = match finder.find(&link.name) {
            Ok(Some(_)) => Ok(()),
            Ok(None) => Err(error!(
                Corrupt,
                "the link {} is listed, but cannot be found by its name",
                quoted(&link.name)
            )),
            Err(error) => Err(error),
        };
        visitor(outcome)?;
    }
    Ok(())
}

fn check_elements(file: &File, view: &View, visitor: Visitor<()>) -> Result<()> {
    let array = &*view.array;
    let mut located = |outcome: Result<()>| visitor(view.located(|| outcome));
    let pointers = PointerCheck { file, array };
    located(check_fill_value(&pointers))?;
    let outcome = check_stored_elements(view, &pointers, &mut located);
    located(outcome)
}

fn check_fill_value(pointers: &PointerCheck) -> Result<()> {
    let fill = pointers.array.fill_value()?;
    pointers.follow(fill.unwrap_or(&[]), &mut Heaps::new(&pointers.array.source))
}

fn check_stored_elements(view: &View, pointers: &PointerCheck, visitor: Visitor<()>) -> Result<()> {
    let array = pointers.array;
    match &array.layout {
        DataLayout::Contiguous(None) => return Ok(()),
        DataLayout::Chunked(chunks) => return check_chunks(pointers, chunks, visitor),
        DataLayout::Virtual(mappings) => match view.check_read() {
            // A virtual dataset that is over a limit is mostly fill values. It is enough that its sources
            // open.
            Err(error) if error.kind() == ErrorKind::Limit => {
                for piece in &mappings.pieces {
                    mappings.open_source(array, &piece.name)?;
                }
                return Ok(());
            }
            outcome => outcome?,
        },
        _ => view.check_read()?,
    }
    view.for_each_block(|bytes, heaps| pointers.follow(bytes, heaps))
}

fn check_chunks(pointers: &PointerCheck, chunks: &Chunks, visitor: Visitor<()>) -> Result<()> {
    let array = pointers.array;
    chunks.check_expansion(&array.source)?;
    let check = |(scaled_offset, entry): &(Vec<u64>, ChunkEntry), heaps: &mut Heaps| {
        let outcome = chunks.with_decoded(&array.source, scaled_offset, entry, |bytes| {
            if !array.datatype.has_pointers() {
                return Ok(());
            }
            chunks.for_each_part_in_use(scaled_offset, |part| pointers.follow(&bytes[part], heaps))
        });
        // A missing filter or a limit fails every chunk. Without the chunk's place, these become one finding.
        let locate = |error: Error| match error.kind() {
            ErrorKind::Unsupported | ErrorKind::Limit => error,
            _ => chunks.locate(error, &array.source, scaled_offset, entry),
        };
        outcome.map_err(locate).err()
    };
    let check_batch = |batch: &mut Vec<_>, visitor: Visitor<()>| -> Result<()> {
        let tasks = batch.chunks(TASK_BYTES.div_ceil(chunks.size) as usize).collect();
        let errors = array.source.pool().map(tasks, |task: &[_]| {
            let mut heaps = Heaps::new(&array.source);
            task.iter().filter_map(|chunk| check(chunk, &mut heaps)).collect::<Vec<_>>()
        });
        batch.clear();
        for error in errors.into_iter().flatten() {
            visitor(Err(error))?;
        }
        Ok(())
    };
    let mut batch = Vec::new();
    let listed = chunks.for_each(&array.source, |found| {
        match found {
            Ok((scaled_offset, entry)) => batch.push((scaled_offset.to_vec(), entry)),
            Err(error) => visitor(Err(error))?,
        }
        if batch.len() < BATCH_SIZE { Ok(()) } else { check_batch(&mut batch, visitor) }
    });
    // The chunks that were listed are checked even if the rest of the index cannot be read.
    check_batch(&mut batch, visitor)?;
    listed
}

/// Follows the pointers in the elements of one array.
struct PointerCheck<'a> {
    file: &'a File,
    array: &'a Array,
}

impl PointerCheck<'_> {
    fn follow(&self, elements: &[u8], heaps: &mut Heaps) -> Result<()> {
        heaps.follow_all(&self.array.datatype, elements, &mut |address| {
            if !self.file.first_paths().contains(address) {
                self.array.source.warn(
                    "dangling-reference",
                    &self.array.path,
                    "a reference leads to no linked object",
                );
            }
        })
    }
}
