//! Reads a selection of a virtual dataset from its sources.
//!
//! The output starts as the fill value, and each piece that the selection meets is read over it. A piece
//! pairs the elements of its two regions by their ordinals (see `pattern`). Mostly both regions have the
//! same shape, so that a selection of the one is a selection of the other and takes a single read. Where
//! the shapes differ, a box on one side is no box on the other, and elements are matched one by one.

use std::sync::Arc;

use super::array::Array;
use super::axis::{self, Axis};
use super::cached_read::Caching;
use super::convert::Conversion;
use super::pattern::{Comb, Pattern};
use super::runs::Runs;
use super::virtual_dataset::{Piece, Virtual};
use crate::buffer;
use crate::datatype::{Class, Datatype};
use crate::error::{Result, ensure, error};
use crate::format::message::dataspace::Dataspace;
use crate::format::region::Region;

/// How many elements are matched one by one before they are read.
const BATCH_SIZE: usize = 1 << 16;
/// The most elements that are read from a source in order to pick one batch out of them.
const MAX_BATCH_READ: u64 = 8 * BATCH_SIZE as u64;
/// How many times larger the widest number is than the narrowest.
const MAX_WIDENING: usize = 16;

impl Virtual {
    pub(super) fn read(
        &self,
        array: &Array,
        caching: Caching,
        axes: &[Axis],
        output: &mut [u8],
    ) -> Result<()> {
        array.fill(output)?;
        self.for_each_piece(array, axes, |opened| {
            let opened = OpenPiece { caching, ..opened };
            match opened.product(axes) {
                Some((positions, indices)) => opened.read_product(axes, &positions, &indices, output),
                None => opened.read_elementwise(axes, output),
            }
        })
    }

    /// Estimates how many of the selected elements some file backs, for the limit on unwritten bytes.
    pub(super) fn count_written(&self, array: &Array, axes: &[Axis]) -> Result<u64> {
        let mut count = 0u64;
        self.for_each_piece(array, axes, |opened| {
            // An exact count of stripes would list them index by index, which is the very cost that the
            // caller wants to bound. So for those, we count all that the source has.
            let is_solid = opened.piece.target.is_solid() && opened.from.is_solid();
            let written = match is_solid.then(|| opened.product(axes)).flatten() {
                Some((_, indices)) => opened.source.count_written(&indices)?,
                None => opened
                    .source
                    .count_written(&Axis::whole(&opened.source.dataspace.shape))?
                    .min(opened.from.len),
            };
            // A conversion to a vastly larger type yields bytes that no file backs, just as a fill value
            // does. So such elements count only in part.
            let growth =
                array.datatype.size.div_ceil(opened.source.datatype.size.saturating_mul(MAX_WIDENING));
            count = count.saturating_add(written / growth as u64);
            Ok(())
        })?;
        Ok(count)
    }

    /// Says for each piece that is not all there why it reads as the fill value.
    pub(crate) fn gaps(&self, array: &Array) -> Result<Vec<String>> {
        let mut gaps = Vec::new();
        for piece in &self.pieces {
            let Some(source) = self.open_source(array, &piece.name)? else {
                gaps.push(format!("its source {} is missing", piece.name));
                continue;
            };
            let opened = OpenPiece::new(array, piece, source).map_err(|error| piece.name.name_in(error))?;
            let mut reach = opened.source.dataspace.shape.clone();
            opened.from.enclose(&mut reach);
            if opened.from.len > 0 && reach != opened.source.dataspace.shape {
                gaps.push(format!("its source {} is smaller than its mapping", piece.name));
            }
            for gap in opened.source.gaps()? {
                gaps.push(format!("its source {}: {gap}", piece.name));
            }
        }
        Ok(gaps)
    }

    fn for_each_piece(
        &self,
        array: &Array,
        axes: &[Axis],
        mut work: impl FnMut(OpenPiece) -> Result<()>,
    ) -> Result<()> {
        for piece in self.pieces.iter().filter(|piece| piece.target.may_meet(axes)) {
            if let Some(source) = self.open_source(array, &piece.name)? {
                let outcome = OpenPiece::new(array, piece, source).and_then(&mut work);
                outcome.map_err(|error| piece.name.name_in(error))?;
            }
        }
        Ok(())
    }
}

