//! What the package `h5lite` needs: open files, objects, and elements as NumPy arrays.

mod cells;
mod create;
mod dataset;
mod datatype;
mod fork;
mod link_counts;
mod names;
mod node;
mod opening;
mod reading;
mod reference;
mod remote;
mod selection;
mod session;
mod storage;
mod writing;

use pyo3::prelude::*;

pub fn add_to(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<dataset::Elements>()?;
    module.add_class::<datatype::Type>()?;
    module.add_class::<node::Node>()?;
    module.add_class::<opening::Opening>()?;
    module.add_class::<reference::Reference>()?;
    module.add_class::<reference::RegionReference>()?;
    module.add_function(wrap_pyfunction!(fork::after_fork_in_child, module)?)?;
    module.add_function(wrap_pyfunction!(fork::after_fork_in_parent, module)?)?;
    module.add_function(wrap_pyfunction!(fork::before_fork, module)?)?;
    module.add_function(wrap_pyfunction!(session::close_all, module)?)
}
