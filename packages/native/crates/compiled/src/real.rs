//! What the kernels need of float32 and float64.

use pulp::Simd;
use rhokit_lanes::math;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};

pub trait Real:
    Copy
    + PartialOrd
    + AddAssign
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    const ZERO: Self;
    const ONE: Self;
    type Vector<S: Simd>: Copy;

    fn sqrt(self) -> Self;
    fn exp(self) -> Self;
    fn log(self) -> Self;
    fn splat<S: Simd>(simd: S, value: Self) -> Self::Vector<S>;
    fn mul_add<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>, c: Self::Vector<S>) -> Self::Vector<S>;
    /// # Safety
    /// `from` has `count` values. The lanes beyond them are zero.
    unsafe fn load<S: Simd>(simd: S, from: *const Self, count: usize) -> Self::Vector<S>;
    /// # Safety
    /// `to` has room for `count` values.
    unsafe fn store<S: Simd>(simd: S, to: *mut Self, count: usize, values: Self::Vector<S>);
}

/// e^x to about 2 ulp. Below 4e-18 it is zero, so that products of two values never become subnormal, which is slow.
#[inline(always)]
fn exp_single(x: f32) -> f32 {
    // Adding 1.5 * 2^23 rounds to an integer and leaves it in the low bits.
    const ROUNDER: f32 = 12_582_912.0;
    const LN2_HIGH: f32 = 355.0 / 512.0;
    const LN2_LOW: f32 = -2.121_944_4e-4;
    let limited = x.clamp(-41.0, 88.0);
    let rounded = limited.mul_add(std::f32::consts::LOG2_E, ROUNDER);
    let k = rounded - ROUNDER;
    let r = k.mul_add(-LN2_LOW, k.mul_add(-LN2_HIGH, limited));
    let mut series: f32 = 1.0 / 720.0;
    for factorial in [120.0, 24.0, 6.0, 2.0, 1.0, 1.0] {
        series = series.mul_add(r, 1.0 / factorial);
    }
    if x < -40.0 { 0.0 } else { series * f32::from_bits(rounded.to_bits().wrapping_add(127) << 23) }
}

macro_rules! real {
    ($type:ty, $exp:path, $vector:ident, $splat:ident, $mul_add:ident, $mask:ident, $load:ident, $store:ident) => {
        impl Real for $type {
            const ZERO: Self = 0.0;
            const ONE: Self = 1.0;
            type Vector<S: Simd> = S::$vector;

            #[inline(always)]
            fn sqrt(self) -> Self {
                <$type>::sqrt(self)
            }
            #[inline(always)]
            fn exp(self) -> Self {
                $exp(self)
            }
            #[inline(always)]
            fn log(self) -> Self {
                math::log(self.into()) as Self
            }
            #[inline(always)]
            fn splat<S: Simd>(simd: S, value: Self) -> S::$vector {
                simd.$splat(value)
            }
            #[inline(always)]
            fn mul_add<S: Simd>(simd: S, a: S::$vector, b: S::$vector, c: S::$vector) -> S::$vector {
                simd.$mul_add(a, b, c)
            }
            #[inline(always)]
            unsafe fn load<S: Simd>(simd: S, from: *const Self, count: usize) -> S::$vector {
                // SAFETY: either way, `count` values are read.
                unsafe {
                    if count * size_of::<Self>() == size_of::<S::$vector>() {
                        return from.cast::<S::$vector>().read_unaligned();
                    }
                    simd.$load(simd.$mask(0, count as _), from)
                }
            }
            #[inline(always)]
            unsafe fn store<S: Simd>(simd: S, to: *mut Self, count: usize, values: S::$vector) {
                // SAFETY: either way, `count` values are written.
                unsafe {
                    if count * size_of::<Self>() == size_of::<S::$vector>() {
                        return to.cast::<S::$vector>().write_unaligned(values);
                    }
                    simd.$store(simd.$mask(0, count as _), to, values)
                }
            }
        }
    };
}
real!(f32, exp_single, f32s, splat_f32s, mul_add_e_f32s, mask_between_m32s, mask_load_ptr_f32s, mask_store_ptr_f32s);
real!(f64, math::exp, f64s, splat_f64s, mul_add_e_f64s, mask_between_m64s, mask_load_ptr_f64s, mask_store_ptr_f64s);