/// The shape that a source had when it was mapped.
///
/// A mapping of "all" does not store that shape. If the source has grown since, the shape follows from
/// the number of elements and the shape of their place in the virtual dataset.
fn mapped_shape(piece: &Piece, source: &Array) -> Vec<u64> {
    let Dataspace { shape, max_shape, .. } = &source.dataspace;
    let needed = piece.target.len;
    let has_grown =
        piece.source == Region::All && source.chunks().is_some() && source.dataspace.len() > needed;
    if !has_grown || shape.is_empty() {
        return shape.clone();
    }
    let can_grow = |axis: usize| max_shape[axis] != Some(shape[axis]);
    let row_size: u64 = shape[1..].iter().product();
    let has_fixed_rows = !(1..shape.len()).any(can_grow) && needed.is_multiple_of(row_size);
    let first_rows = has_fixed_rows.then(|| [&[needed / row_size], &shape[1..]].concat());
    if can_grow(0)
        && let Some(first_rows) = first_rows
    {
        return first_rows;
    }
    let mut lengths: Vec<_> = piece.target.combs().unwrap_or_default().iter().map(|comb| comb.len).collect();
    while lengths.len() > shape.len()
        && let Some(axis) = lengths.iter().position(|&length| length == 1)
    {
        lengths.remove(axis);
    }
    let fits = lengths.len() == shape.len() && lengths.iter().zip(shape).all(|(length, now)| length <= now);
    if fits { lengths } else { first_rows.unwrap_or_else(|| shape.clone()) }
}

/// A piece, with its source open.
struct OpenPiece<'a> {
    array: &'a Array,
    piece: &'a Piece,
    source: Array,
    /// The region of the source that the piece takes its elements from.
    from: Pattern,
    caching: Caching,
}

impl<'a> OpenPiece<'a> {
    fn new(array: &'a Array, piece: &'a Piece, source: Array) -> Result<Self> {
        let mapped_shape = mapped_shape(piece, &source);
        let from = Pattern::new(&piece.source, &mapped_shape, piece.unlimited_len)?;
        let has = if source.dataspace.is_null { 0 } else { from.len };
        let needs = piece.target.len;
        ensure!(has == needs, Corrupt, "it has {has} elements where the mapping needs {needs}");
        Ok(Self { array, piece, source, from, caching: Caching::Bypassed })
    }

    fn warn(&self, code: &'static str, problem: &str) {
        self.array.source.warn(
            code,
            &self.array.path,
            format_args!("its source {} {problem}", self.piece.name),
        );
    }

    fn warn_of_short_source(&self) {
        self.warn("short-source", "is smaller than its mapping, so the rest reads as the fill value");
    }

    /// The selected part of the piece as positions in the output and indices in the source, for each axis.
    ///
    /// That is possible only if both regions have the same shape, apart from axes of length one, because
    /// only then does each axis map by itself. Otherwise this returns `None`.
    fn product(&self, axes: &[Axis]) -> Option<(Vec<Axis>, Vec<Axis>)> {
        let to = self.piece.target.combs()?;
        let from = self.from.combs()?;
        let long_axes =
            |combs: &[Comb]| (0..combs.len()).filter(|&axis| combs[axis].len != 1).collect::<Vec<_>>();
        let to_axes = long_axes(&to);
        let from_axes = long_axes(&from);
        if !to_axes.iter().map(|&axis| to[axis].len).eq(from_axes.iter().map(|&axis| from[axis].len)) {
            return None;
        }
        let present = |axis: usize| from[axis].count_below(self.source.dataspace.shape[axis]);
        let mut positions = Vec::new();
        let mut ordinals = vec![Axis::range(0..1); from.len()];
        for (axis, comb) in to.iter().enumerate() {
            let partner = to_axes.iter().position(|&long| long == axis).map(|pair| from_axes[pair]);
            let (met, met_ordinals) = comb.first(partner.map_or(1, present)).meet(&axes[axis]);
            positions.push(met);
            if let Some(partner) = partner {
                ordinals[partner] = met_ordinals;
            }
        }
        if (0..from.len()).any(|axis| present(axis) < from[axis].len) {
            self.warn_of_short_source();
        }
        let is_empty = axis::count(&positions) == 0 || (0..from.len()).any(|axis| present(axis) == 0);
        let indices = |(comb, ordinals): (&Comb, &Axis)| {
            if is_empty { Axis::range(0..0) } else { comb.indices(ordinals) }
        };
        Some((positions, from.iter().zip(&ordinals).map(indices).collect()))
    }

    fn read_product(
        &self,
        axes: &[Axis],
        positions: &[Axis],
        indices: &[Axis],
        output: &mut [u8],
    ) -> Result<()> {
        if axis::count(positions) > 0 && axis::count(indices) > 0 {
            let shape: Vec<_> = axes.iter().map(Axis::len).collect();
            let runs = Runs::new(positions, &shape, self.array.datatype.size);
            runs.scatter(&runs.whole(), &self.read_source(indices)?, output);
        }
        Ok(())
    }

    fn read_elementwise(&self, axes: &[Axis], output: &mut [u8]) -> Result<()> {
        let mut batch = Vec::new();
        match_elements(&self.piece.target, axes, (0, 0), &mut |pair| {
            batch.push(pair);
            if batch.len() == BATCH_SIZE {
                self.read_batch(&batch, output)?;
                batch.clear();
            }
            Ok(())
        })?;
        self.read_batch(&batch, output)
    }

