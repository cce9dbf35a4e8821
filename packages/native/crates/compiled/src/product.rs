//! Batches of small matrix products. Nothing is packed: the left factor is read by its strides, one value at a time.

use crate::memory::{Memory, Words};
use crate::real::Real;
use pulp::Simd;

const TILE_ROWS: usize = 6;
/// So many rows of the right factor stay in the first cache while all tiles pass over them.
const DEPTH: usize = 128;

/// The corner of a tile in each matrix.
#[derive(Clone, Copy)]
struct Tile<T> {
    a: *const T,
    b: *const T,
    out: *mut T,
    /// Of a by row and by column, of b by row, and of the result by row.
    strides: [usize; 4],
    depth: usize,
    /// Whether the result holds the sum over earlier rows of b.
    is_begun: bool,
}

impl<T: Real> Tile<T> {
    /// M rows by N vectors of `lanes` values each.
    #[inline(always)]
    unsafe fn multiply<S: Simd, const M: usize, const N: usize>(self, simd: S, lanes: usize) {
        let [a_row, a_column, b_row, out_row] = self.strides;
        let mut sums = [[T::splat(simd, T::ZERO); N]; M];
        // SAFETY: the caller has checked that the tile lies within all three matrices.
        unsafe {
            if self.is_begun {
                for (i, sums) in sums.iter_mut().enumerate() {
                    for (j, sum) in sums.iter_mut().enumerate() {
                        *sum = T::load(simd, self.out.add(i * out_row + j * lanes), lanes);
                    }
                }
            }
            for k in 0..self.depth {
                let mut row = [T::splat(simd, T::ZERO); N];
                for (j, values) in row.iter_mut().enumerate() {
                    *values = T::load(simd, self.b.add(k * b_row + j * lanes), lanes);
                }
                for (i, sums) in sums.iter_mut().enumerate() {
                    let factor = T::splat(simd, *self.a.add(i * a_row + k * a_column));
                    for (sum, &values) in sums.iter_mut().zip(&row) {
                        *sum = T::mul_add(simd, factor, values, *sum);
                    }
                }
            }
            for (i, sums) in sums.iter().enumerate() {
                for (j, &sum) in sums.iter().enumerate() {
                    T::store(simd, self.out.add(i * out_row + j * lanes), lanes, sum);
                }
            }
        }
    }

    /// All tiles of a strip of N vectors. Gives its width.
    #[inline(always)]
    unsafe fn strip<S: Simd, const N: usize>(mut self, simd: S, mut rows: usize, lanes: usize) -> usize {
        while rows > 0 {
            // Seven or eight rows go faster as two tiles of about equal height.
            let taken = if rows > TILE_ROWS + 2 || rows == TILE_ROWS { TILE_ROWS } else { rows.min(4) };
            // SAFETY: these rows are among the strip's.
            unsafe {
                match taken {
                    TILE_ROWS => self.multiply::<S, TILE_ROWS, N>(simd, lanes),
                    4 => self.multiply::<S, 4, N>(simd, lanes),
                    3 => self.multiply::<S, 3, N>(simd, lanes),
                    2 => self.multiply::<S, 2, N>(simd, lanes),
                    _ => self.multiply::<S, 1, N>(simd, lanes),
                }
            }
            self.a = self.a.wrapping_add(taken * self.strides[0]);
            self.out = self.out.wrapping_add(taken * self.strides[3]);
            rows -= taken;
        }
        N * lanes
    }
}

#[inline(always)]
pub fn run<S: Simd, T: Real>(simd: S, mut words: Words, memory: &Memory<T>) {
    let [count, rows, inner, columns] = words.numbers();
    let (a, [a_batch, a_row, a_column]) = (words.address(), words.numbers());
    let (b, [b_batch, b_row]) = (words.address(), words.numbers());
    let out = words.address();
    assert!(rows > 0 && inner > 0);
    let lanes = size_of::<T::Vector<S>>() / size_of::<T>();
    let widest = if S::REGISTER_COUNT >= 32 { 4 } else { 2 };
    for batch in 0..count {
        let a = memory.read(a, batch * a_batch, (rows - 1) * a_row + (inner - 1) * a_column + 1);
        let b = memory.read(b, batch * b_batch, (inner - 1) * b_row + columns);
        let out = memory.write(out, batch * rows * columns, rows * columns);
        let depth = inner.div_ceil(inner.div_ceil(DEPTH));
        for first in (0..inner).step_by(depth) {
            let mut column = 0;
            while column < columns {
                let tile = Tile {
                    a: a[first * a_column..].as_ptr(),
                    b: b[first * b_row + column..].as_ptr(),
                    out: out[column..].as_mut_ptr(),
                    strides: [a_row, a_column, b_row, columns],
                    depth: depth.min(inner - first),
                    is_begun: first > 0,
                };
                // SAFETY: the three slices hold whole matrices, and the strip ends at or before the last column.
                column += unsafe {
                    match ((columns - column) / lanes).min(widest) {
                        4 => tile.strip::<S, 4>(simd, rows, lanes),
                        3 => tile.strip::<S, 3>(simd, rows, lanes),
                        2 => tile.strip::<S, 2>(simd, rows, lanes),
                        _ => tile.strip::<S, 1>(simd, rows, lanes.min(columns - column)),
                    }
                };
            }
        }
    }
}
