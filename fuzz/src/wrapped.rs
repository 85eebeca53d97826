//! Puts the input in one place of a minimal file, so that every mutation hits one decoder.

use h5lite::CopyOptions;

use crate::checksums::mended;
use crate::edit::{SmallDisk, copy};
use crate::read;

/// Where the payload lies: just after a version-0 superblock.
const PAYLOAD: u64 = 96;
const BYTE: &[u8] = &[0x10, 0, 0, 0, 1, 0, 0, 0, 0, 0, 8, 0];

const DATASPACE: u16 = 1;
const LINK_INFO: u16 = 2;
const DATATYPE: u16 = 3;
const LINK: u16 = 6;
const LAYOUT: u16 = 8;
const PIPELINE: u16 = 11;

/// The bytes of each part, one after the other.
macro_rules! bytes {
    ($($part:expr),* $(,)?) => { [$(&$part[..]),*].concat() };
}

fn long(number: impl TryInto<u64>) -> [u8; 8] {
    number.try_into().unwrap_or(u64::MAX).to_le_bytes()
}

type Messages = Vec<(u16, Vec<u8>)>;

fn dataset(datatype: &[u8], shape: &[u64], layout: Vec<u8>) -> Messages {
    let lengths: Vec<_> = shape.iter().flat_map(|&length| long(length)).collect();
    let space = bytes![[2, shape.len() as u8, 0, 1], lengths];
    vec![(DATASPACE, space), (DATATYPE, datatype.to_vec()), (LAYOUT, layout)]
}

fn contiguous(address: u64, size: usize) -> Vec<u8> {
    bytes![[3, 1], long(address), long(size)]
}

fn header(messages: &Messages) -> Vec<u8> {
    let message = |(kind, data): &(u16, Vec<u8>)| {
        bytes![kind.to_le_bytes(), (data.len() as u16).to_le_bytes(), [0; 4], data]
    };
    let body: Vec<_> = messages.iter().flat_map(message).collect();
    bytes![[1, 0, messages.len() as u8, 0, 1, 0, 0, 0], long(body.len()), body]
}

/// The datasets are named `a`, `b` and so on, and the first one's header follows the payload.
fn file(payload: &[u8], datasets: &[Messages]) -> Vec<u8> {
    let (mut body, mut root) = (payload.to_vec(), vec![(LINK_INFO, bytes![[0, 0], [0xff; 16]])]);
    for (dataset, name) in datasets.iter().zip(b'a'..) {
        root.push((LINK, bytes![[1, 0, 1, name], long(PAYLOAD + body.len() as u64)]));
        body.extend(header(dataset));
    }
    let root_address = PAYLOAD + body.len() as u64;
    body.extend(header(&root));
    let start = b"\x89HDF\r\n\x1a\n\0\0\0\0\0\x08\x08\0\x04\0\x10\0\0\0\0\0";
    let (end, none) = (long(PAYLOAD + body.len() as u64), [0xff; 8]);
    bytes![start, [0; 8], none, end, none, [0; 8], long(root_address), [0; 24], body]
}

/// The input is a filter's number and the decoded size (two bytes each), a count of parameters (one),
/// those (four each), and a stream. That is decoded, and then serves as data to encode.
pub(crate) fn codec(input: &[u8]) {
    let Some((&[id_low, id_high, low, high, count], rest)) = input.split_first_chunk() else { return };
    let Some((parameters, stream)) = rest.split_at_checked(4 * usize::from(count)) else { return };
    let size = u64::from(u16::from_le_bytes([low, high]));
    let layout = bytes![[4, 2, 2, 2, 2, low, high, 1, 0, 1], long(stream.len()), [0; 4], long(PAYLOAD)];
    let name: &[u8] = if id_high == 0 { &[] } else { &[0, 0] };
    let mut messages = dataset(BYTE, &[size], layout);
    messages.push((PIPELINE, bytes![[2, 1, id_low, id_high], name, [1, 0, count, 0], parameters]));
    let bytes = file(stream, &[messages]);

    let read = |file: h5lite::File| file.dataset("a")?.read_bytes();
    let decoded = read(crate::options().open_bytes(bytes.clone()).expect("the wrapping is sound"));
    let data = decoded.unwrap_or_else(|_| stream.iter().copied().cycle().take(size as usize).collect());
    if let Some((disk, mut writer)) = SmallDisk::edit(bytes)
        && writer.write_bytes("a", .., &data).and_then(|()| writer.close()).is_ok()
    {
        assert!(read(disk.open()).expect("what was encoded must decode") == data);
    }
}

/// The same for the filter with one number, which the input lacks.
pub(crate) fn filter<const ID: u16>(input: &[u8]) {
    codec(&[&ID.to_le_bytes(), input].concat());
}

/// The input is a datatype message, and serves as its elements too.
pub(crate) fn datatype(input: &[u8]) {
    let Some(size) = input.get(4..).and_then(<[u8]>::first_chunk).filter(|_| input.len() <= 0xffff) else {
        return;
    };
    let payload = input.repeat(4);
    let count = payload.len() as u64 / u64::from(u32::from_le_bytes(*size)).max(1);
    let bytes = file(&payload, &[dataset(input, &[count.min(20)], contiguous(PAYLOAD, payload.len()))]);
    let file = crate::options().open_bytes(bytes).expect("the wrapping is sound");
    read::everything(&file);
    if let Some(copied) = copy(&file, CopyOptions::new()).filter(|_| read::is_sound(&file)) {
        assert!(copied.digest().eq(file.digest()), "a copy must hold the same");
    }
}

/// The input is two selections: those of a virtual dataset's mapping. The first is a region reference too.
pub(crate) fn selection(input: &[u8]) {
    let object = |index: u8, bytes: Vec<u8>| {
        bytes![long(index), long(bytes.len()), bytes, vec![0; bytes.len().wrapping_neg() % 8]]
    };
    let (values, reference) =
        (Vec::from_iter(1..=48u8), bytes![long(PAYLOAD + 64), [2, 0, 0, 0, 0, 0, 0, 0]]);
    let payload = |source: u64| {
        let mapping = bytes![[0], long(1), b".\0a\0", input, b"sum!"];
        let objects = bytes![object(1, mapping), object(2, bytes![long(source), input])];
        bytes![values, reference, b"GCOL\x01\0\0\0", long(16 + objects.len()), objects]
    };
    let region_type = [0x17, 1, 0, 0, 12, 0, 0, 0];
    let datasets = [
        dataset(BYTE, &[6, 8], contiguous(PAYLOAD, 48)),
        dataset(BYTE, &[6, 8], bytes![[4, 3], long(PAYLOAD + 64), [1, 0, 0, 0]]),
        dataset(&region_type, &[1], contiguous(PAYLOAD + 48, 12)),
    ];
    let bytes = file(&payload(PAYLOAD + payload(0).len() as u64), &datasets);
    read::everything(&crate::options().open_bytes(mended(&bytes)).expect("the wrapping is sound"));
}
