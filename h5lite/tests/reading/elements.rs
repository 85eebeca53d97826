//! Elements arrive in Rust's types with the values that their maker stored, or not at all.

use h5lite::{ErrorKind, Reference, Value};

use h5lite_testing::fixtures::{dataset, failure, open};

#[test]
fn integers_widen_and_never_narrow_silently() {
    for path in ["i16_le", "i16_be"] {
        let stored = dataset("integers.h5", path);
        let expected = [i16::MIN, i16::MIN + 1, -1, 0, i16::MAX / 3, i16::MAX];
        assert_eq!(stored.read::<i16>().unwrap(), expected);
        assert_eq!(stored.read::<i64>().unwrap(), expected.map(i64::from));
        assert_eq!(stored.read::<f32>().unwrap(), expected.map(f32::from));
        assert_eq!(stored.slice(2..4).unwrap().read::<i8>().unwrap(), [-1, 0]);
        assert_eq!(failure(stored.read::<i8>()), ErrorKind::Conversion);
        assert_eq!(failure(stored.read::<u64>()), ErrorKind::Conversion);
        assert_eq!(failure(stored.read::<String>()), ErrorKind::Conversion);
    }
    let error = dataset("integers.h5", "u64_be").read::<f64>().unwrap_err();
    assert_eq!(error.to_string(), "/u64_be: the value 6148914691236517205 does not fit f64 exactly");
    assert_eq!(
        dataset("integers.h5", "i12_at_0_be").read::<i16>().unwrap(),
        [-2048, -2047, -1, 0, 682, 2047]
    );
    assert_eq!(dataset("wide_integers.h5", "u128_be").read::<u128>().unwrap()[5], u128::MAX);
}

#[test]
fn floats_convert_only_where_they_are_exact() {
    let doubles = dataset("floats.h5", "f64_be");
    assert_eq!(doubles.slice(..7).unwrap().read::<f32>().unwrap(), [0.0, 1.0, -1.0, 0.375, -2.5, 3.0, 96.0]);
    assert_eq!(doubles.slice(5..7).unwrap().read::<u8>().unwrap(), [3, 96]);
    assert_eq!(failure(doubles.slice(3).unwrap().read::<i32>()), ErrorKind::Conversion);
    assert_eq!(failure(doubles.slice(7).unwrap().read::<f32>()), ErrorKind::Conversion);
    assert_eq!(failure(doubles.slice(10).unwrap().read::<u128>()), ErrorKind::Conversion);
    assert_eq!(dataset("floats.h5", "f16_le").slice(13).unwrap().read_scalar::<f32>().unwrap(), 65504.0);
    let pi = dataset("floats.h5", "binary128_be").slice(7).unwrap();
    assert_eq!(pi.read_scalar::<f64>().unwrap(), std::f64::consts::PI);
}

#[test]
fn a_callers_buffer_must_have_the_right_length() {
    let grid = dataset("references_old_newest.h5", "grid").slice((1, 2..5)).unwrap();
    let (mut same, mut converted) = ([0i32; 3], [0f64; 3]);
    grid.read_into(&mut same).unwrap();
    grid.read_into(&mut converted).unwrap();
    assert_eq!((same, converted), ([11, 12, 13], [11.0, 12.0, 13.0]));
    assert_eq!(failure(grid.read_into(&mut [0i32; 4])), ErrorKind::InvalidInput);
    assert_eq!(failure(grid.read_scalar::<i32>()), ErrorKind::InvalidInput);
}

#[test]
fn strings_lose_their_padding_and_nothing_else() {
    let read = |path| dataset("strings_oldest.h5", path).slice(..4).unwrap().read_strings();
    assert!(read("terminated_ascii").unwrap().iter().eq(["full!!", "ab", "ab    ", "a"]));
    assert!(read("null_padded_utf-8").unwrap().iter().eq(["full!!", "ab", "ab    ", "a\0b "]));
    assert!(read("partly_written").unwrap().iter().eq(["", "written", "", ""]));
    assert!(read("variable_utf-8").unwrap_err().to_string().contains("string 3 is not UTF-8"));

    let words = dataset("strings_newest.h5", "variable_utf-8");
    assert_eq!(words.slice(2).unwrap().read_scalar::<String>().unwrap(), "日本語");
    assert_eq!(words.read::<Value>().unwrap()[3], Value::Bytes(b"not UTF-8 \xff".to_vec()));
    assert_eq!(failure(words.read_bytes()), ErrorKind::Conversion);
    assert_eq!(dataset("strings_newest.h5", "with_fill").fill_value::<String>().unwrap(), "fill");
}

