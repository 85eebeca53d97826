//! What the test programs share.

mod fixtures;
mod random;

pub use fixtures::*;
pub use random::Random;
