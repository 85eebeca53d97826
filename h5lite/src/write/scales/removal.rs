//! Before a commit, takes what has lost its last link out of the lists of what remains.

use std::collections::{BTreeMap, BTreeSet};

use crate::datatype::{ByteOrder, Class, Datatype, FloatLayout};
use crate::error::{Result, error};
use crate::format::message::dataspace::Dataspace;
use crate::format::message::fill::Fill;
use crate::format::message::link::Target;
use crate::names::escape_name;
use crate::read::node::ObjectKind;
use crate::read::scales::{BARE_DIMENSION, CLASS, DIMENSION_SCALE, NAME, NETCDF_ID, Scale, find_scales};
use crate::write::editor::Editor;
use crate::write::elements::NewLayout;
use crate::write::graph::{HeldIn, Id};
use crate::write::layout::{Shuffle, automatic_chunk_shape};

/// A hard link that was removed since the last commit.
pub(crate) struct RemovedLink {
    pub(crate) group: Id,
    pub(crate) name: Vec<u8>,
    pub(crate) target: Id,
}

/// A scale that has lost its last link, but not all of its users.
struct RemovedScale {
    link: RemovedLink,
    scale: Scale,
    successor: Successor,
}

/// What its users are attached to in its place.
enum Successor {
    /// The dataset that has taken its name.
    Replacement(Id),
    /// A netCDF variable must have its dimensions, so only their coordinate values go.
    BareDimension,
    Nothing,
}

impl Editor {
    /// A refusal changes nothing.
    pub(in crate::write) fn detach_removed(&mut self) -> Result<()> {
        // The lists consist of references, and a file that is a tree has none.
        if self.removed_links.is_empty() || self.graph.is_tree {
            self.removed_links.clear();
            return Ok(());
        }
        let reachable = self.graph.reachable();
        let removed_scales = self.plan_successors(&reachable)?;
        self.removed_links.clear();
        self.change(|editor| {
            let mut holders = BTreeSet::new();
            for id in editor.graph.ids().filter(|id| !reachable.contains(id)) {
                holders.extend(editor.referrers(id, &reachable));
            }
            let mut successors = BTreeMap::new();
            for removed in &removed_scales {
                if let Some(successor) = editor.make_successor(removed)? {
                    successors.insert(removed.link.target, successor);
                }
            }
            for holder in holders {
                editor.update_lists(holder, &reachable, &successors)?;
            }
            Ok(())
        })
    }

    /// The remaining objects with an attribute that refers to `id`, or once did.
    fn referrers(&self, id: Id, reachable: &BTreeSet<Id>) -> Vec<Id> {
        let holders = self
            .graph
            .holders(id)
            .filter(|(holder, held_in)| *held_in == HeldIn::Attributes && reachable.contains(holder));
        holders.map(|(holder, _)| *holder).collect()
    }

    fn plan_successors(&mut self, reachable: &BTreeSet<Id>) -> Result<Vec<RemovedScale>> {
        // Of several links to one object, the last to go counts.
        let mut links = BTreeMap::new();
        for link in &self.removed_links {
            if reachable.contains(&link.group) && !reachable.contains(&link.target) {
                links.insert(link.target, RemovedLink { name: link.name.clone(), ..*link });
            }
        }
        let mut removed_scales = Vec::new();
        for (id, link) in links {
            if self.kind(id)? == ObjectKind::Dataset
                && let Some(scale) = self.scale(id)?
                && let Some(user) = self.remaining_user(id, scale, reachable)?
            {
                let successor = self.choose_successor(&link, scale, user)?;
                removed_scales.push(RemovedScale { link, scale, successor });
            }
        }
        Ok(removed_scales)
    }

    fn remaining_user(&mut self, id: Id, scale: Scale, reachable: &BTreeSet<Id>) -> Result<Option<Id>> {
        for holder in self.referrers(id, reachable) {
            if self.scales_of(holder)?.iter().any(|scales| scales.contains(&id)) {
                return Ok(Some(holder));
            }
        }
        // A scale cannot have scales, so one with several axes names the others by netCDF's numbers alone.
        if let Some(netcdf_id) = scale.netcdf_id {
            for other in find_scales(&self.space.committed, &BTreeSet::new())? {
                if let Some(user) =
                    self.graph.find(other.node.address).filter(|user| reachable.contains(user))
                    && other.node.netcdf_axes()?.iter().skip(1).any(|&axis| axis == netcdf_id)
                {
                    return Ok(Some(user));
                }
            }
        }
        Ok(None)
    }

