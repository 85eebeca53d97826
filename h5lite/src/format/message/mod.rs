//! The messages of an object header (IV.A.2), one file each.

pub(crate) mod attribute;
pub(crate) mod dataspace;
pub(crate) mod datatype;
pub(crate) mod dense_info;
pub(crate) mod external;
pub(crate) mod file_space;
pub(crate) mod fill;
pub(crate) mod layout;
pub(crate) mod link;
pub(crate) mod pipeline;
pub(crate) mod shared;

/// The types of message.
pub(crate) mod kind {
    pub(crate) const PADDING: u16 = 0;
    pub(crate) const DATASPACE: u16 = 1;
    pub(crate) const LINK_INFO: u16 = 2;
    pub(crate) const DATATYPE: u16 = 3;
    pub(crate) const OLD_FILL: u16 = 4;
    pub(crate) const FILL: u16 = 5;
    pub(crate) const LINK: u16 = 6;
    pub(crate) const EXTERNAL_FILES: u16 = 7;
    pub(crate) const LAYOUT: u16 = 8;
    pub(crate) const GROUP_INFO: u16 = 10;
    pub(crate) const PIPELINE: u16 = 11;
    pub(crate) const ATTRIBUTE: u16 = 12;
    pub(crate) const COMMENT: u16 = 13;
    pub(crate) const OLD_MODIFICATION_TIME: u16 = 14;
    pub(crate) const SHARED_TABLE: u16 = 15;
    pub(crate) const CONTINUATION: u16 = 16;
    pub(crate) const SYMBOL_TABLE: u16 = 17;
    pub(crate) const MODIFICATION_TIME: u16 = 18;
    pub(crate) const BTREE_K_VALUES: u16 = 19;
    pub(crate) const DRIVER_INFO: u16 = 20;
    pub(crate) const ATTRIBUTE_INFO: u16 = 21;
    pub(crate) const LINK_COUNT: u16 = 22;
    pub(crate) const FILE_SPACE: u16 = 23;
    pub(crate) const CACHE_IMAGE: u16 = 24;
    pub(crate) const FIRST_UNKNOWN: u16 = 25;

    /// What an error calls a message.
    pub(crate) fn name(kind: u16) -> &'static str {
        match kind {
            DATASPACE => "dataspace",
            DATATYPE => "datatype",
            OLD_FILL | FILL => "fill value",
            LINK => "link",
            EXTERNAL_FILES => "list of external files",
            LAYOUT => "data layout",
            PIPELINE => "filter list",
            ATTRIBUTE => "attribute",
            _ => "header message",
        }
    }
}
