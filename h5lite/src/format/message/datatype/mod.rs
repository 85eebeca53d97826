//! The Datatype message (IV.A.2.d), versions 1 to 5. Types hold other types, so it is read by hand.

mod decode;
mod encode;

pub(crate) use decode::decode;
pub(crate) use encode::encode;

mod class {
    pub(super) const INTEGER: u8 = 0;
    pub(super) const FLOAT: u8 = 1;
    pub(super) const TIME: u8 = 2;
    pub(super) const STRING: u8 = 3;
    pub(super) const BITFIELD: u8 = 4;
    pub(super) const OPAQUE: u8 = 5;
    pub(super) const COMPOUND: u8 = 6;
    pub(super) const REFERENCE: u8 = 7;
    pub(super) const ENUM: u8 = 8;
    pub(super) const VARIABLE_LENGTH: u8 = 9;
    pub(super) const ARRAY: u8 = 10;
    pub(super) const COMPLEX: u8 = 11;
}
