//! Asking for conversion that saturates, in place of an error.

use super::view::View;
use super::writer::Writer;
use crate::read::saturation::Saturation;

impl View {
    /// The same elements, but a number that the Rust type cannot hold is changed as libhdf5 would change
    /// it. `saturation` records whether that happened.
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// # writer.create_dataset_from("counts", &[-1, 3, 300])?;
    /// # writer.commit()?;
    /// # let file = writer.snapshot()?;
    /// let saturation = h5lite::Saturation::new();
    /// let counts = file.dataset("counts")?; // [-1, 3, 300]
    /// assert_eq!(counts.saturating(&saturation).read::<u8>()?, [0, 3, 255]);
    /// assert!(saturation.has_clipped());
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    #[must_use]
    pub fn saturating(&self, saturation: &Saturation) -> Self {
        let mut view = self.clone();
        view.saturation = Some(saturation.clone());
        view
    }
}

impl Writer {
    /// From now on, a number or a text that its stored type cannot hold is changed as libhdf5 would change
    /// it, and `saturation` records whether that happened. With `None`, such a value is an error again.
    ///
    /// # Examples
    ///
    /// ```
    /// # let mut writer = h5lite::WriteOptions::new().create_in(h5lite::MemoryFile::new())?;
    /// writer.create_dataset("counts", &h5lite::DatasetSpec::of::<u8>(&[2]))?;
    /// let saturation = h5lite::Saturation::new();
    /// writer.set_saturation(Some(&saturation));
    /// writer.write("counts", &[2.75, 3.0])?;
    /// writer.commit()?;
    /// assert_eq!(writer.snapshot()?.dataset("counts")?.read::<u8>()?, [2, 3]);
    /// assert!(saturation.has_rounded() && !saturation.has_clipped());
    /// # Ok::<(), h5lite::Error>(())
    /// ```
    pub fn set_saturation(&mut self, saturation: Option<&Saturation>) {
        self.editor.saturation = saturation.cloned();
    }
}
