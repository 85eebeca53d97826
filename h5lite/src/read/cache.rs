//! A cache of fixed size with a lock for each slot, so that threads seldom meet.

use std::sync::Mutex;

use crate::parallel::lock;

type Slot<K, V> = Mutex<Option<(K, V)>>;

pub(crate) struct Cache<K, V>(Box<[Slot<K, V>]>);

impl<K: PartialEq, V: Clone> Cache<K, V> {
    pub(crate) fn new(slots: usize) -> Self {
        Self((0..slots).map(|_| Mutex::new(None)).collect())
    }

    fn slot(&self, hash: u64) -> &Slot<K, V> {
        &self.0[(hash % self.0.len() as u64) as usize]
    }

    pub(crate) fn get(&self, hash: u64, key: &K) -> Option<V> {
        self.with(hash, key, V::clone)
    }

    /// Lends the value to `inspect`, which must be quick and must not use the cache.
    #[inline]
    pub(crate) fn with<T>(&self, hash: u64, key: &K, inspect: impl FnOnce(&V) -> T) -> Option<T> {
        lock(self.slot(hash)).as_ref().filter(|(held, _)| held == key).map(|(_, value)| inspect(value))
    }

    /// Empties the slot, so that the memory of its value can be used again.
    pub(crate) fn evict(&self, hash: u64) -> Option<V> {
        lock(self.slot(hash)).take().map(|(_, value)| value)
    }

    /// Puts `value` in place of whatever has the same slot.
    pub(crate) fn insert(&self, hash: u64, key: K, value: V) {
        *lock(self.slot(hash)) = Some((key, value));
    }
}
