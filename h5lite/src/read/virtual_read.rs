//! Reads a selection of a virtual dataset from its sources.

use std::sync::Arc;

use super::array::Array;
use super::axis::{self, Axis};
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
/// From the narrowest number to the widest.
const MAX_WIDENING: usize = 16;

impl Virtual {
    pub(super) fn read(&self, array: &Array, axes: &[Axis], output: &mut [u8]) -> Result<()> {
        array.fill(output)?;
        self.for_each_link(array, axes, |link| match link.product(axes) {
            Some((positions, indices)) => link.read_product(axes, &positions, &indices, output),
            None => link.read_elementwise(axes, output),
        })
    }

    pub(super) fn count_written(&self, array: &Array, axes: &[Axis]) -> Result<u64> {
        let mut count = 0u64;
        self.for_each_link(array, axes, |link| {
            // Stripes would be listed index by index, so for those, all that the source has stands in.
            let is_solid = link.piece.target.is_solid() && link.from.is_solid();
            let written = match is_solid.then(|| link.product(axes)).flatten() {
                Some((_, indices)) => link.source.count_written(&indices)?,
                None => {
                    link.source.count_written(&Axis::whole(&link.source.dataspace.shape))?.min(link.from.len)
                }
            };
            // Converting to a vastly larger type makes up bytes as a fill value does.
            let growth = array.datatype.size.div_ceil(link.source.datatype.size.saturating_mul(MAX_WIDENING));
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
            let link = Link::new(array, piece, source).map_err(|error| piece.name.name_in(error))?;
            let mut reach = link.source.dataspace.shape.clone();
            link.from.enclose(&mut reach);
            if link.from.len > 0 && reach != link.source.dataspace.shape {
                gaps.push(format!("its source {} is smaller than its mapping", piece.name));
            }
            for gap in link.source.gaps()? {
                gaps.push(format!("its source {}: {gap}", piece.name));
            }
        }
        Ok(gaps)
    }

    fn for_each_link(
        &self,
        array: &Array,
        axes: &[Axis],
        mut work: impl FnMut(Link) -> Result<()>,
    ) -> Result<()> {
        for piece in self.pieces.iter().filter(|piece| piece.target.may_meet(axes)) {
            if let Some(source) = self.open_source(array, &piece.name)? {
                let outcome = Link::new(array, piece, source).and_then(&mut work);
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
struct Link<'a> {
    array: &'a Array,
    piece: &'a Piece,
    source: Array,
    from: Pattern,
}

impl<'a> Link<'a> {
    fn new(array: &'a Array, piece: &'a Piece, source: Array) -> Result<Self> {
        let mapped_shape = mapped_shape(piece, &source);
        let from = Pattern::new(&piece.source, &mapped_shape, piece.unlimited_len)?;
        let (has, needs) = (if source.dataspace.is_null { 0 } else { from.len }, piece.target.len);
        ensure!(has == needs, Corrupt, "it has {has} elements where the mapping needs {needs}");
        Ok(Self { array, piece, source, from })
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

    /// Where both sides have the same shape but for axes of length one, each axis maps by itself.
    /// Returns the positions in the output and the indices in the source.
    fn product(&self, axes: &[Axis]) -> Option<(Vec<Axis>, Vec<Axis>)> {
        let (to, from) = (self.piece.target.combs()?, self.from.combs()?);
        let long_axes =
            |combs: &[Comb]| (0..combs.len()).filter(|&axis| combs[axis].len != 1).collect::<Vec<_>>();
        let (to_axes, from_axes) = (long_axes(&to), long_axes(&from));
        if !to_axes.iter().map(|&axis| to[axis].len).eq(from_axes.iter().map(|&axis| from[axis].len)) {
            return None;
        }
        let present = |axis: usize| from[axis].count_below(self.source.dataspace.shape[axis]);
        let (mut positions, mut ordinals) = (Vec::new(), vec![Axis::range(0..1); from.len()]);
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
        let (mut places, mut points) = (Vec::new(), Vec::new());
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
        if axis::count(&indices) > 8 * BATCH_SIZE as u64 {
            let (first, second) = batch.split_at(batch.len() / 2);
            return self.read_batch(first, output).and_then(|()| self.read_batch(second, output));
        }
        let (elements, size) = (self.read_source(&indices)?, self.array.datatype.size);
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
        let (from, to, count) = (&self.source.datatype, &self.array.datatype, axis::count(indices));
        let conversion = Conversion::new(from, to)?;
        self.source.check_read(indices)?;
        let mut elements = buffer::zeroed(count.saturating_mul(from.size as u64))?;
        self.source.read(indices, &mut elements)?;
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
            elements.chunks_exact_mut(to.size).try_for_each(|element| self.adopt_pointers(to, element))?;
        }
        Ok(elements)
    }

    /// Makes the pointers of an element from another file valid in this one.
    fn adopt_pointers(&self, datatype: &Datatype, element: &mut [u8]) -> Result<()> {
        let has_wide_addresses =
            [self.array, &self.source].iter().all(|array| array.source.sizes().offset == 8);
        match &datatype.class {
            _ if !datatype.has_pointers() => Ok(()),
            Class::Compound(fields) => {
                fields.iter().try_for_each(|f| self.adopt_pointers(&f.datatype, &mut element[f.range()]))
            }
            Class::Array(item, _) => {
                element.chunks_exact_mut(item.size).try_for_each(|e| self.adopt_pointers(item, e))
            }
            Class::Sequence(item) if item.has_pointers() => Err(unsupported_pointers(datatype)),
            Class::VariableString(_) | Class::Sequence(_) if has_wide_addresses => {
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
