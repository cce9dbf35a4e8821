//! Runs a list of array operations whose shapes and addresses were all settled beforehand, in float32 or float64.
//!
//! `tensor/src/compiled/encode.ts` writes the code, and says what each word of it means.

mod memory;
mod pointwise;
mod product;
mod real;
mod rows;

pub use memory::Memory;
pub use real::Real;

use memory::Words;
use pulp::{Simd, WithSimd};

const POINTWISE: usize = 0;
const PRODUCT: usize = 1;
const SUM: usize = 2;
const SCATTER_ADD: usize = 3;
const COPY_ROWS: usize = 4;

struct Run<'a, T> {
    code: &'a [i32],
    memory: Memory<'a, T>,
}

impl<T: Real> WithSimd for Run<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (mut code, memory) = (Words(self.code), &self.memory);
        while let Some((kind, words)) = code.instruction() {
            match kind {
                POINTWISE => pointwise::run(words, memory),
                PRODUCT => product::run(simd, words, memory),
                SUM => rows::sum(words, memory),
                SCATTER_ADD => rows::scatter_add(words, memory),
                COPY_ROWS => rows::copy(words, memory),
                _ => panic!("no instruction has the code {kind}"),
            }
        }
    }
}

pub fn run<T: Real>(code: &[i32], memory: Memory<T>) {
    pulp::Arch::new().dispatch(Run { code, memory });
}
