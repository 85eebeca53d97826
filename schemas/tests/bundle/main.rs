//! Run bundles, through the public API.

#![cfg(feature = "bundle")]

mod concurrent;
mod damage;
mod recovery;
mod samples;
mod support;
mod verifying;
mod writing;