h5lite::compound! {
    #[derive(Debug, PartialEq)]
    struct Person {
        height: f64 = "größe",
        name: String,
        aliases: [String; 2],
    }
}

#[test]
fn compounds_read_by_field_and_into_structs() {
    let people = dataset("composites_newest.h5", "compounds/with_strings");
    let ada = Person { height: 1.65, name: "Ada".into(), aliases: ["A".into(), String::new()] };
    assert_eq!(people.read::<Person>().unwrap()[0], ada);
    assert_eq!(people.field("größe").unwrap().read::<f64>().unwrap(), [1.65, 1.8]);
    assert_eq!(people.field("name").unwrap().read_strings().unwrap().get(0), Some("Ada"));
    assert_eq!(failure(people.field("weight")), ErrorKind::NotFound);

    let nested = dataset("composites_oldest.h5", "compounds/nested");
    assert_eq!(nested.field("at").unwrap().field("y").unwrap().read::<f32>().unwrap(), [3.0, 4.0]);
    assert_eq!(nested.field("valid").unwrap().read::<bool>().unwrap(), [true, false]);
    assert_eq!(failure(nested.read::<Person>()), ErrorKind::NotFound);
    let shown = nested.read::<Value>().unwrap()[0].to_string();
    assert_eq!(shown, "{valid: true, at: {x: 1.0, y: 3.0}, counts: [[1, 2], [3, 4]]}");
}

#[test]
fn sequences_and_enums() {
    let nested = dataset("composites_v18.h5", "sequences/of_sequences").read::<Vec<Vec<u8>>>().unwrap();
    assert_eq!(nested, [vec![vec![1], vec![]], vec![vec![2, 3, 4, 5, 6]]]);
    let colours = dataset("composites_v18.h5", "enums/u16_be");
    assert_eq!(colours.read::<u8>().unwrap(), [7, 0, 100, 7]);
    assert_eq!(colours.read::<Value>().unwrap()[0], Value::Enum(7, Some("blue".into())));
    assert_eq!(failure(colours.read::<bool>()), ErrorKind::Conversion);
}

#[test]
fn references_lead_to_objects_regions_and_attributes() {
    for name in ["references_old_oldest.h5", "references_new_newest.h5"] {
        let file = open(name);
        let objects = file.dataset("objects").unwrap().read::<Reference>().unwrap();
        let paths: Vec<_> = objects.iter().map(|reference| file.path_of(reference)).collect();
        assert_eq!(paths, [Some("/".into()), Some("/group".into()), Some("/grid".into()), None]);
        assert_eq!(failure(file.dereference(&objects[3])), ErrorKind::NotFound);

        let block = &file.dataset("regions").unwrap().read::<Reference>().unwrap()[3];
        let grid = file.dereference(block).unwrap().into_dataset().unwrap();
        assert!(block.region(grid.shape()).unwrap().eq([vec![1..4, 2..6]]));
    }
    let file = open("references_external.h5");
    let units = &file.dataset("elsewhere").unwrap().read::<Reference>().unwrap()[1];
    let attribute = file.dereference(units).unwrap().attr(units.attribute().unwrap()).unwrap();
    assert_eq!(attribute.read_scalar::<String>().unwrap(), "m");
}

#[test]
fn arrays_keep_their_shape() {
    let grid = dataset("references_old_newest.h5", "grid").slice("::5,-2:").unwrap();
    assert_eq!(grid.read_array::<i32, ndarray::Ix2>().unwrap(), ndarray::array![[7, 8], [47, 48]]);
    assert_eq!(failure(grid.read_array::<i32, ndarray::Ix1>()), ErrorKind::Conversion);
}
