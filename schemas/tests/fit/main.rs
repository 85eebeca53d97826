//! Fit archives, through the public interface.

mod damage;
mod reading;
mod round_trip;
mod saving;
mod support;
mod vectors;
