//! Neutron files, through the public interface.

mod damage;
mod reading;
mod support;
mod writing;
