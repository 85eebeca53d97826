//! Takes files and fits out of an archive.

use std::collections::BTreeSet;

use h5lite::{Result, Writer};

use super::model::JOINTS;
use super::save::{now, stamp};
use super::{Archive, Fit};
use crate::error::ensure;

impl Archive {
    /// All groups that go if these do, given as the paths of files, slots and joint fits.
    ///
    /// A joint fit takes its shares with it. A share cannot go while its joint fit stays, unless
    /// all others go too.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if a path is not that of a file, a slot or a joint fit, or if a share would go
    /// without its joint fit.
    pub fn removal(&self, objects: &[&str]) -> Result<Vec<String>> {
        let is_child = |path: &str, parent: &str| {
            path.rsplit_once('/').is_some_and(|(start, name)| start == parent && !["", "."].contains(&name))
        };
        for &path in objects {
            let file =
                path.rsplit_once("/slots/").filter(|(file, _)| is_child(path, &format!("{file}/slots")));
            let is_known =
                is_child(file.map_or(path, |(file, _)| file), self.schema.files()) || is_child(path, JOINTS);
            ensure!(is_known, InvalidInput, "{path} is not the group of a file, a slot or a joint fit");
        }
        let mut going: BTreeSet<&str> = objects.iter().copied().collect();
        for joint in &self.joints {
            let goes = |paths: &[&str; 2]| paths.iter().any(|path| going.contains(path));
            let shares: Vec<_> =
                self.shares(joint).map(|(file, slot)| [file.origin.path(), slot.origin.path()]).collect();
            if going.contains(joint.origin.path()) || (!shares.is_empty() && shares.iter().all(goes)) {
                going.extend(shares.iter().map(|[_, slot]| slot).chain([&joint.origin.path()]));
            } else if let Some([_, slot]) = shares.iter().find(|paths| goes(paths)) {
                let fit = Fit::Joint(self, joint);
                let refusal =
                    crate::error::error!(InvalidInput, "it is a share of the {fit}; remove that as a whole");
                return Err(refusal.in_object(slot));
            }
        }
        let lies_in_another =
            |path: &str| path.split_once("/slots/").is_some_and(|(file, _)| going.contains(file));
        Ok(going.iter().filter(|path| !lies_in_another(path)).map(|&path| path.to_owned()).collect())
    }

    /// Carries out that [removal](Self::removal) in one commit, and returns it. Groups that are too
    /// damaged to be listed can go as well. The others keep their numbers, and the file its size.
    ///
    /// # Errors
    ///
    /// As for [`salvage`](Self::salvage), [`removal`](Self::removal), [`Writer::unlink`] and
    /// [`Writer::close`].
    pub fn remove(mut writer: Writer, objects: &[&str]) -> Result<Vec<String>> {
        let going = Self::salvage(&writer.snapshot()?)?.0.removal(objects)?;
        for path in &going {
            writer.unlink(path)?;
        }
        stamp(&mut writer, &now())?;
        writer.close()?;
        Ok(going)
    }
}
