use std::fs;

use arrow_array::types::{Float64Type, Int32Type, UInt16Type, UInt64Type};
use h5lite::File;
use labarc_schemas::Kind;
use labarc_schemas::events::*;

use crate::support::*;

#[test]
fn all_samples_are_sound() {
    let paths = fs::read_dir(SAMPLES).unwrap().map(|entry| entry.unwrap().path());
    let paths = Vec::from_iter(paths.filter(|path| path.extension().unwrap() == "h5"));
    assert_eq!(paths.len(), 12);
    for path in paths {
        assert_eq!(Kind::of(&File::open(&path).unwrap()), Kind::NeutronEvents, "{path:?}");
        assert_eq!(errors(&path), [""; 0], "{path:?}");
    }
}

#[test]
fn energies_equal_the_worked_figures() {
    for (tof, offset, expected) in [
        (1e6, 0.0, 3.2668984931501632),
        (1e6, 1500.0, 3.257119805214956),
        (1_666_667.5, 1500.0, 1.1739681888548332),
        (0.0, 1500.0, 1451954.8858445168),
        (1500.0, -1500.0, 0.0),
    ] {
        assert_eq!(Conversion::new(Some(25.0), Some(offset)).energy_ev(tof), Some(expected));
    }
    assert_eq!(Conversion::new(Some(25.0), None).energy_ev(1e6), None);
    assert_eq!(Conversion::new(None, Some(0.0)).energy_ev(1e6), None);
}

#[test]
fn layouts_are_told_by_structure() {
    for (file, group, layout, count, pulses) in [
        ("spec_minimal.h5", "hits", Layout::A, 1000, None),
        ("spec_empty_events.h5", "hits", Layout::A, 0, None),
        ("rustpix_hits.h5", "/entry/hits", Layout::B, 7188, Some(29)),
        ("rustpix_sns_two_chunks.nxs.h5", "bank100_events", Layout::C, 104_395, Some(13)),
    ] {
        let events = events(sample(file), group);
        assert_eq!((events.layout(), events.len(), events.pulse_count()), (layout, count, pulses));
        assert_eq!(events.batches().unwrap().map(|it| it.unwrap().num_rows() as u64).sum::<u64>(), count);
    }
    assert_eq!(NeutronFile::open(sample("rustpix_sns.nxs.h5")).unwrap().all_events().len(), 1);
}

#[test]
fn what_is_absent_is_none() {
    let file = NeutronFile::open(sample("spec_minimal.h5")).unwrap();
    assert!(file.events("neutrons").unwrap().is_none() && file.histogram().unwrap().is_none());
    assert!(file.pixel_masks().unwrap().is_none() && file.metadata().unwrap().is_none());
    let hits = file.events("hits").unwrap().unwrap();
    assert!(["tot", "chip_id", "cluster_id", "event"].iter().all(|it| hits.column(it).unwrap().is_none()));
    assert_eq!(hits.conversion(), &Conversion::default());
    let partial =
        NeutronFile::open(sample("spec_flight_path_only.h5")).unwrap().histogram().unwrap().unwrap();
    assert!(partial.energy_ev().is_none() && partial.conversion().flight_path_m.is_some());
}

#[test]
fn the_worked_neutron_is_the_same_in_b_and_c() {
    let b = events(sample("rustpix_neutrons.h5"), "neutrons").rows(..1);
    let c = events(sample("rustpix_sns.nxs.h5"), "bank100_events").rows(..1);
    for events in [&b, &c] {
        assert_eq!([column::<UInt16Type>(events, "x"), column::<UInt16Type>(events, "y")], [[167], [192]]);
        assert_eq!(column::<UInt64Type>(events, "tof"), [304_700]);
    }
    assert_eq!(column::<Int32Type>(&b, "event_id"), [98_855]);
    assert_eq!(column::<Float64Type>(&b, "x_subpixel"), [1333.0 / 8.0]);
}

#[test]
fn rustpix_s_histogram_is_that_of_its_hits() {
    let file = NeutronFile::open(sample("rustpix_combined.h5")).unwrap();
    let (histogram, hits) = (file.histogram().unwrap().unwrap(), file.events("hits").unwrap().unwrap());
    assert_eq!(histogram.spectrum(0..1, None).unwrap(), [609, 2006, 1895, 1289, 724, 319, 195, 87, 45, 19]);
    let (bins, region) = (TofBins::new(0..16_666_675, 10).unwrap(), Region::new(100..300, 40..200));
    assert_eq!(
        histogram.spectrum(0..1, Some(&region)).unwrap(),
        hits.spectrum(&bins, Some(&region)).unwrap()
    );
    let image = hits.image(hits.size().unwrap(), Some(3_333_335..6_666_670)).unwrap();
    assert!(histogram.image(0..1, 2..4).unwrap() == image);
    assert!(histogram.read([0..1, 0..11, 0..1, 0..1]).is_err());
    let masks = file.pixel_masks().unwrap().unwrap();
    assert_eq!(
        (masks.hot.iter().position(|&is_hot| is_hot), masks.hot_sigma),
        (Some(40 * 514 + 17), Some(5.0))
    );
}
