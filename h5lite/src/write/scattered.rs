//! Gathers small pieces of metadata that go to places within the file, so that neighbours take one write.

/// Metadata of each reach is laid out in order, so few stretches grow at any one time.
const MAX_STRETCHES: usize = 4;
const MAX_STRETCH_SIZE: usize = 256 << 10;

/// An address, and the bytes that belong there.
pub(super) type Stretch = (u64, Vec<u8>);

/// The pieces must not overlap, as they are written in no order.
#[derive(Default)]
pub(super) struct Scattered(Vec<Stretch>);

impl Scattered {
    /// Returns a stretch that has to be written now, to keep the memory bounded.
    pub(super) fn add(&mut self, address: u64, bytes: &[u8]) -> Option<Stretch> {
        let continued = self.0.iter().position(|(start, known)| start + known.len() as u64 == address);
        let mut stretch = continued.map_or((address, Vec::new()), |index| self.0.remove(index));
        stretch.1.extend_from_slice(bytes);
        if stretch.1.len() >= MAX_STRETCH_SIZE {
            return Some(stretch);
        }
        self.0.push(stretch);
        (self.0.len() > MAX_STRETCHES).then(|| self.0.remove(0))
    }

    pub(super) fn take_all(&mut self) -> Vec<Stretch> {
        std::mem::take(&mut self.0)
    }
}
