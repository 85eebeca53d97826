//! Runs the `labarc` binary on the example and on the committed fixtures.

#[cfg(feature = "bundle")]
mod bundle;
mod check;
mod csv;
mod edit;
mod events;
mod export;
mod fit;
mod inspect;
mod manners;
mod support;
