//! Brings the scales of copied datasets along, and attaches the copies to them.

use std::collections::{BTreeMap, BTreeSet};

use super::lists::{Attachment, encode_numbers};
use super::placement::{Path, Place};
use crate::error::Result;
use crate::format::message::dataspace::Dataspace;
use crate::names::unescape_name;
use crate::read::array_path::ArrayPath;
use crate::read::attributes::StoredAttribute;
use crate::read::links::{components, join};
use crate::read::node::{Node, ObjectKind};
use crate::read::scales::{DIMENSION_LIST, Located, NETCDF_AXES, NETCDF_ID, REFERENCE_LIST, find_scales};
use crate::write::attributes::NewAttribute;
use crate::write::copy::Copier;
use crate::write::graph::Id;

#[derive(Default)]
pub(crate) struct CopiedScales {
    pub(super) source_path: Path,
    pub(super) destination_path: Path,
    /// The paths that this copy will fill.
    pub(super) taken: Vec<Path>,
    /// The addresses of the scales that the originals use.
    needed: BTreeSet<u64>,
    /// netCDF's numbers for the further axes of the scales among the originals.
    needed_netcdf_ids: BTreeSet<u64>,
    /// The scales that are copied, and netCDF's numbers for them in the source.
    copied: Vec<(Id, Node, Option<u64>)>,
    /// Those of them that lie outside the object that is copied.
    brought: Vec<(Id, Path)>,
    /// The equal scales in the destination, by the address of the original.
    reused: BTreeMap<u64, Id>,
    new_users: BTreeMap<Id, Vec<Attachment>>,
    /// netCDF's numbers in the destination, by those in the source.
    netcdf_ids: BTreeMap<u64, u64>,
}

impl CopiedScales {
    pub(in crate::write) fn new(from: &str, to: &[u8]) -> Self {
        let split = |path: &[u8]| components(path).map(<[u8]>::to_vec).collect::<Path>();
        Self {
            source_path: split(&unescape_name(from.as_bytes())),
            destination_path: split(to),
            taken: vec![split(to)],
            ..Self::default()
        }
    }
}

