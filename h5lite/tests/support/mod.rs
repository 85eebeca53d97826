//! What the test programs share.

#[allow(dead_code, reason = "each test program uses its own part")]
mod fixtures;
mod random;

pub use fixtures::*;
pub use random::Random;
