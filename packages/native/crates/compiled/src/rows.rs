//! Sums and copies of whole rows.

use crate::memory::{Memory, Words};
use crate::real::Real;
use rhokit_lanes::by_lanes_only;

const LANES: usize = 16;

/// In runs of a fixed length, which for short rows is much faster than a call or a loop with a tail.
#[inline(always)]
fn combine<T: Real>(to: &mut [T], from: &[T], combined: impl Fn(T, T) -> T) {
    let ((runs, rest), (from_runs, from_rest)) = (to.as_chunks_mut::<LANES>(), from.as_chunks::<LANES>());
    for (to, &from) in runs.iter_mut().zip(from_runs) {
        by_lanes_only();
        let mut run = *to;
        for (value, added) in run.iter_mut().zip(from) {
            *value = combined(*value, added);
        }
        *to = run;
    }
    for (to, &from) in rest.iter_mut().zip(from_rest) {
        by_lanes_only();
        *to = combined(*to, from);
    }
}

#[inline(always)]
pub fn copy_row<T: Real>(to: &mut [T], from: &[T]) {
    combine(to, from, |_, value| value);
}

#[inline(always)]
fn add_row<T: Real>(to: &mut [T], from: &[T]) {
    combine(to, from, |sum, value| sum + value);
}

#[inline(always)]
fn total<T: Real>(values: &[T]) -> T {
    let (runs, rest) = values.as_chunks::<LANES>();
    let mut sums = [T::ZERO; LANES];
    for run in runs {
        add_row(&mut sums, run);
    }
    for half in [8, 4, 2, 1] {
        for lane in 0..half {
            sums[lane] += sums[lane + half];
        }
    }
    rest.iter().fold(sums[0], |sum, &value| sum + value)
}

/// Over the middle one of three axes.
#[inline(always)]
pub fn sum<T: Real>(mut words: Words, memory: &Memory<T>) {
    let [outer, length, inner] = words.numbers();
    let blocks = memory.read(words.address(), 0, outer * length * inner).chunks_exact(length * inner);
    let out = memory.write(words.address(), 0, outer * inner);
    if inner == 1 {
        for (out, block) in out.iter_mut().zip(blocks) {
            *out = total(block);
        }
        return;
    }
    for (out, block) in out.chunks_exact_mut(inner).zip(blocks) {
        copy_row(out, &block[..inner]);
        for row in block[inner..].chunks_exact(inner) {
            add_row(out, row);
        }
    }
}

#[inline(always)]
pub fn scatter_add<T: Real>(mut words: Words, memory: &Memory<T>) {
    let [count, inner, rows, indices] = words.numbers();
    let from = memory.read(words.address(), 0, count * inner);
    let out = memory.write(words.address(), 0, rows * inner);
    out.fill(T::ZERO);
    for (row, &target) in from.chunks_exact(inner).zip(memory.indices(indices, count)) {
        add_row(&mut out[target as usize * inner..][..inner], row);
    }
}

/// Into rows that are `stride` apart.
#[inline(always)]
pub fn copy<T: Real>(mut words: Words, memory: &Memory<T>) {
    let [rows, length, stride] = words.numbers();
    let (from, to) = (memory.read(words.address(), 0, rows * length), words.address());
    for (k, row) in from.chunks_exact(length).enumerate() {
        copy_row(memory.write(to, k * stride, length), row);
    }
}
