use std::path::Path;
use std::time::Duration;

use arrow_array::record_batch;
use arrow_array::types::{Float64Type, UInt16Type, UInt64Type};
use h5lite::{ErrorKind, File, Writer};
use labarc_schemas::events::*;
use tempfile::tempdir;

use crate::support::*;

fn options(layout: Layout) -> WriterOptions {
    let mut options = WriterOptions::default();
    (options.layout, options.size, options.super_resolution_factor) = (layout, Some(Size::new(4, 3)), 8.0);
    options.conversion = Conversion::new(Some(25.0), Some(1500.0));
    options
}

fn masks() -> PixelMasks {
    let flags = |pixel: usize| Vec::from_iter((0..12).map(|at| at == pixel));
    let mut masks = PixelMasks::new(Size::new(4, 3), flags(2), flags(7));
    masks.hot_sigma = Some(5.0);
    masks
}

fn axes(angles: Vec<f64>) -> Axes {
    Axes::new(angles, Axis::Centres(vec![0.0, 1e6]), Size::new(4, 3))
}

fn write_everything(path: &Path, options: WriterOptions) {
    let mut writer = NeutronWriter::create(path, options.clone()).unwrap();
    writer.append(Stream::Hits, &pulse(1000)).unwrap();
    writer.write_histogram(&axes(vec![0.0]), &Vec::from_iter(0..24)).unwrap();
    writer.write_masks(&masks()).unwrap();
    writer.write_metadata_json(r#"{"sample": "Ni"}"#).unwrap();
    writer.close().unwrap();

    let mut writer = NeutronWriter::open(path, options).unwrap();
    writer.append(Stream::Hits, &pulse(u64::MAX - 500)).unwrap();
    let neutron = record_batch!(
        ("x", Int64, [2]),
        ("y", Int64, [1]),
        ("tof", Float64, [75.0]),
        ("timestamp", UInt8, [100]),
        ("x_subpixel", Float64, [1.5]),
        ("y_subpixel", Float64, [1.125])
    );
    writer.append(Stream::Neutrons, &neutron.unwrap()).unwrap();
    writer.append_angle(90.0, &Vec::from_iter(24..48)).unwrap();
    writer.close().unwrap();
}

fn assert_has_everything(path: &Path, layout: Layout) {
    assert_eq!(errors(path), [""; 0]);
    let (file, hits) = (NeutronFile::open(path).unwrap(), events(path, "hits"));
    assert_eq!((hits.layout(), hits.conversion()), (layout, &options(layout).conversion));
    assert_eq!(column::<UInt64Type>(&hits, "timestamp"), [1025, 1500, u64::MAX - 475, u64::MAX]);
    assert_eq!(column::<UInt16Type>(&hits, "tot"), [7, 65535, 7, 65535]);
    assert_eq!(column::<UInt16Type>(&hits, "y"), [0, 2, 0, 2]);
    assert_eq!(hits.field("x").unwrap().unwrap().metadata()["units"], "pixel");
    assert_eq!(column::<Float64Type>(&events(path, "neutrons"), "y_subpixel"), [1.125]);
    let histogram = file.histogram().unwrap().unwrap();
    assert_eq!((histogram.layout(), histogram.axes()), (layout, &axes(vec![0.0, 90.0])));
    assert_eq!(histogram.read([0..2, 0..2, 0..3, 0..4]).unwrap(), Vec::from_iter(0..48));
    assert_eq!(histogram.read([1..2, 0..2, 1..2, 2..4]).unwrap(), [30, 31, 42, 43]);
    assert_eq!(histogram.energy_ev().unwrap(), [1451954.8858445168, 3.257119805214956]);
    assert_eq!(file.pixel_masks().unwrap(), Some(masks()));
    assert_eq!(file.metadata_json().unwrap().unwrap(), r#"{"sample": "Ni"}"#);
}

#[test]
fn everything_round_trips() {
    for (layout, scipp_units) in
        [(Layout::A, false), (Layout::A, true), (Layout::B, false), (Layout::B, true)]
    {
        let (folder, mut options) = (tempdir().unwrap(), options(layout));
        options.scipp_units = scipp_units;
        write_everything(&folder.path().join("run.h5"), options);
        assert_has_everything(&folder.path().join("run.h5"), layout);
    }
}

#[test]
fn released_files_still_read() {
    for layout in [Layout::A, Layout::B] {
        let name = format!("tests/written/0.1-neutrons-{}.h5", layout.code());
        assert_has_everything(&Path::new(env!("CARGO_MANIFEST_DIR")).join(name), layout);
    }
}

#[test]
fn the_energy_axis_needs_both_numbers() {
    for conversion in [Conversion::new(Some(25.0), None), Conversion::new(None, Some(0.0))] {
        let (folder, mut options) = (tempdir().unwrap(), options(Layout::A));
        let path = folder.path().join("run.h5");
        options.conversion = conversion;
        let mut writer = NeutronWriter::create(&path, options).unwrap();
        writer.write_histogram(&axes(Vec::new()), &[]).unwrap();
        let group = File::open(&path).unwrap().group("entry/histogram").unwrap();
        assert!(
            group.link("energy_axis_eV").unwrap().is_none() && group.attr("energy_axis_eV_indices").is_err()
        );
    }
}

#[test]
fn a_refused_batch_changes_nothing() {
    let event = |x: f64, tof: i64, timestamp: Option<u64>| {
        let batch = record_batch!(
            ("x", Float64, [0.0, x]),
            ("y", UInt16, [0, 0]),
            ("tof", Int64, [0, tof]),
            ("timestamp", UInt64, [Some(0), timestamp]),
            ("tot", UInt16, [1, 1])
        );
        batch.unwrap()
    };
    let (folder, good) = (tempdir().unwrap(), pulse(0));
    let path = folder.path().join("run.h5");
    let mut writer = NeutronWriter::create(&path, options(Layout::B)).unwrap();
    writer.append(Stream::Hits, &good).unwrap();
    for (batch, reason) in [
        (event(0.5, 25, Some(25)), "x: event 3 has 0.5, which is not a whole number"),
        (event(4.0, 25, Some(25)), "x: event 3 has 4, outside the 4x3 detector"),
        (event(0.0, -25, Some(25)), "tof: event 3 has -25"),
        (event(0.0, 25, None), "timestamp: event 3 has no value"),
        (event(0.0, 50, Some(25)), "less than its time of flight"),
        (good.project(&[0, 1, 2, 3]).unwrap(), "lack the column time_over_threshold"),
        (good.project(&[0, 1, 3]).unwrap(), "no column \"tof\""),
        (good.project(&[0, 1, 2, 3, 4, 0]).unwrap(), "two columns"),
    ] {
        let error = writer.append(Stream::Hits, &batch).unwrap_err().to_string();
        assert!(error.contains(reason), "{error}");
    }
    writer.append(Stream::Hits, &good).unwrap();
    writer.close().unwrap();
    assert_eq!((events(&path, "hits").len(), events(&path, "hits").pulse_count()), (4, Some(1)));
    assert_eq!(errors(&path), [""; 0]);
}

#[test]
fn the_writer_commits_as_it_goes() {
    for (interval, committed) in [(Duration::ZERO, 4), (Duration::MAX, 2)] {
        let (folder, mut options) = (tempdir().unwrap(), options(Layout::A));
        options.commit_interval = Some(interval);
        let mut writer = NeutronWriter::create(folder.path().join("run.h5"), options).unwrap();
        (0..2).for_each(|_| writer.append(Stream::Hits, &pulse(0)).unwrap());
        drop(writer);
        assert_eq!(events(folder.path().join("run.h5"), "hits").len(), committed);
    }
}

#[test]
fn layout_b_stops_at_its_32_bit_index() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("run.h5");
    let mut writer = NeutronWriter::create(&path, options(Layout::B)).unwrap();
    writer.append(Stream::Hits, &pulse(0)).unwrap();
    writer.close().unwrap();
    let mut writer = Writer::open(&path).unwrap();
    for name in ["event_id", "event_time_offset", "time_over_threshold", "x", "y"] {
        writer.resize(format!("entry/hits/{name}"), &[i32::MAX as u64]).unwrap();
    }
    writer.close().unwrap();

    let mut writer = NeutronWriter::open(&path, options(Layout::B)).unwrap();
    writer.append(Stream::Hits, &pulse(1000)).unwrap();
    assert_eq!(writer.append(Stream::Hits, &pulse(2000)).unwrap_err().kind(), ErrorKind::Limit);
    writer.close().unwrap();
    let last = events(&path, "hits").rows(i32::MAX as u64 - 1..);
    assert_eq!(column::<UInt64Type>(&last, "timestamp"), [0, 1025, 1500]);
}

#[test]
fn only_matching_events_continue_a_file() {
    let folder = tempdir().unwrap();
    let refusal = |name: &str, change: fn(&mut Writer), options| {
        let path = folder.path().join("copy.h5");
        std::fs::copy(sample(name), &path).unwrap();
        let (mut writer, batch) =
            (Writer::open(&path).unwrap(), events(&path, "hits").batches().unwrap().next());
        change(&mut writer);
        writer.close().unwrap();
        let outcome =
            NeutronWriter::open(&path, options).unwrap().append(Stream::Hits, &batch.unwrap().unwrap());
        outcome.err().map(|error| error.to_string()).unwrap_or_default()
    };
    assert_eq!(refusal("rustpix_hits.h5", |_| (), WriterOptions::default()), "");
    assert!(
        refusal("rustpix_hits.h5", |_| (), options(Layout::B)).contains("flight_path_m is 25, against none")
    );
    assert!(refusal("spec_minimal.h5", |_| (), WriterOptions::default()).contains("cannot grow"));
    let relabel =
        |writer: &mut Writer| writer.set_attr("entry/hits/event_time_offset", "units", "us").unwrap();
    assert!(refusal("rustpix_hits.h5", relabel, WriterOptions::default()).contains("units \"us\""));
}

#[test]
fn a_sum_never_wraps() {
    let folder = tempdir().unwrap();
    let create = |name: &str| NeutronWriter::create(folder.path().join(name), options(Layout::A)).unwrap();
    create("part.h5").write_histogram(&axes(vec![0.0]), &[1 << 63; 24]).unwrap();
    let part = NeutronFile::open(folder.path().join("part.h5")).unwrap().histogram().unwrap().unwrap();
    let mut writer = create("sum.h5");
    assert_eq!(writer.sum_histograms(&[part.clone(), part], |_, _| ()).unwrap_err().kind(), ErrorKind::Limit);
    assert!(writer.close().is_err() && !folder.path().join("sum.h5").exists());
}

#[test]
fn a_group_of_metadata_replaces_the_one_before() {
    let folder = tempdir().unwrap();
    let (path, source) = (folder.path().join("run.h5"), File::open(sample("spec_full.h5")).unwrap());
    let mut writer = NeutronWriter::create(&path, options(Layout::A)).unwrap();
    writer.write_metadata_json("{}").unwrap();
    writer.write_metadata(&source.group("entry/hits").unwrap()).unwrap();
    writer.close().unwrap();
    let file = NeutronFile::open(&path).unwrap();
    let times = |group: h5lite::Group| group.dataset("tof").unwrap().read::<u64>().unwrap();
    assert_eq!(times(file.metadata().unwrap().unwrap()), times(source.group("entry/hits").unwrap()));
    assert_eq!(file.metadata_json().unwrap(), None);
}
