//! What a work costs without HDF5: moving its bytes, or the codec alone.

use std::fs::{self, File};
use std::hint::black_box;
use std::io::Write;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{Context, Result, bail, ensure};
use rayon::prelude::*;
use zlib_rs::{DeflateConfig, InflateConfig, ReturnCode};

use contest::inputs::{self, CHUNK_ROWS, SMALL_CHUNKS};
use contest::span::report;

const HUGE_PAGE: usize = 2 << 20;
const LARGEST_CHUNK: usize = CHUNK_ROWS as usize * size_of::<u64>();

/// The source of a codec's floor holds the zlib streams of events.h5, each after its length.
#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Floor {
    /// The whole file, into fresh memory.
    Read,
    /// As many pieces as there are scattered rows, each of a row's size.
    ReadPieces,
    /// The first page.
    ReadPage,
    /// The bytes of the source, with a sync.
    Write,
    Inflate,
    /// At level 1.
    Deflate,
    /// Inflate, and deflate at level 2.
    Recompress,
}

/// Prints the seconds and the peak memory.
pub fn run(floor: Floor, source: &Path, output: &Path) -> Result<()> {
    match floor {
        Floor::Read => report(|| read(source)),
        Floor::ReadPieces => {
            let rows = inputs::scattered_rows();
            report(|| read_pieces(source, &rows))
        }
        Floor::ReadPage => report(|| Ok(File::open(source)?.read_exact_at(&mut [0; 4096], 0)?)),
        Floor::Write => {
            let bytes = fs::read(source)?;
            report(|| {
                let mut file = File::create(output)?;
                file.write_all(&bytes)?;
                Ok(file.sync_data()?)
            })
        }
        Floor::Inflate => {
            let streams = read_streams(source)?;
            report(|| for_each(&streams, |stream, [plain, _]| inflate(stream, plain).map(drop)))
        }
        Floor::Deflate => {
            let inflated = |stream: Vec<u8>| Ok(inflate(&stream, &mut vec![0; LARGEST_CHUNK])?.to_vec());
            let chunks = read_streams(source)?.into_iter().map(inflated).collect::<Result<Vec<_>>>()?;
            report(|| for_each(&chunks, |chunk, [packed, _]| deflate(chunk, packed, 1)))
        }
        Floor::Recompress => {
            let streams = read_streams(source)?;
            report(|| {
                for_each(&streams, |stream, [plain, packed]| deflate(inflate(stream, plain)?, packed, 2))
            })
        }
    }
}

/// A dataset's codec alone: its frames are decoded from memory, into buffers that are used again and again.
fn decode(path: &Path, name: &str) -> Result<()> {
    // With one thread and no cache, each read decodes straight into its buffer.
    let options = h5lite::OpenOptions::new().threads(1).chunk_cache(0);
    let frames = options.open_bytes(fs::read(path)?)?.dataset(name)?;
    let count = frames.shape()[0];
    let frame_length = usize::try_from(frames.len() / count)?;
    // They are not zeros, so that their pages are there before the clock starts.
    let mut buffers = vec![vec![1u32; frame_length]; rayon::current_num_threads()];
    report(|| {
        let next = AtomicU64::new(0);
        buffers.par_iter_mut().try_for_each(|buffer| {
            while let frame = next.fetch_add(1, Ordering::Relaxed)
                && frame < count
            {
                frames.slice(frame)?.read_into(black_box(&mut buffer[..]))?;
            }
            Ok(())
        })
    })
}

/// Reads a contiguous dataset into buffers that are used again and again, and keeps nothing.
fn copy(path: &Path, name: &str) -> Result<()> {
    const PIECE: usize = 128 << 10;
    let ranges = h5lite::File::open(path)?.dataset(name)?.file_ranges()?;
    let [bytes] = ranges.as_slice() else { bail!("{name} does not lie in one piece") };
    let starts = Vec::from_iter(bytes.clone().step_by(PIECE));
    report(|| {
        let file = File::open(path)?;
        let read = |buffer: &mut Vec<u8>, &start: &u64| {
            file.read_exact_at(&mut buffer[..PIECE.min((bytes.end - start) as usize)], start)
        };
        Ok(starts.par_iter().try_for_each_init(|| vec![0; PIECE], read)?)
    })
}

