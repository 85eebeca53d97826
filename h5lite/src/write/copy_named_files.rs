//! Copies what names other files: virtual datasets, external storage and external links.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::copy::Copier;
use super::draft::Draft;
use super::graph::Id;
use crate::error::{Result, ensure};
use crate::finding::Severity;
use crate::format::message::fill::{Fill, allocation};
use crate::format::message::layout::LayoutMessage;
use crate::format::message::{datatype, kind};
use crate::format::object_header::NewMessage;
use crate::names::quoted;
use crate::read::array::{Array, DataLayout};
use crate::read::heaps::Heaps;
use crate::read::node::{Node, ObjectKind};
use crate::read::source::Source;
use crate::read::virtual_dataset::OWN_FILE;
use crate::read::virtual_dataset::Virtual;

impl Copier<'_> {
    /// Mappings are kept where they will give the same values wherever the new file lies, and where
    /// none of the other files is there to take values from.
    pub(super) fn stays_virtual(&self, array: &Array, mappings: &Virtual) -> Result<bool> {
        let names_own_file = mappings.pieces.iter().any(|piece| piece.name.file == OWN_FILE);
        if self.source.sizes() != self.editor.space.sizes() || (names_own_file && !self.is_whole_file) {
            return Ok(false);
        }
        if self.options.keeps_virtual {
            return Ok(true);
        }
        for piece in &mappings.pieces {
            match mappings.open_source(array, &piece.name) {
                // A path in the file itself may lead out of it through an external link.
                Ok(Some(source)) if !Arc::ptr_eq(&source.source, &array.source) => return Ok(false),
                Ok(_) => {}
                Err(_) if self.options.salvages => return Ok(false),
                Err(error) => return Err(error),
            }
        }
        Ok(true)
    }

    pub(super) fn copy_mappings(&mut self, node: &Node, array: &Array, mut fill: Fill, id: Id) -> Result<()> {
        if let DataLayout::Virtual(mappings) = &array.layout {
            for piece in mappings.pieces.iter().filter(|piece| piece.name.file != OWN_FILE) {
                self.note_named_file(&piece.name.file, &array.path);
            }
        }
        let space = &mut self.editor.space;
        let mut layout = node.required(kind::LAYOUT, LayoutMessage::decode)?;
        if let LayoutMessage::Virtual(Some(mappings)) = &mut layout {
            *mappings = space.put_in_heap(&Heaps::new(&self.source).object(*mappings)?.bytes)?;
        }
        let has_references = array.datatype.has_references() && fill.value.is_some();
        ensure!(
            !has_references,
            Unsupported,
            "a virtual dataset whose fill value is a reference cannot be copied"
        );
        fill.allocation_time = allocation::INCREMENTAL;
        let mut draft = Draft::new(ObjectKind::Dataset, node.header.prefix.settings);
        draft.messages = vec![
            NewMessage::new(kind::DATASPACE, array.dataspace.encode(space.sizes())?),
            NewMessage::constant(kind::DATATYPE, datatype::encode(&array.datatype)?),
            NewMessage::constant(kind::FILL, fill.encode()?),
            NewMessage::new(kind::LAYOUT, layout.encode(space.sizes())?),
        ];
        self.editor.drafts.insert(id, Box::new(draft));
        Ok(())
    }

    /// Tells that values from elsewhere are about to be stored. Those that are not there would become
    /// fill values for good, so each gap is a loss.
    pub(super) fn note_outside_values(&mut self, array: &mut Array) -> Result<()> {
        let (code, message) = match array.layout {
            DataLayout::Virtual(_) => {
                ("virtual-stored", "the values of this virtual dataset are stored in the copy")
            }
            DataLayout::External(_) => {
                ("external-stored", "the values in its external files are stored in the copy")
            }
            _ => return Ok(()),
        };
        self.note(Severity::Warning, code, &array.path, message);
        if self.options.salvages {
            self.drop_unreadable_pieces(array)?;
        }
        let gaps = match array.gaps() {
            // A salvage says which elements are lost when it comes to read them.
            Err(_) if self.options.salvages => Vec::new(),
            outcome => outcome?,
        };
        for gap in gaps {
            self.note(
                Severity::Error,
                "lost-source",
                &array.path,
                format!("{gap}, so those values are lost"),
            );
        }
        Ok(())
    }

    /// Takes out the pieces whose source cannot be opened. A read fails as a whole, so one damaged source
    /// would otherwise cost the values of its neighbours too.
    fn drop_unreadable_pieces(&mut self, array: &mut Array) -> Result<()> {
        let DataLayout::Virtual(mappings) = &array.layout else { return Ok(()) };
        let mut are_readable = Vec::new();
        for piece in &mappings.pieces {
            let opened = mappings.open_source(array, &piece.name);
            are_readable.push(self.survive(opened, "lost-source", &array.path)?.is_some());
        }
        if let DataLayout::Virtual(mappings) = &mut array.layout {
            let mut are_readable = are_readable.into_iter();
            mappings.pieces.retain(|_| are_readable.next() == Some(true));
        }
        Ok(())
    }

    /// Warns once if the copy keeps a relative name of a file, but lies in another folder.
    pub(super) fn note_named_file(&mut self, name: &[u8], path: &str) {
        const CODE: &str = "relative-file-name";
        if name.starts_with(b"/") || self.has_noted(CODE) {
            return;
        }
        if let (Some(old), Some(new)) = (folder_of(&self.source), folder_of(&self.editor.space.committed))
            && old != new
        {
            let message = format!(
                "the copy lies in another folder, from which {} and any other file that it names will be looked for",
                quoted(name)
            );
            self.note(Severity::Warning, CODE, path, message);
        }
    }
}

fn folder_of(file: &Source) -> Option<PathBuf> {
    file.storage.path().and_then(Path::parent)?.canonicalize().ok()
}
