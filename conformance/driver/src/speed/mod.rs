//! h5lite's side of the benchmark, and the floors beside it.

pub mod floors;
pub mod habits;
pub mod with_h5lite;