/// The time that the system takes to hand out so many bytes, which it has to clear.
fn fresh_memory(size: usize) -> Result<()> {
    report(|| {
        let mut bytes = vec![0; size + HUGE_PAGE];
        let skip = bytes.as_ptr().align_offset(HUGE_PAGE);
        let pages = &mut bytes[skip..][..size];
        ask_for_huge_pages(pages);
        pages.par_chunks_mut(HUGE_PAGE).for_each(|part| {
            for byte in part.iter_mut().step_by(4096) {
                *byte = 1;
            }
        });
        Ok(bytes)
    })
}

fn read(path: &Path) -> Result<Vec<u8>> {
    let file = File::open(path)?;
    let mut bytes = vec![0; file.metadata()?.len().try_into()?];
    let (head, pages) = {
        let skip = bytes.as_ptr().align_offset(HUGE_PAGE).min(bytes.len());
        bytes.split_at_mut(skip)
    };
    ask_for_huge_pages(pages);
    file.read_exact_at(head, 0)?;
    let parts = pages.par_chunks_mut(HUGE_PAGE).enumerate();
    parts.try_for_each(|(index, part)| file.read_exact_at(part, (head.len() + index * HUGE_PAGE) as u64))?;
    Ok(bytes)
}

/// Without them the floor would lie above NumPy, which asks for them too.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn ask_for_huge_pages(pages: &mut [u8]) {
    let length = pages.len() / HUGE_PAGE * HUGE_PAGE;
    // SAFETY: the range lies within `pages`, and this advice changes no byte and no permission.
    unsafe { libc::madvise(pages.as_mut_ptr().cast(), length, libc::MADV_HUGEPAGE) };
}

#[cfg(not(target_os = "linux"))]
fn ask_for_huge_pages(_: &mut [u8]) {}

fn read_pieces(path: &Path, rows: &[u64]) -> Result<Vec<u8>> {
    const ROW_BYTES: usize = SMALL_CHUNKS[1] as usize * size_of::<f64>();
    let file = File::open(path)?;
    let spacing = file.metadata()?.len() / SMALL_CHUNKS[0];
    let mut bytes = vec![0; rows.len() * ROW_BYTES];
    let pieces = bytes.par_chunks_mut(ROW_BYTES).zip(rows);
    pieces.try_for_each(|(piece, row)| file.read_exact_at(piece, row * spacing))?;
    Ok(bytes)
}

fn read_streams(path: &Path) -> Result<Vec<Vec<u8>>> {
    let (bytes, mut streams) = (fs::read(path)?, Vec::new());
    let mut rest = bytes.as_slice();
    while let Some((length, after)) = rest.split_first_chunk() {
        rest = after;
        let stream = rest.split_off(..u32::from_le_bytes(*length) as usize);
        streams.push(stream.context("a stream is cut short")?.to_vec());
    }
    Ok(streams)
}

/// Does `work` on all threads, with two buffers that are used again and again.
fn for_each(chunks: &[Vec<u8>], work: impl Fn(&[u8], &mut [Vec<u8>; 2]) -> Result<()> + Sync) -> Result<()> {
    let buffers = || [(); 2].map(|()| vec![0; zlib_rs::compress_bound(LARGEST_CHUNK)]);
    chunks.par_iter().try_for_each_init(buffers, |buffers, chunk| work(chunk, black_box(buffers)))
}

fn inflate<'a>(stream: &[u8], buffer: &'a mut [u8]) -> Result<&'a [u8]> {
    let (plain, status) = zlib_rs::decompress_slice(buffer, stream, InflateConfig::default());
    ensure!(status == ReturnCode::Ok, "inflate failed with {status:?}");
    Ok(plain)
}

fn deflate(plain: &[u8], buffer: &mut [u8], level: i32) -> Result<()> {
    let (_, status) = zlib_rs::compress_slice(buffer, plain, DeflateConfig::new(level));
    ensure!(status == ReturnCode::Ok, "deflate failed with {status:?}");
    Ok(())
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum CodecFloor {
    /// Decoding the frames.
    Decode,
    /// Getting the memory for all of them.
    Memory,
    /// Copying all bytes of a contiguous dataset out of the page cache.
    Copy,
}

pub fn of_codec(floor: CodecFloor, path: &Path, name: &str) -> Result<()> {
    match floor {
        CodecFloor::Decode => decode(path, name),
        CodecFloor::Copy => copy(path, name),
        CodecFloor::Memory => {
            let counts = h5lite::File::open(path)?.dataset(name)?.len();
            fresh_memory(size_of::<u32>() * usize::try_from(counts)?)
        }
    }
}
