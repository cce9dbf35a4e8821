//! The Node-API surface. Arrays are borrowed from JavaScript, results are written into arrays that JavaScript
//! allocated, and every function is `catch_unwind`, so a panic becomes an exception.

// A kernel takes its arrays and their dimensions as a flat list, as BLAS does.
#![allow(clippy::too_many_arguments)]

pub mod arrays;
pub mod compiled;
pub mod ending;
pub mod heartbeat;
pub mod integrals;
pub mod linalg;
mod output;
pub mod points;
mod posix;
pub mod repulsion;
pub mod runtime;
pub mod shells;
