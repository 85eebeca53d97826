//! Operations, played on a file and on a model of it in memory. Both proptest and the fuzzer make
//! them from bytes.

mod contents;
mod operation;
mod player;

use h5lite::WriteOptions;

pub use operation::Operation;
use player::Player;

pub const MAX_OPERATIONS: usize = 80;

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    tracks_order: bool,
    chunk_buffer: u64,
}

impl Settings {
    pub fn decode(byte: u8) -> Self {
        Self { tracks_order: byte.is_multiple_of(2), chunk_buffer: [0, 200, 1 << 20][usize::from(byte % 3)] }
    }
}

/// Panics unless the handles and every commit show the model, and the same operations give the same bytes.
pub fn check(settings: Settings, operations: &[Operation]) {
    let options = WriteOptions::new().track_order(settings.tracks_order).chunk_buffer(settings.chunk_buffer);
    let play = || {
        let mut player = Player::new(options.clone());
        for operation in operations {
            player.play(operation);
        }
        player.finish()
    };
    assert!(play() == play(), "the bytes must repeat");
}

/// The first byte chooses the writer's settings, and each eight after it an operation.
pub fn play_bytes(bytes: &[u8]) {
    let Some((&settings, rest)) = bytes.split_first() else { return };
    let operations: Vec<_> = rest.as_chunks().0.iter().take(MAX_OPERATIONS).map(Operation::decode).collect();
    check(Settings::decode(settings), &operations);
}