impl Copier<'_> {
    /// Notes whether an original is a scale, and which scales it uses.
    pub(in crate::write) fn note_scales(&mut self, node: &Node, id: Id) {
        if self.is_whole_file || node.kind != ObjectKind::Dataset {
            return;
        }
        // Damage among the attributes comes to light when they are copied.
        if let Ok(Some(list)) = node.attribute(DIMENSION_LIST)
            && let Ok(Some(axes)) = list.as_dimension_list()
        {
            self.scales.needed.extend(axes.into_iter().flatten().flatten());
        }
        if let Ok(Some(scale)) = node.scale() {
            self.scales.copied.push((id, node.clone(), scale.netcdf_id));
            self.scales.needed_netcdf_ids.extend(node.netcdf_axes().unwrap_or_default().into_iter().skip(1));
        }
    }

    /// Notes the name of a link that the root of the destination gets.
    pub(in crate::write) fn note_root_link(&mut self, name: &[u8]) {
        self.scales.taken.push(vec![name.to_vec()]);
    }

    /// Adds the scales from outside to the originals, unless the destination has equal ones.
    pub(in crate::write) fn bring_scales(&mut self) -> Result<()> {
        let outside: BTreeSet<_> =
            self.scales.needed.iter().copied().filter(|&address| self.copy_of(address).is_none()).collect();
        if !outside.is_empty() || !self.scales.needed_netcdf_ids.is_empty() {
            let found = find_scales(&self.source, &outside)?;
            // A scale that is brought may need further ones.
            while let Some(scale) = found.iter().find(|scale| self.is_still_needed(scale)) {
                self.bring(scale)?;
            }
        }
        self.renumber_netcdf_dimensions()
    }

    fn is_still_needed(&self, located: &Located) -> bool {
        let address = located.node.address;
        let netcdf_id = located.scale.and_then(|scale| scale.netcdf_id);
        let is_needed = self.scales.needed.contains(&address)
            || netcdf_id.is_some_and(|id| self.scales.needed_netcdf_ids.contains(&id));
        is_needed && self.copy_of(address).is_none() && !self.scales.reused.contains_key(&address)
    }

    fn bring(&mut self, located: &Located) -> Result<()> {
        let address = located.node.address;
        match self.place_scale(located)? {
            Place::Existing(id) => {
                self.scales.reused.insert(address, id);
                if let Some(old) = located.scale.and_then(|scale| scale.netcdf_id)
                    && let Some(new) = self.editor.scale(id)?.and_then(|scale| scale.netcdf_id)
                {
                    self.scales.netcdf_ids.insert(old, new);
                }
            }
            Place::Free(path) => {
                self.editor.free_name(&path.join(&b'/'))?;
                let id = self.editor.new_id()?;
                self.add_original(address, join("/", &located.path.join(&b'/')), 0, id);
                self.note_scales(&located.node, id);
                self.scales.taken.push(path.clone());
                self.scales.brought.push((id, path));
            }
        }
        Ok(())
    }

    /// Gives the copied netCDF dimensions numbers that the destination does not have.
    fn renumber_netcdf_dimensions(&mut self) -> Result<()> {
        let old_ids: BTreeSet<_> =
            self.scales.copied.iter().filter_map(|(_, _, netcdf_id)| *netcdf_id).collect();
        if old_ids.is_empty() {
            return Ok(());
        }
        let mut existing = Vec::new();
        if self.editor.space.committed.size() > 0 {
            existing.extend(
                find_scales(&self.editor.space.committed, &BTreeSet::new())?
                    .iter()
                    .filter_map(|found| found.scale),
            );
        }
        let drafts: Vec<_> =
            self.editor.drafts.iter().filter(|(_, draft)| draft.is_new()).map(|(id, _)| *id).collect();
        for id in drafts {
            existing.extend(self.editor.scale(id)?);
        }
        // netCDF counts on from the highest number so far for each scale that has none.
        let unnumbered = existing.iter().filter(|scale| scale.netcdf_id.is_none()).count() as u64;
        let highest = existing.iter().filter_map(|scale| scale.netcdf_id).max();
        let first_free = highest.map_or(0, |highest| highest.saturating_add(1)).saturating_add(unnumbered);
        for (old, count) in old_ids.into_iter().zip(0..) {
            self.scales.netcdf_ids.insert(old, first_free.saturating_add(count));
        }
        Ok(())
    }

    /// Makes the copy of an attribute of the convention, which has the type that it will be stored as.
    /// Returns `None` for any other attribute.
    pub(in crate::write) fn translate(
        &mut self,
        stored: &StoredAttribute,
        copy: &mut NewAttribute,
        owner: Id,
        path: &str,
    ) -> Result<Option<Translation>> {
        let name = stored.name();
        if ![DIMENSION_LIST, REFERENCE_LIST, NETCDF_ID, NETCDF_AXES].contains(&name) {
            return Ok(None);
        }
        let original = stored.open(&self.source, ArrayPath::default())?;
        if name == DIMENSION_LIST
            && let Some(axes) = original.as_dimension_list()?
        {
            let was_empty = axes.iter().all(Vec::is_empty);
            let axes = self.attach(owner, axes, path);
            copy.elements = self.editor.encode_dimension_list(owner, &copy.datatype, &axes)?;
            return Ok(Some(Translation::keep_if(was_empty || axes.iter().any(|scales| !scales.is_empty()))));
        }
        if name == REFERENCE_LIST
            && let Some(old_users) = original.as_reference_list()?
        {
            let users: Vec<_> =
                old_users.iter().filter_map(|user| Some((self.copy_of(user.dataset?)?, user.axis))).collect();
            if users.len() < old_users.len() {
                copy.dataspace = Dataspace::fixed(&[users.len() as u64])?;
            }
            copy.elements = self.editor.encode_reference_list(owner, &copy.datatype, &users)?;
            return Ok(Some(Translation::keep_if(old_users.is_empty() || !users.is_empty())));
        }
        if [NETCDF_ID, NETCDF_AXES].contains(&name)
            && !self.is_whole_file
            && let Some(old_ids) = original.as_numbers()
        {
            // Without its numbers, netCDF goes by `DIMENSION_LIST`.
            let new_ids: Option<Vec<_>> =
                old_ids.iter().map(|old| self.scales.netcdf_ids.get(old).copied()).collect();
            let Some(new_ids) = new_ids else { return Ok(Some(Translation::LeaveOut)) };
            copy.elements = encode_numbers(&new_ids, &copy.datatype)?;
            return Ok(Some(Translation::Keep));
        }
        Ok(None)
    }

    /// The scales of each axis of the copy `dataset`.
    fn attach(&mut self, dataset: Id, old_axes: Vec<Vec<Option<u64>>>, path: &str) -> Vec<Vec<Id>> {
        let mut axes = Vec::new();
        let mut uncopied = BTreeSet::new();
        for (addresses, axis) in old_axes.into_iter().zip(0..) {
            let mut scales = Vec::new();
            for address in addresses.into_iter().flatten() {
                if let Some(copy) = self.copy_of(address) {
                    scales.push(copy);
                } else if let Some(&existing) = self.scales.reused.get(&address) {
                    self.scales.new_users.entry(existing).or_default().push((dataset, axis));
                    scales.push(existing);
                } else {
                    uncopied.insert(address);
                }
            }
            axes.push(scales);
        }
        self.note_uncopied(&uncopied, path);
        axes
    }

    /// Links the scales that were brought, and tells those that are reused of their new users.
    pub(in crate::write) fn finish_scales(&mut self) -> Result<()> {
        let scales = std::mem::take(&mut self.scales);
        for (id, original, _) in scales.copied {
            self.editor.draft(id)?.original = Some(original);
        }
        for (id, path) in scales.brought {
            let path = path.join(&b'/');
            let free_name = self.editor.free_name(&path)?;
            self.editor.link_object(free_name, id)?;
        }
        for (scale, users) in scales.new_users {
            self.editor.add_users(scale, &users)?;
        }
        Ok(())
    }
}

/// What becomes of an attribute of the convention.
#[derive(PartialEq)]
pub(in crate::write) enum Translation {
    Keep,
    LeaveOut,
}

impl Translation {
    fn keep_if(has_entries: bool) -> Self {
        if has_entries { Self::Keep } else { Self::LeaveOut }
    }
}
