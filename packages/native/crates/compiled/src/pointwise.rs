//! Steps on arrays of one size, all taken on a chunk before the next, so that their intermediates stay in the cache.

use crate::memory::{Memory, Words};
use crate::real::Real;
use crate::rows::copy_row;

const UNARY: usize = 0;
const BINARY: usize = 1;
const STRIDED: usize = 2;
const GATHER: usize = 3;

/// An operand is a whole array, a chunk that is used again and again, or one number.
const ARRAY: usize = 0;
const NUMBER: usize = 2;
const MOST_AXES: usize = 8;

#[derive(Clone, Copy)]
struct Chunk {
    start: usize,
    length: usize,
}

impl Chunk {
    #[inline(always)]
    fn read<'a, T>(self, words: &mut Words, memory: &Memory<'a, T>) -> &'a [T] {
        let ([kind], address) = (words.numbers(), words.address());
        memory.read(address, if kind == ARRAY { self.start } else { 0 }, if kind == NUMBER { 1 } else { self.length })
    }

    #[inline(always)]
    fn write<'a, T>(self, words: &mut Words, memory: &Memory<'a, T>) -> &'a mut [T] {
        let ([kind], address) = (words.numbers(), words.address());
        memory.write(address, if kind == ARRAY { self.start } else { 0 }, self.length)
    }
}

#[inline(always)]
fn map<T: Real>(out: &mut [T], a: &[T], function: impl Fn(T) -> T) {
    for (out, &x) in out.iter_mut().zip(a) {
        *out = function(x);
    }
}

#[inline(always)]
fn map_pairs<T: Real>(out: &mut [T], a: &[T], b: &[T], function: impl Fn(T, T) -> T) {
    match (a, b) {
        (_, &[y]) => map(out, a, |x| function(x, y)),
        (&[x], _) => map(out, b, |y| function(x, y)),
        _ => {
            for ((out, &x), &y) in out.iter_mut().zip(a).zip(b) {
                *out = function(x, y);
            }
        }
    }
}

#[inline(always)]
fn truth<T: Real>(holds: bool) -> T {
    if holds { T::ONE } else { T::ZERO }
}

/// In the order of `COMPILED_UNARY_OPS`.
#[inline(always)]
fn unary<T: Real>(op: usize, out: &mut [T], a: &[T]) {
    match op {
        0 => map(out, a, |x| -x),
        1 => map(out, a, |x| if x < T::ZERO { -x } else { x }),
        2 => map(out, a, |x| truth::<T>(x > T::ZERO) - truth(x < T::ZERO)),
        3 => map(out, a, T::sqrt),
        4 => map(out, a, T::exp),
        5 => map(out, a, T::log),
        6 => map(
            out,
            a,
            #[inline(always)]
            |x| T::ONE / (T::ONE + (-x).exp()),
        ),
        _ => panic!("no operation has the code {op}"),
    }
}

/// In the order of `COMPILED_BINARY_OPS`.
#[inline(always)]
fn binary<T: Real>(op: usize, out: &mut [T], a: &[T], b: &[T]) {
    match op {
        0 => map_pairs(out, a, b, |x, y| x + y),
        1 => map_pairs(out, a, b, |x, y| x - y),
        2 => map_pairs(out, a, b, |x, y| x * y),
        3 => map_pairs(out, a, b, |x, y| x / y),
        4 => map_pairs(out, a, b, |x, y| if x < y { y } else { x }),
        5 => map_pairs(out, a, b, |x, y| truth(x > y)),
        _ => panic!("no operation has the code {op}"),
    }
}

/// The chunk of an array that is read with strides, which may be zero.
#[inline(always)]
fn strided<T: Real>(mut out: &mut [T], start: usize, mut words: Words, memory: &Memory<T>) {
    let (address, [extent, rank]) = (words.address(), words.numbers());
    let from = memory.read(address, 0, extent);
    // The last axis first.
    let (mut axes, mut places) = ([[0; 2]; MOST_AXES], [0; MOST_AXES]);
    let (mut rest, mut offset) = (start, 0);
    for (axis, place) in axes[..rank].iter_mut().zip(&mut places) {
        *axis = words.numbers();
        (*place, rest) = (rest % axis[0], rest / axis[0]);
        offset += *place * axis[1];
    }
    let [length, stride] = axes[0];
    let mut skipped = places[0];
    offset -= skipped * stride;
    while !out.is_empty() {
        let (row, later) = out.split_at_mut(out.len().min(length - skipped));
        let source = &from[offset + skipped * stride..];
        match stride {
            0 => row.fill(source[0]),
            1 => copy_row(row, &source[..row.len()]),
            _ => row.iter_mut().enumerate().for_each(|(k, value)| *value = source[k * stride]),
        }
        (out, skipped) = (later, 0);
        for (&[length, stride], place) in axes[1..rank].iter().zip(&mut places[1..]) {
            (*place, offset) = (*place + 1, offset + stride);
            if *place < length {
                break;
            }
            (*place, offset) = (0, offset - length * stride);
        }
    }
}

/// The chunk of what `count` indices pick along the middle one of three axes.
#[inline(always)]
fn gather<T: Real>(mut out: &mut [T], start: usize, mut words: Words, memory: &Memory<T>) {
    let (address, [length, inner, first, count]) = (words.address(), words.numbers());
    let indices = memory.indices(first, count);
    let (mut block, mut pick, mut skipped) = (start / inner / count, start / inner % count, start % inner);
    while !out.is_empty() {
        let (row, later) = out.split_at_mut(out.len().min(inner - skipped));
        let index = indices[pick] as usize;
        assert!(index < length, "an index is outside its axis");
        copy_row(row, memory.read(address, (block * length + index) * inner + skipped, row.len()));
        (out, skipped) = (later, 0);
        (block, pick) = if pick + 1 == count { (block + 1, 0) } else { (block, pick + 1) };
    }
}

#[inline(always)]
pub fn run<T: Real>(mut code: Words, memory: &Memory<T>) {
    let [size, longest] = code.numbers();
    for start in (0..size).step_by(longest) {
        let chunk = Chunk { start, length: longest.min(size - start) };
        let mut steps = code;
        while let Some((kind, mut words)) = steps.instruction() {
            let out = chunk.write(&mut words, memory);
            match kind {
                UNARY => unary(words.numbers::<1>()[0], out, chunk.read(&mut words, memory)),
                BINARY => {
                    binary(words.numbers::<1>()[0], out, chunk.read(&mut words, memory), chunk.read(&mut words, memory))
                }
                STRIDED => strided(out, start, words, memory),
                GATHER => gather(out, start, words, memory),
                _ => panic!("no step has the code {kind}"),
            }
        }
    }
}
