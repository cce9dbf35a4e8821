use crate::output::Output;
use napi_derive::napi;
use rhokit_compiled::{Memory, run};

#[napi(catch_unwind)]
pub fn run_float32(code: &[i32], mut values: Output<f32>, constants: &[f32], indices: &[i32]) {
    run(code, Memory::new(&mut values, constants, indices));
}

#[napi(catch_unwind)]
pub fn run_float64(code: &[i32], mut values: Output, constants: &[f64], indices: &[i32]) {
    run(code, Memory::new(&mut values, constants, indices));
}

/// The bytes from the start of an array to the next line of the cache.
#[napi(catch_unwind)]
pub fn bytes_to_cache_line(bytes: &[u8]) -> u32 {
    bytes.as_ptr().align_offset(64) as u32
}
