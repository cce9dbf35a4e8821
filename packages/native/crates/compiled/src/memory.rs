//! The words of the code, and the arrays that they point into.

use std::cell::Cell;

#[derive(Clone, Copy)]
pub struct Words<'a>(pub &'a [i32]);

impl<'a> Words<'a> {
    #[inline(always)]
    pub fn take(&mut self, count: usize) -> &'a [i32] {
        let (taken, rest) = self.0.split_at(count);
        self.0 = rest;
        taken
    }

    #[inline(always)]
    pub fn address(&mut self) -> i32 {
        self.take(1)[0]
    }

    #[inline(always)]
    pub fn numbers<const N: usize>(&mut self) -> [usize; N] {
        let words = self.take(N);
        std::array::from_fn(|k| words[k] as u32 as usize)
    }

    /// An instruction is its kind, its number of words, and those.
    #[inline(always)]
    pub fn instruction(&mut self) -> Option<(usize, Self)> {
        if self.0.is_empty() {
            return None;
        }
        let [kind, length] = self.numbers();
        Some((kind, Self(self.take(length))))
    }
}

/// An address from zero up is in `values`. A negative one counts back from the end of `constants`.
pub struct Memory<'a, T> {
    values: &'a [Cell<T>],
    constants: &'a [T],
    indices: &'a [i32],
}

impl<'a, T> Memory<'a, T> {
    pub fn new(values: &'a mut [T], constants: &'a [T], indices: &'a [i32]) -> Self {
        Self { values: Cell::from_mut(values).as_slice_of_cells(), constants, indices }
    }

    #[inline(always)]
    pub(crate) fn read(&self, address: i32, skipped: usize, length: usize) -> &'a [T] {
        if address < 0 {
            return &self.constants[self.constants.len() - address.unsigned_abs() as usize + skipped..][..length];
        }
        let cells = &self.values[address as usize + skipped..][..length];
        // SAFETY: a cell has the layout of its value, and no instruction writes where it reads.
        unsafe { std::slice::from_raw_parts(cells.as_ptr().cast(), length) }
    }

    #[inline(always)]
    pub(crate) fn write(&self, address: i32, skipped: usize, length: usize) -> &'a mut [T] {
        let cells = &self.values[address as u32 as usize + skipped..][..length];
        // SAFETY: as for `read`, and an instruction writes to one place at a time.
        unsafe { std::slice::from_raw_parts_mut(cells.as_ptr().cast::<T>().cast_mut(), length) }
    }

    #[inline(always)]
    pub(crate) fn indices(&self, first: usize, count: usize) -> &'a [i32] {
        &self.indices[first..][..count]
    }
}
