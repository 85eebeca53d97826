//! Creates committed datatypes and their users, and objects that choose whether they track order.

use super::attributes::NewAttribute;
use super::draft::Draft;
use super::editor::Editor;
use super::graph::{HeldIn, Id};
use crate::datatype::Datatype;
use crate::error::{Result, ensure};
use crate::format::Cursor;
use crate::format::message::{datatype, kind};
use crate::format::object_header::{NewMessage, Settings};
use crate::read::node::ObjectKind;

impl Editor {
    /// Without a choice, the group does as those that are made on the way to it.
    pub(crate) fn create_group_with(&mut self, path: &[u8], tracks_order: Option<bool>) -> Result<()> {
        let free_name = self.free_name(path)?;
        let id = self.new_id()?;
        self.drafts.insert(id, Box::new(Draft::new_group(tracks_order.unwrap_or(free_name.tracks_order))));
        self.link_object(free_name, id)
    }

    /// For a new dataset, before it has any attribute.
    pub(crate) fn set_settings(&mut self, id: Id, settings: Settings) -> Result<()> {
        self.draft(id)?.settings = settings;
        Ok(())
    }

    /// Refuses a dataset whose elements cannot be written, before any reference among them is noted.
    pub(crate) fn check_writable(&mut self, id: Id) -> Result<()> {
        let (draft, space) = self.draft_and_space(id)?;
        draft.elements(space)?.check_writable()
    }

    pub(crate) fn create_datatype(&mut self, path: &[u8], datatype: &Datatype) -> Result<()> {
        let message = datatype::encode(&datatype.for_sizes(self.space.sizes()))?;
        ensure!(message.len() <= NewMessage::MAX_SIZE, Unsupported, "a datatype must be described in 64 KiB");
        let free_name = self.free_name(path)?;
        let id = self.new_id()?;
        let mut draft =
            Draft::new(ObjectKind::Datatype, Settings::tracking_order(self.preferences.tracks_order));
        draft.messages.push(NewMessage::constant(kind::DATATYPE, message));
        self.drafts.insert(id, Box::new(draft));
        self.link_object(free_name, id)
    }

    /// The type that a committed datatype defines.
    pub(crate) fn defined_type(&mut self, id: Id) -> Result<Datatype> {
        self.kind(id)?.expect(ObjectKind::Datatype)?;
        let new_draft = self.drafts.get(&id).filter(|draft| draft.is_new());
        match new_draft.and_then(|draft| draft.messages.iter().find(|message| message.kind == kind::DATATYPE))
        {
            Some(message) => {
                let mut c = Cursor::unplaced(&message.data, self.space.sizes(), "datatype");
                datatype::decode(&mut c, self.space.committed.limits().type_nesting)
            }
            None => self.node(id)?.datatype(),
        }
    }

    /// Like `defined_type`, for a new user. Starting the draft can fail, and here that is still a refusal.
    pub(crate) fn type_to_use(&mut self, id: Id) -> Result<Datatype> {
        let datatype = self.defined_type(id)?;
        self.draft(id)?;
        Ok(datatype)
    }

    pub(crate) fn use_type_for_dataset(&mut self, dataset: Id, datatype: Id) -> Result<()> {
        self.draft(dataset)?.committed_type = Some(self.graph.address(datatype));
        self.count_user(dataset, datatype)
    }

    pub(crate) fn set_attribute_of_type(
        &mut self,
        id: Id,
        name: &[u8],
        mut attribute: NewAttribute,
        datatype: Id,
    ) -> Result<()> {
        attribute.committed_type = Some(self.graph.address(datatype));
        self.set_attribute(id, name, attribute)?;
        self.count_user(id, datatype)
    }

    /// libhdf5 counts each user of a type as a link to it, and frees the type when the count reaches zero.
    fn count_user(&mut self, user: Id, datatype: Id) -> Result<()> {
        self.change(|editor| {
            editor.graph.hold(user, HeldIn::Type, datatype);
            let draft = editor.draft(datatype)?;
            draft.link_count = draft.link_count.saturating_add(1);
            Ok(())
        })
    }
}
