use std::fs;

use h5lite::{Result, Writer};
use labarc_schemas::events::NeutronFile;

use crate::support::*;

type Change = fn(&mut Writer) -> Result<()>;

fn changed(name: &str, change: Change) -> tempfile::TempPath {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    fs::write(&path, fs::read(sample(name)).unwrap()).unwrap();
    let mut writer = Writer::open(&path).unwrap();
    change(&mut writer).and_then(|()| writer.close()).unwrap();
    path
}

/// Each change gives just one error, with this code and object.
fn assert_found(name: &str, cases: &[(&str, Change)]) {
    for &(expected, change) in cases {
        assert_eq!(errors(&changed(name, change)), [expected]);
    }
}

fn replace<T: h5lite::Storable>(writer: &mut Writer, path: &str, values: &[T], units: &str) -> Result<()> {
    writer.unlink(path)?;
    writer.create_dataset_from(path, values)?;
    writer.set_attr(path, "units", units)
}

#[test]
fn each_rule_of_layout_a_is_checked() {
    const HISTOGRAM: &str = "entry/histogram";
    assert_found(
        "spec_full.h5",
        &[
            ("version /", |it| it.remove_attr("/", "rustpix_format_version")),
            ("class /entry", |it| it.set_attr("entry", "NX_class", "NXdata")),
            ("class /entry/hits", |it| it.remove_attr("entry/hits", "NX_class")),
            ("signal /entry/hits", |it| it.set_attr("entry/hits", "signal", "x")),
            ("axes /entry/hits", |it| it.set_attr_list("entry/hits", "axes", &["time"])),
            ("missing /entry/hits", |it| it.unlink("entry/hits/timestamp")),
            ("missing /entry/hits", |it| it.unlink("entry/hits/tof")),
            ("type /entry/hits/x", |it| replace(it, "entry/hits/x", &[0u32; 5000], "pixel")),
            ("length /entry/hits/tot", |it| replace(it, "entry/hits/tot", &[0u16; 4999], "tick")),
            ("units /entry/hits/tof", |it| it.set_attr("entry/hits/tof", "units", "us")),
            ("units /entry/hits/tof", |it| it.remove_attr("entry/hits/tof", "units")),
            ("pixel /entry/hits", |it| {
                it.set_attr("entry/hits", "x_size", 9).and(it.set_attr("entry/hits", "y_size", 9))
            }),
            ("conversion /entry/hits", |it| it.set_attr("entry/hits", "flight_path_m", -1.0)),
            ("indices /entry/histogram", |it| it.remove_attr(HISTOGRAM, "y_indices")),
            ("indices /entry/histogram", |it| it.set_attr(HISTOGRAM, "y_indices", 3)),
            ("indices /entry/histogram", |it| it.set_attr(HISTOGRAM, "energy_axis_eV_indices", 2)),
            ("length /entry/histogram/x", |it| replace(it, "entry/histogram/x", &[0.0; 17], "pixel")),
            ("corrupt /entry/histogram/x", |it| replace(it, "entry/histogram/x", &[0.0; 3], "pixel")),
            ("missing /entry/histogram", |it| it.unlink("entry/histogram/counts")),
            ("energy /entry/histogram", |it| it.unlink("entry/histogram/energy_axis_eV")),
            ("energy /entry/histogram/energy_axis_eV", |it| it.remove_attr(HISTOGRAM, "tof_offset_ns")),
            ("energy /entry/histogram/energy_axis_eV", |it| it.set_attr(HISTOGRAM, "tof_offset_ns", 1500.1)),
        ],
    );
}

#[test]
fn each_rule_of_layouts_b_and_c_is_checked() {
    const INDEX: &str = "entry/hits/event_index";
    assert_found(
        "rustpix_combined.h5",
        &[
            ("pulse-index /entry/hits/event_index", |it| it.write_slice(INDEX, 0, &[1])),
            ("pulse-index /entry/hits/event_index", |it| it.write_slice(INDEX, 5, &[-2])),
            ("pulse-index /entry/hits/event_index", |it| it.write_slice(INDEX, 28, &[7189])),
            ("pulse-index /entry/hits/event_index", |it| it.append(INDEX, &[7188])),
            ("pulse-index /entry/hits/event_index", |it| it.resize(INDEX, &[28])),
            ("missing /entry/hits", |it| it.unlink(INDEX)),
            ("pixel /entry/hits", |it| it.write_slice("entry/hits/x", 9, &[514])),
            ("pixel /entry/neutrons", |it| it.write_slice("entry/neutrons/y", 9, &[f64::NAN])),
            ("pixel /entry/hits/event_id", |it| it.write_slice("entry/hits/event_id", 9, &[0])),
            ("size /entry/hits", |it| it.remove_attr("entry/hits", "x_size")),
            ("conversion /entry/hits/time_over_threshold", |it| {
                it.write_slice("entry/hits/time_over_threshold", 0, &[26])
            }),
            ("axes /entry/histogram/x", |it| it.set_attr("entry/histogram/x", "axis_mode", "edges")),
            ("corrupt /entry/pixel_masks/hot", |it| it.write_slice("entry/pixel_masks/hot", (0, 0), &[2])),
        ],
    );
    assert_found(
        "rustpix_sns.nxs.h5",
        &[
            ("total /entry/total_counts", |it| it.write("entry/total_counts", &[2455])),
            ("pixel /entry/bank100_events", |it| {
                it.write_slice("entry/bank100_events/event_id", 0, &[999_999])
            }),
            ("unsupported /entry/bank100_events/event_time_zero", |it| {
                it.set_attr("entry/bank100_events/event_time_zero", "units", "furlong")
            }),
        ],
    );
}

#[test]
fn one_bad_column_leaves_the_others() {
    let path = changed("rustpix_hits.h5", |it| it.resize("entry/hits/chip_id", &[5]));
    let hits = events(&path, "hits");
    assert_eq!(
        hits.batches().unwrap_err().to_string(),
        "/entry/hits/chip_id: it has 5 rows, for 7188 events"
    );
    assert_eq!(hits.column("timestamp").unwrap().unwrap().len(), 7188);
}

#[test]
fn counts_in_another_order_are_not_read() {
    let swap = |it: &mut Writer| {
        it.set_attr_list("entry/histogram", "axes", &["rot_angle", "y", "x", "energy_axis"])
    };
    assert!(NeutronFile::open(changed("spec_histogram_equal_dims.h5", swap)).unwrap().histogram().is_err());
}

#[test]
fn a_group_s_conversion_overrides_the_entry_s_one_by_one() {
    let path = changed("rustpix_combined.h5", |it| {
        it.remove_attr("entry/hits", "flight_path_m").and(it.set_attr("entry/hits", "tof_offset_ns", 7.0))
    });
    let conversion = events(&path, "hits").conversion().clone();
    assert_eq!((conversion.flight_path_m, conversion.tof_offset_ns), (Some(25.0), Some(7.0)));
}
