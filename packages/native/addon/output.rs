use napi::bindgen_prelude::FromNapiValue;
use napi::sys::{napi_env, napi_value};
use std::ops::{Deref, DerefMut};

pub trait Element {
    const KIND: napi::sys::napi_typedarray_type;
    const REFUSAL: &str;
}

impl Element for f64 {
    const KIND: napi::sys::napi_typedarray_type = napi::sys::TypedarrayType::float64_array;
    const REFUSAL: &str = "an output must be a Float64Array";
}

impl Element for f32 {
    const KIND: napi::sys::napi_typedarray_type = napi::sys::TypedarrayType::float32_array;
    const REFUSAL: &str = "an output must be a Float32Array";
}

/// A typed array that a kernel writes into, borrowed for the length of the call.
pub struct Output<'call, T = f64>(&'call mut [T]);

impl<T: Element> FromNapiValue for Output<'_, T> {
    unsafe fn from_napi_value(env: napi_env, value: napi_value) -> napi::Result<Self> {
        let (mut kind, mut length, mut data) = (0, 0, std::ptr::null_mut());
        let none = std::ptr::null_mut;
        // SAFETY: `env` and `value` are the live handles of the current call.
        napi::check_status!(unsafe {
            napi::sys::napi_get_typedarray_info(env, value, &mut kind, &mut length, &mut data, none(), &mut 0)
        })?;
        if kind != T::KIND {
            return Err(napi::Error::from_reason(T::REFUSAL));
        }
        // SAFETY: kernels are synchronous, so the array outlives the call, and callers never pass it as another argument.
        Ok(Self(if length == 0 { &mut [] } else { unsafe { std::slice::from_raw_parts_mut(data.cast(), length) } }))
    }
}

impl<T> Deref for Output<'_, T> {
    type Target = [T];
    fn deref(&self) -> &[T] {
        self.0
    }
}

impl<T> DerefMut for Output<'_, T> {
    fn deref_mut(&mut self) -> &mut [T] {
        self.0
    }
}
