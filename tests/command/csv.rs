//! CSV as people save it is imported like a clean file, or refused with the line and the cause.

use std::fs;

use serde_json::{Value, json};

use crate::support::{Folder, Run, assert_has, labarc};

const CLEAN: &str = "name,count,value\ncafé,1,-2.5\n\"a,b\",9007199254740993,1000.25\n";

fn import(folder: &Folder, code: i32, csv: impl AsRef<[u8]>, options: &[&str]) -> Run {
    let (table, file) = (folder.path("table"), folder.path("out.h5"));
    fs::write(&table, csv).unwrap();
    labarc(code, &[&["import", &table, &file, "/table"], options].concat())
}

fn rows(folder: &Folder) -> Value {
    labarc(0, &["cat", &folder.path("out.h5"), "/table", "--json"]).json()
}

fn imported(csv: impl AsRef<[u8]>, options: &[&str]) -> Value {
    let folder = Folder::new();
    import(&folder, 0, csv, options);
    rows(&folder)
}

#[test]
fn every_way_of_saving_gives_the_same_rows() {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let semicolons = "name;count;value\ncafé;1;-2,5\na,b;9007199254740993;1.000,25\n";
    let texts = [
        CLEAN.to_owned(),
        CLEAN.trim_end().to_owned(),
        format!("\u{feff}{CLEAN}"),
        format!("Run 5\n# by Ann, Bob, Eve\n\n{CLEAN},,\n\n"),
        format!("Run 5,,\n,,\n{CLEAN}"),
        format!("# {CLEAN}"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace('\n', ",\n"),
        CLEAN.replace('-', "\u{2212}"),
        semicolons.to_owned(),
        format!("sep=;\n{semicolons}"),
        semicolons.replace(';', "\t"),
        " name\u{a0}, \"count\" , value\ncafé , 1 ,-2.5\n \"a,b\",9007199254740993, \"1,000.25\"".to_owned(),
    ];
    let encoded = [
        utf16(&format!("\u{feff}{CLEAN}"), u16::to_le_bytes),
        utf16(CLEAN, u16::to_le_bytes),
        utf16(CLEAN, u16::to_be_bytes),
        CLEAN.chars().map(|c| c as u8).collect(),
    ];
    let expected = json!([
        {"name": "café", "count": 1, "value": -2.5},
        {"name": "a,b", "count": 9_007_199_254_740_993_u64, "value": 1000.25},
    ]);
    for csv in texts.map(String::into_bytes).into_iter().chain(encoded) {
        assert_eq!(imported(&csv, &[]), expected, "{}", String::from_utf8_lossy(&csv));
    }
}

#[test]
fn what_numpy_saves_as_text_is_read() {
    assert_eq!(imported("# x y\n1.5e+00  2\n", &[]), json!([{"x": 1.5, "y": 2}]));
}

#[test]
fn the_table_is_found_in_what_instruments_export() {
    let numbered = json!({"column1": 1.5, "column2": 20});
    for (text, first_row) in [
        ("1.5,20\n2.5,30\n", numbered.clone()),
        ("1.5406\n1.5 20\n2.5 30\n", numbered.clone()),
        ("loop_\n_angle\n_counts\n1.5 20\n2.5 30\n", numbered.clone()),
        ("*START\n*STEP \"1\"\n*DATA\n1.5 20\n2.5 30\n*END\n", numbered.clone()),
        ("FIRSTX\t1.5\nNPOINTS\t2\nXYDATA\n1.5\t20\n2.5\t30\n\nScans\t3\n", numbered),
        ("#S 1 ascan\n#L Two Theta  I\n1.5 20\n2.5 30\n", json!({"Two Theta": 1.5, "I": 20})),
        ("X_Value\tU\tComment\n1.5\t20\tgo\n2.5\t30\n", json!({"X_Value": 1.5, "U": 20, "Comment": "go"})),
        ("Date: today\n\n1;7,009010D3\n2;4,644330D3\n", json!({"column1": 1, "column2": 7009.01})),
        ("Re,Nu\n-,-\n1.5,20\n2.5,30\n", json!({"Re": 1.5, "Nu": 20})),
        ("q,n\n1/cm,1\n1.5,20\n2.5,30\n", json!({"q": 1.5, "n": 20})),
        ("x-axis,1,2\nsecond,Volt,Volt\n1.5,20,3\n", json!({"x-axis": 1.5, "1": 20, "2": 3})),
        ("sample name\nrun 1\nrun 2\n", json!({"sample name": "run 1"})),
    ] {
        assert_eq!(imported(text, &[])[0], first_row, "{text}");
    }
    assert_eq!(imported("v\n1.5\n\"\"\n2.5\n", &[])[1], json!({"v": "NaN"}));
}

#[test]
fn types_come_from_all_rows_and_lose_nothing() {
    let csv = format!("a,b,c,d,e\n{}0.5,18446744073709551615,007,,FALSE\n", "1,1,1,1,true\n".repeat(5000));
    let rows = imported(csv, &[]);
    assert_eq!(rows[0], json!({"a": 1.0, "b": 1, "c": "1", "d": 1.0, "e": true}));
    assert_eq!(rows[5000], json!({"a": 0.5, "b": u64::MAX, "c": "007", "d": "NaN", "e": false}));
}

#[test]
fn what_is_ambiguous_is_refused_until_an_option_settles_it() {
    let cases: [(&[u8], _, [_; 2], _); 8] = [
        (b"Run 5, Si\n\na,b\nx,y\n", "line 1 or line 3", ["--header-line", "3"], json!({"a": "x", "b": "y"})),
        (b"a;b\n\nx;1.234\n", "line 3 has \"1.234\"", ["--decimal", ","], json!({"a": "x", "b": 1234})),
        (b"a;b\nx;1,234\n", "line 2 has \"1,234\"", ["--decimal", ","], json!({"a": "x", "b": 1.234})),
        (b"a,2020\nx,4\n", "line 1 has the number", ["--header-line", "1"], json!({"a": "x", "2020": 4})),
        (b"a\n1\n2\noops\n", "line 4 has \"oops\"", ["--text", "a"], json!({"a": "1"})),
        (b"a\n0.5\n9007199254740993\n", "line 3 has", ["--text", "a"], json!({"a": "0.5"})),
        (b"a\nx\ny,z\n", "line 3 has 2 cells", ["--delimiter", "tab"], json!({"a": "x"})),
        (b"a\n\xe2\xee\xe4\xe0\n", "line 2 seems", ["--encoding", "cp1251"], json!({"a": "вода"})),
    ];
    for (csv, cause, option, first_row) in cases {
        let folder = Folder::new();
        assert_has(&import(&folder, 2, csv, &[]).err, &[cause, option[0]]);
        assert_eq!(folder.names(), ["table"]);
        assert_eq!(imported(csv, &option)[0], first_row);
    }
}

#[test]
fn broken_rows_are_refused() {
    for (csv, cause) in [
        ("a,b\n\"x\ny\",2\n\n3\n", "line 5 has 1 cell"),
        ("a,b\n1,\"x\n2,y\n", "line 2: a quote is never closed"),
        ("t,a,b\n0,1,2\n# t,b,a\n2,2,1\n", "line 3 gives the columns other names"),
        ("#L th  H  I\n0 1 2\n#L chi  H  I\n0 1 3\n", "line 3 gives the columns other names"),
        ("t,a\n0,1\n1,1\nt,a,b\n2,1,2\n3,1,2\n4,1,2\n", "line 2 starts one table"),
        ("v\nOVER\n1.5\n2.5\n", "line 2 has \"OVER\""),
        ("a\n9007199254740993.0\n", "a float would round"),
        ("", "no header"),
    ] {
        assert_has(&import(&Folder::new(), 2, csv, &[]).err, &[cause]);
    }
}

#[test]
fn appending_goes_by_name_and_keeps_the_types() {
    let folder = Folder::new();
    import(&folder, 0, "id,n,x\n007,1,0.5\n", &["--append"]);
    import(&folder, 0, "x;id;n\n2;1.50;3\n", &["--append"]);
    assert_eq!(rows(&folder), json!([{"id": "007", "n": 1, "x": 0.5}, {"id": "1.50", "n": 3, "x": 2.0}]));

    let (before, good) = (fs::read(folder.path("out.h5")).unwrap(), "text,1,1\n".repeat(50_000));
    for (csv, cause) in [
        (format!("id,n,x\n{good}a,1.5,1\n"), "line 50002, column \"n\""),
        (format!("id,n,x\n{good}a,,1\n"), "row 50001: field \"n\""),
        ("id,n\na,1\n".to_owned(), "/table has \"id\", \"n\", \"x\""),
    ] {
        assert_has(&import(&folder, 2, csv, &["--append"]).err, &[cause]);
        assert!(fs::read(folder.path("out.h5")).unwrap() == before, "{cause}");
    }
    assert_has(&import(&folder, 2, CLEAN, &[]).err, &["--append", "--force"]);
    import(&folder, 0, "a\n1\n", &["--force"]);
    assert_eq!(rows(&folder), json!([{"a": 1}]));
}

#[test]
fn equal_appends_waste_little() {
    let (once, often) = (Folder::new(), Folder::new());
    let csv = |rows| format!("a,b\n{}", "1,0.5\n".repeat(rows));
    import(&once, 0, csv(200_000), &[]);
    (0..20).for_each(|_| drop(import(&often, 0, csv(10_000), &["--append"])));
    let [once, often] = [once, often].map(|folder| fs::metadata(folder.path("out.h5")).unwrap().len());
    assert!(often * 10 < once * 11, "{often} against {once}");
}
