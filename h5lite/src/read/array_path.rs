//! What errors and warnings call a dataset or an attribute.

use std::ops::Deref;
use std::sync::{Arc, OnceLock};

use super::shared_bytes::SharedBytes;
use crate::names::escape_name;

/// It dereferences to `/path` or `/path@name`. Few callers ask for the second, so it is joined only then.
#[derive(Clone, Default)]
pub(crate) struct ArrayPath {
    object: Arc<str>,
    attribute: Option<SharedBytes>,
    joined: OnceLock<String>,
}

impl ArrayPath {
    pub(super) fn of_attribute(object: Arc<str>, name: SharedBytes) -> Self {
        Self { object, attribute: Some(name), joined: OnceLock::new() }
    }

    /// The attribute's name as it is stored. It is empty for a dataset.
    pub(crate) fn attribute_name(&self) -> &[u8] {
        self.attribute.as_deref().unwrap_or_default()
    }
}

impl<T: Into<Arc<str>>> From<T> for ArrayPath {
    fn from(path: T) -> Self {
        Self { object: path.into(), attribute: None, joined: OnceLock::new() }
    }
}

impl Deref for ArrayPath {
    type Target = str;

    fn deref(&self) -> &str {
        match &self.attribute {
            Some(name) => self.joined.get_or_init(|| format!("{}@{}", self.object, escape_name(name))),
            None => &self.object,
        }
    }
}