    fn choose_successor(&mut self, link: &RemovedLink, scale: Scale, user: Id) -> Result<Successor> {
        let replacement = self.target(link.group, &link.name)?;
        if let Some(Target::Hard(address)) = replacement {
            let id = self.graph.id(address);
            if self.can_take_over(id, link.target)? {
                return Ok(Successor::Replacement(id));
            }
        }
        if !scale.is_netcdf() {
            return Ok(Successor::Nothing);
        }
        if replacement.is_none() && !scale.is_bare {
            return Ok(Successor::BareDimension);
        }
        let user = self.graph.path(user);
        let advice = match replacement {
            Some(_) => "it can be replaced only by a dataset of the same shape",
            None => "remove its variables first",
        };
        let refusal = error!(InvalidInput, "{user} needs this netCDF dimension; {advice}");
        Err(refusal.in_object(&self.graph.path_of_link(link.group, &link.name)))
    }

    fn can_take_over(&mut self, new: Id, old: Id) -> Result<bool> {
        if self.kind(new)? != ObjectKind::Dataset || !self.scales_of(new)?.is_empty() {
            return Ok(false);
        }
        let (Ok((_, new)), Ok((_, old))) = (self.describe(new), self.describe(old)) else { return Ok(false) };
        // The variables along an unlimited dimension need not be as long as its coordinates.
        let are_unlimited = new.max_shape == [None] && old.max_shape == [None];
        Ok(new.shape == old.shape || are_unlimited)
    }

    fn make_successor(&mut self, removed: &RemovedScale) -> Result<Option<Id>> {
        let RemovedScale { link, scale, successor } = removed;
        let path = self.graph.path_of_link(link.group, &link.name);
        let (id, name) = match *successor {
            Successor::Nothing => {
                self.warn(
                    "scale-detached",
                    &path,
                    "this dimension scale is detached from the datasets that used it",
                );
                return Ok(None);
            }
            Successor::Replacement(id) => {
                let old_name = self.attribute(link.target, NAME)?.and_then(|name| name.as_text());
                (id, if scale.is_bare { Some(link.name.clone()) } else { old_name })
            }
            Successor::BareDimension => {
                let message = format!(
                    "its coordinate values are removed, but the netCDF dimension {} stays, as variables use it",
                    escape_name(&link.name)
                );
                self.warn("dimension-kept", &path, message);
                let (id, length) = self.add_bare_dimension(link)?;
                (id, Some(format!("{BARE_DIMENSION}{length:10}").into_bytes()))
            }
        };
        if self.scale(id)?.is_none() {
            self.set_text(id, CLASS, DIMENSION_SCALE)?;
            if let Some(name) = name {
                self.set_text(id, NAME, &name)?;
            }
        }
        // Other scales may know it by this number alone.
        if let Some(netcdf_id) = scale.netcdf_id {
            self.set_number(id, NETCDF_ID, netcdf_id)?;
            self.set_netcdf_axis(id, 0, netcdf_id)?;
            for (user, axis) in self.users_of(id)? {
                self.set_netcdf_axis(user, axis as usize, netcdf_id)?;
            }
        }
        Ok(Some(id))
    }

    /// Stores a dimension as netCDF does: as floats that are never written. Also returns its length.
    fn add_bare_dimension(&mut self, link: &RemovedLink) -> Result<(Id, u64)> {
        let (_, old) = self.describe(link.target)?;
        let length = old.shape.first().copied().unwrap_or(1);
        let dataspace =
            Dataspace::simple(&[length], &[old.max_shape.first().copied().unwrap_or(Some(length))])?;
        let class = FloatLayout::ieee(4, ByteOrder::Big).map_or(Class::Opaque(Vec::new()), Class::Float);
        let layout = if dataspace.can_grow() {
            NewLayout::Chunked {
                shape: automatic_chunk_shape(&dataspace, 4),
                filters: Vec::new(),
                shuffle: Shuffle::Never,
            }
        } else {
            NewLayout::Contiguous
        };
        let id = self.new_id()?;
        self.add_dataset(id, Datatype { size: 4, class }, dataspace, Fill::new(None), layout)?;
        let free_name = self.free_name_in(link.group, &link.name)?;
        self.link_object(free_name, id)?;
        Ok((id, length))
    }

    fn update_lists(
        &mut self,
        holder: Id,
        reachable: &BTreeSet<Id>,
        successors: &BTreeMap<Id, Id>,
    ) -> Result<()> {
        let users = self.users_of(holder)?;
        let remaining: Vec<_> = users.iter().copied().filter(|(user, _)| reachable.contains(user)).collect();
        if remaining != users {
            self.set_users_of(holder, &remaining)?;
        }

        let old_axes = self.scales_of(holder)?;
        let mut new_axes = Vec::new();
        for (scales, axis) in old_axes.iter().zip(0..) {
            let mut kept = Vec::new();
            for scale in scales {
                if reachable.contains(scale) {
                    kept.push(*scale);
                } else if let Some(&successor) = successors.get(scale) {
                    self.add_users(successor, &[(holder, axis)])?;
                    kept.push(successor);
                }
            }
            new_axes.push(kept);
        }
        if new_axes != old_axes {
            self.set_scales_of(holder, &new_axes)?;
        }
        Ok(())
    }
}
