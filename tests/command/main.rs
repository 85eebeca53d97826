//! Runs the `labarc` binary on the example and on the committed fixtures.

mod check;
mod csv;
mod edit;
mod export;
mod fit;
mod inspect;
mod manners;
mod support;
