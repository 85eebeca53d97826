//! Half floats, complex numbers and enums in both directions, and conversion that saturates.

use h5lite::{
    Dataset, DatasetSpec, Datatype, MemoryFile, Reason, Saturation, Storable, StringPadding, WriteOptions,
};
use h5lite_testing::fixtures::dataset;
use half::f16;
use num_complex::Complex;

h5lite::enumeration! {
    #[derive(Debug, PartialEq)]
    enum Colour: i16 {
        Red => "red",
        Blue = -4 => "blue",
        Other => "a_longer_name",
    }
}

h5lite::enumeration! {
    #[derive(Debug)]
    enum Warm: u8 { Red => "red" }
}

h5lite::compound! {
    #[derive(Debug, PartialEq)]
    struct Pixel { colour: Colour, weight: f16, field: Complex<f64> }
}

fn written<T: Storable>(
    datatype: &Datatype,
    values: &[T],
    saturation: Option<&Saturation>,
) -> h5lite::Result<Dataset> {
    let mut writer = WriteOptions::new().create_in(MemoryFile::new())?;
    writer.set_saturation(saturation);
    writer.create_dataset("d", &DatasetSpec::new(datatype.clone(), &[values.len() as u64]))?;
    writer.write("d", values)?;
    writer.commit()?;
    writer.snapshot()?.dataset("d")
}

/// Reading as `T` and writing again gives the bytes that libhdf5 stored.
fn check_round_trip<T: Storable + h5lite::Element>(original: &Dataset) {
    let copy = written(original.datatype(), &original.read::<T>().unwrap(), None).unwrap();
    assert_eq!(copy.read_bytes().unwrap(), original.read_bytes().unwrap(), "{}", original.path());
}

#[test]
fn half_floats() {
    for name in ["f16_le", "f16_be"] {
        let stored = dataset("floats.h5", name);
        let halves = stored.read::<f16>().unwrap().into_iter().map(|half| half.to_f32().to_string());
        assert!(halves.eq(stored.read::<f32>().unwrap().iter().map(f32::to_string)));
        check_round_trip::<f16>(&stored);
    }
    let doubles = written(&Datatype::of::<f64>().unwrap(), &[0.5, 0.1], None).unwrap();
    assert_eq!(doubles.slice(0).unwrap().read::<f16>().unwrap(), [f16::from_f32(0.5)]);
    assert_eq!(doubles.read::<f16>().unwrap_err().reason(), Some(Reason::InexactValue));
}

#[test]
fn complex_numbers_of_both_kinds() {
    let compound = dataset("complex_numbers.h5", "as_compound");
    assert_eq!(compound.read::<Complex<f64>>().unwrap(), [Complex::new(1.0, -2.0), Complex::new(0.5, 3.0)]);
    assert_eq!(Datatype::of::<Complex<f32>>().unwrap(), *compound.datatype());
    check_round_trip::<Complex<f32>>(&compound);
    for name in ["complex_f16_be", "complex_f32_le", "complex_f64_be"] {
        let native = dataset("complex_numbers.h5", name);
        let parts = native.read::<Complex<f64>>().unwrap().into_iter().map(|number| [number.re, number.im]);
        assert_eq!(
            format!("{:?}", Vec::from_iter(parts)),
            format!("{:?}", native.read::<[f64; 2]>().unwrap())
        );
        check_round_trip::<Complex<f64>>(&native);
    }
    let real = dataset("floats.h5", "f32_le");
    assert_eq!(real.read::<Complex<f32>>().unwrap_err().reason(), Some(Reason::WrongType));
}

#[test]
fn enums_go_by_name() {
    let stored = dataset("composites_newest.h5", "enums/u16_be");
    assert_eq!(stored.read::<Colour>().unwrap(), [Colour::Blue, Colour::Red, Colour::Other, Colour::Blue]);
    check_round_trip::<Colour>(&stored);
    assert_eq!(stored.read::<Warm>().unwrap_err().reason(), Some(Reason::InexactValue));
    assert!(written(&Datatype::of::<Warm>().unwrap(), &[Colour::Blue], None).is_err());

    let pixels = [Pixel { colour: Colour::Other, weight: f16::ONE, field: Complex::new(0.1, 0.2) }];
    let copy = written(&Datatype::of::<Pixel>().unwrap(), &pixels, None).unwrap();
    assert_eq!(copy.read::<Pixel>().unwrap(), pixels);
    assert_eq!(copy.field("colour").unwrap().read::<i16>().unwrap(), [-3]);
}

#[test]
fn saturation_tells_clipping_from_rounding() {
    let cases = [
        (2.0, 2, false, false),
        (-0.5, 0, false, true),
        (255.5, 255, false, true),
        (256.0, 255, true, false),
        (f64::NAN, 0, true, false),
    ];
    for (value, expected, clips, rounds) in cases {
        let reading = Saturation::new();
        let lists = written(&Datatype::of::<Vec<f64>>().unwrap(), &[vec![value]], None).unwrap();
        assert_eq!(lists.saturating(&reading).read::<Vec<u8>>().unwrap(), [[expected]]);
        let writing = Saturation::new();
        let bytes = written(&Datatype::of::<u8>().unwrap(), &[value], Some(&writing)).unwrap();
        assert_eq!(bytes.read::<u8>().unwrap(), [expected]);
        for saturation in [reading, writing] {
            assert_eq!([saturation.has_clipped(), saturation.has_rounded()], [clips, rounds], "{value}");
        }
    }
}

#[test]
fn saturation_cuts_text_and_keeps_its_terminator() {
    let saturation = Saturation::new();
    let datatype = Datatype::fixed_string(3).unwrap().with_padding(StringPadding::NullTerminated);
    assert!(written(&datatype, &["abcd"], None).is_err());
    assert_eq!(written(&datatype, &["abcd"], Some(&saturation)).unwrap().read_bytes().unwrap(), b"ab\0");
    assert!(saturation.has_clipped());
}
