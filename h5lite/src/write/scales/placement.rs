//! Finds the place in the destination for a scale that lies outside what is copied.
//!
//! netCDF looks for a variable's dimensions by name, in its group and then in those above. So a scale
//! that lay above the original comes to lie as far above the copy.

use super::equality::are_equal_scales;
use crate::error::{ErrorKind, Result};
use crate::finding::Severity;
use crate::names::quoted;
use crate::read::links::join;
use crate::read::node::{Node, ObjectKind};
use crate::read::scales::{Located, Scale};
use crate::write::copy::Copier;
use crate::write::editor::Editor;
use crate::write::graph::Id;

/// The names of the links from the root to an object.
pub(super) type Path = Vec<Vec<u8>>;

pub(super) enum Place {
    /// The destination has an equal scale.
    Existing(Id),
    Free(Path),
}

enum Occupant {
    Nothing,
    Equal(Id),
    Other,
}

impl Copier<'_> {
    pub(super) fn place_scale(&mut self, scale: &Located) -> Result<Place> {
        let Some((name, old_group)) = scale.path.split_last() else { return Ok(Place::Free(Vec::new())) };
        let is_netcdf = scale.scale.is_some_and(Scale::is_netcdf);
        if !is_netcdf && let Occupant::Equal(id) = self.occupant(&scale.path, &scale.node)? {
            return Ok(Place::Existing(id));
        }
        let source_parent = parent(&self.scales.source_path);
        let destination_parent = parent(&self.scales.destination_path).to_vec();
        let is_above = source_parent.starts_with(old_group);
        let group = if is_above {
            let levels = source_parent.len() - old_group.len();
            destination_parent[..destination_parent.len().saturating_sub(levels)].to_vec()
        } else {
            old_group.to_vec()
        };
        let nearest = if is_above { &destination_parent } else { &group };

        let mut number = 0;
        loop {
            let mut new_name = name.clone();
            if number > 0 {
                new_name.extend(format!("_{number}").bytes());
            }
            match self.try_name(scale, &new_name, &group, nearest)? {
                Occupant::Equal(id) => return Ok(Place::Existing(id)),
                Occupant::Other => number += 1,
                Occupant::Nothing => {
                    if number > 0 {
                        let message = format!(
                            "the destination has something else of that name, so this dimension scale is named {} there",
                            quoted(&new_name)
                        );
                        self.note(
                            Severity::Warning,
                            "scale-renamed",
                            &join("/", &scale.path.join(&b'/')),
                            message,
                        );
                    }
                    return Ok(Place::Free([group, vec![new_name]].concat()));
                }
            }
        }
    }

    /// Looks for `name` from the group `nearest` upwards, for a scale that would go into `group`.
    fn try_name(
        &mut self,
        scale: &Located,
        name: &[u8],
        group: &[Vec<u8>],
        nearest: &[Vec<u8>],
    ) -> Result<Occupant> {
        // The variables that are in the group already may use a dimension of that name from above.
        let would_hide =
            scale.scale.is_some_and(Scale::is_netcdf) && self.editor.resolve(&group.join(&b'/')).is_ok();
        for depth in (0..=nearest.len()).rev() {
            let path = [&nearest[..depth], &[name.to_vec()]].concat();
            match self.occupant(&path, &scale.node)? {
                Occupant::Nothing => {}
                Occupant::Other if depth < group.len() && !would_hide => return Ok(Occupant::Nothing),
                occupant => return Ok(occupant),
            }
        }
        Ok(Occupant::Nothing)
    }

    fn occupant(&mut self, path: &[Vec<u8>], scale: &Node) -> Result<Occupant> {
        if self.scales.taken.iter().any(|taken| taken.starts_with(path)) {
            return Ok(Occupant::Other);
        }
        let path = path.join(&b'/');
        match self.editor.resolve_link(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Occupant::Nothing),
            outcome => outcome?,
        };
        // The link may lead nowhere, or out of the file.
        if let Ok(id) = self.editor.resolve(&path)
            && let Some(existing) = self.editor.unchanged_dataset(id)?
            && are_equal_scales(scale, &existing)?
        {
            return Ok(Occupant::Equal(id));
        }
        Ok(Occupant::Other)
    }
}

impl Editor {
    /// Where the elements of a dataset can be read, unless they were written since the last commit.
    fn unchanged_dataset(&mut self, id: Id) -> Result<Option<Node>> {
        if self.kind(id)? != ObjectKind::Dataset {
            return Ok(None);
        }
        match self.drafts.get(&id) {
            Some(draft) if draft.is_new() || draft.elements.is_some() => Ok(draft.original.clone()),
            _ => self.node(id).map(Some),
        }
    }
}

fn parent(path: &[Vec<u8>]) -> &[Vec<u8>] {
    &path[..path.len().saturating_sub(1)]
}