    /// Reads elements, each given by its place in the output and its ordinal, through the smallest
    /// selection that holds them all.
    fn read_batch(&self, batch: &[(u64, u64)], output: &mut [u8]) -> Result<()> {
        let shape = &self.source.dataspace.shape;
        let mut places = Vec::new();
        let mut points = Vec::new();
        for &(place, ordinal) in batch {
            let start = points.len();
            self.from.indices_of(ordinal, &mut points);
            if points[start..].iter().zip(shape).all(|(index, length)| index < length) {
                places.push(place as usize);
            } else {
                points.truncate(start);
                self.warn_of_short_source();
            }
        }
        let along =
            |axis| Axis::List(points.iter().skip(axis).step_by(shape.len()).copied().collect()).sorted();
        let (indices, positions): (Vec<_>, Vec<_>) = (0..shape.len()).map(along).unzip();
        // Scattered elements span a selection far larger than they are. Fewer of them span a smaller one.
        if axis::count(&indices) > MAX_BATCH_READ {
            let (first, second) = batch.split_at(batch.len() / 2);
            self.read_batch(first, output)?;
            return self.read_batch(second, output);
        }
        let elements = self.read_source(&indices)?;
        let size = self.array.datatype.size;
        for (point, place) in places.into_iter().enumerate() {
            let axes = indices.iter().zip(&positions);
            let from = axes.fold(0, |from, (axis, positions)| from * axis.len() + positions.at(point as u64))
                as usize;
            output[place * size..][..size].copy_from_slice(&elements[from * size..][..size]);
        }
        Ok(())
    }

    /// The source's elements, in the type of the virtual dataset.
    fn read_source(&self, indices: &[Axis]) -> Result<Vec<u8>> {
        let from = &self.source.datatype;
        let to = &self.array.datatype;
        let count = axis::count(indices);
        let conversion = Conversion::new(from, to)?;
        self.source.check_read(indices)?;
        let mut elements = buffer::zeroed(count.saturating_mul(from.size as u64))?;
        self.source.read_with(self.caching, indices, &mut elements)?;
        if !matches!(conversion, Conversion::Copy) {
            let mut converted = buffer::zeroed(count.saturating_mul(to.size as u64))?;
            if !conversion.apply_to_all(&elements, from.size, &mut converted, to.size) {
                self.warn(
                    "lossy-source",
                    &format!("has values of {from} that were rounded or clipped to {to}"),
                );
            }
            elements = converted;
        }
        if to.has_pointers() && !Arc::ptr_eq(&self.source.source, &self.array.source) {
            for element in elements.chunks_exact_mut(to.size) {
                self.adopt_pointers(to, element)?;
            }
        }
        Ok(elements)
    }

    /// Makes the pointers of an element from another file valid in this one.
    ///
    /// The caller will look variable-length data up in the virtual dataset's file. So the address of each
    /// heap collection is replaced by one that `ForeignHeaps` leads back to the source's file. Those
    /// addresses need all 8 bytes.
    fn adopt_pointers(&self, datatype: &Datatype, element: &mut [u8]) -> Result<()> {
        let has_wide_addresses =
            [self.array, &self.source].iter().all(|array| array.source.sizes().offset == 8);
        match &datatype.class {
            _ if !datatype.has_pointers() => Ok(()),
            Class::Compound(fields) => {
                for field in fields {
                    self.adopt_pointers(&field.datatype, &mut element[field.range()])?;
                }
                Ok(())
            }
            Class::Array(item, _) => {
                for part in element.chunks_exact_mut(item.size) {
                    self.adopt_pointers(item, part)?;
                }
                Ok(())
            }
            Class::Sequence(item) if item.has_pointers() => Err(unsupported_pointers(datatype)),
            Class::VariableString(_) | Class::Sequence(_) if has_wide_addresses => {
                // The address follows the 4 bytes that count the items.
                let field = element.get_mut(4..).and_then(|rest| rest.first_chunk_mut::<8>());
                if let Some(field) = field.filter(|field| **field != [0; 8]) {
                    let heaps = &self.array.source.foreign_heaps;
                    *field = heaps.address_for(&self.source.source, u64::from_le_bytes(*field)).to_le_bytes();
                }
                Ok(())
            }
            _ => Err(unsupported_pointers(datatype)),
        }
    }
}

fn unsupported_pointers(datatype: &Datatype) -> crate::Error {
    error!(
        Unsupported,
        "{datatype} cannot be read through a virtual dataset in another file; open the source itself"
    )
}

/// Calls `emit` with the place in the output and the ordinal of each selected element of `pattern`.
fn match_elements(
    pattern: &Pattern,
    axes: &[Axis],
    (place, ordinal): (u64, u64),
    emit: &mut impl FnMut((u64, u64)) -> Result<()>,
) -> Result<()> {
    let Some((axis, later)) = axes.split_first() else { return emit((place, ordinal)) };
    for span in &pattern.spans {
        let (positions, ordinals) = span.comb.meet(axis);
        for (position, within) in positions.indices().zip(ordinals.indices()) {
            let next = (place * axis.len() + position, ordinal + span.first + within * span.below.len);
            match_elements(&span.below, later, next, emit)?;
        }
    }
    Ok(())
}
