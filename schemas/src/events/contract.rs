//! The names, types and units that each layout prescribes.

use arrow_schema::DataType::{self, Float32, Float64, Int32, Int64, UInt8, UInt16, UInt32, UInt64};

pub(super) const VERSION_ATTRIBUTE: &str = "rustpix_format_version";
pub(super) const VERSION: &str = "0.1";
pub(super) const ENTRY: &str = "/entry";
pub(super) const FACTOR: &str = "super_resolution_factor";
/// The columns of the model that hold `x` and `y` before they are rounded to a pixel.
pub(super) const SUBPIXELS: [&str; 2] = ["x_subpixel", "y_subpixel"];

/// The datasets of a histogram that no layout prescribes, and that labarc adds along the time of flight.
pub(super) const TOF_EDGES: &str = "tof_edges";
pub(super) const WAVELENGTH: &str = "wavelength";
pub(super) const WAVELENGTH_EDGES: &str = "wavelength_edges";

/// How a group is laid out. Only its structure tells, as A and B have the same version string.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Layout {
    /// The tables of rustpix's specification: `NXdata`, with a timestamp for each event.
    #[default]
    A,
    /// What rustpix's releases write: `NXevent_data`, with events grouped by pulse.
    B,
    /// rustpix's export in the form of the Spallation Neutron Source's `NXsnsevent`.
    C,
    /// Any other events of NeXus, among them those that a facility itself writes.
    Other,
}

impl Layout {
    /// A stable name: `A`, `B`, `C` or `NXevent_data`.
    pub fn code(self) -> &'static str {
        match self {
            Self::A => "A",
            Self::B => "B",
            Self::C => "C",
            Self::Other => "NXevent_data",
        }
    }

    pub(super) fn is_rustpix(self) -> bool {
        matches!(self, Self::A | Self::B)
    }

    /// Where a writer puts events. Layout C has one bank, whatever they are.
    pub(super) fn path_of(self, stream: Stream) -> String {
        if self == Self::C { super::venus::BANK.into() } else { stream.path() }
    }

    pub(super) fn class(self) -> &'static str {
        if self == Self::A { "NXdata" } else { "NXevent_data" }
    }

    pub(super) fn tof(self) -> &'static str {
        if self == Self::A { "tof" } else { "event_time_offset" }
    }

    /// The dataset that tells when time 0 was.
    pub(super) fn clock(self) -> &'static str {
        if self == Self::A { "timestamp" } else { "event_time_zero" }
    }

    pub(super) fn tot(self) -> &'static str {
        if self == Self::A { "tot" } else { "time_over_threshold" }
    }

    pub(super) fn tof_axis(self) -> &'static str {
        if self == Self::A { "energy_axis" } else { "time_of_flight" }
    }

    pub(super) fn energy_axis(self) -> &'static str {
        if self == Self::A { "energy_axis_eV" } else { "energy_eV" }
    }

    /// Puts what is given for angle, time of flight, y and x in the order of the stored counts.
    pub(super) fn stored_order<T>(self, [angle, tof, y, x]: [T; 4]) -> [T; 4] {
        if self == Self::A { [angle, tof, y, x] } else { [angle, y, x, tof] }
    }

    /// The position of the time of flight among the axes of the stored counts.
    pub(super) fn tof_position(self) -> i32 {
        if self == Self::A { 1 } else { 3 }
    }

    /// The names and units of the axes, in the order of layout A.
    pub(super) fn axes(self) -> [(&'static str, &'static str); 4] {
        [("rot_angle", "deg"), (self.tof_axis(), "ns"), ("y", "pixel"), ("x", "pixel")]
    }

    /// The datasets of an event group.
    pub(super) fn members(self, stream: Stream) -> Vec<Member> {
        let position = if stream == Stream::Neutrons { Float64 } else { UInt16 };
        match self {
            Self::A => vec![
                required("x", UInt16, "pixel"),
                required("y", UInt16, "pixel"),
                required("tof", UInt64, "ns"),
                required("timestamp", UInt64, "ns"),
                optional("tot", UInt16, "tick"),
                optional("chip_id", UInt8, "id"),
                optional("cluster_id", Int32, "id"),
                optional("event", Int64, ""),
            ],
            Self::B => vec![
                required("event_id", Int32, "id"),
                required("event_time_offset", UInt64, "ns"),
                required("event_time_zero", UInt64, "ns"),
                required("event_index", Int32, "id"),
                optional("time_over_threshold", UInt64, "ns"),
                optional("chip_id", UInt8, "id"),
                match stream {
                    Stream::Hits => optional("cluster_id", Int32, "id"),
                    Stream::Neutrons => optional("n_hits", UInt16, "count"),
                },
                optional("x", position.clone(), "pixel"),
                optional("y", position, "pixel"),
            ],
            Self::C | Self::Other => vec![
                required("event_id", UInt32, ""),
                required("event_time_offset", Float32, "microsecond"),
                required("event_time_zero", Float64, "second"),
                required("event_index", UInt64, ""),
            ],
        }
    }
}

/// Which of rustpix's two event groups.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Stream {
    /// What the detector reported, pixel by pixel.
    Hits,
    /// Clusters of hits.
    Neutrons,
}

impl Stream {
    /// The name of its group: `hits` or `neutrons`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Hits => "hits",
            Self::Neutrons => "neutrons",
        }
    }

    pub(super) fn named(name: &str) -> Option<Self> {
        [Self::Hits, Self::Neutrons].into_iter().find(|stream| stream.name() == name)
    }

    pub(super) fn path(self) -> String {
        format!("{ENTRY}/{}", self.name())
    }
}

/// One dataset that a layout prescribes.
pub(super) struct Member {
    pub name: &'static str,
    pub data_type: DataType,
    /// Empty where it has none.
    pub units: &'static str,
    pub is_required: bool,
}

fn required(name: &'static str, data_type: DataType, units: &'static str) -> Member {
    Member { name, data_type, units, is_required: true }
}

fn optional(name: &'static str, data_type: DataType, units: &'static str) -> Member {
    Member { name, data_type, units, is_required: false }
}

/// Whether a dataset of an `NXevent_data` group has something other than a row for each event.
pub(super) fn is_not_by_event(name: &str) -> bool {
    matches!(name, "event_time_zero" | "event_index" | "total_counts" | "cue_index" | "cue_timestamp_zero")
}
