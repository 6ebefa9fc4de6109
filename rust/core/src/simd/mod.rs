//! Run-time choice of vector instructions.
//!
//! Kernels are plain loops over fixed-size arrays, compiled once for each instruction set. The
//! array sizes do not follow the register width and every fused multiply-add is explicit, so all
//! paths give the same bits.

pub(crate) mod octet;
pub(crate) mod packs;
mod shuffle;

use std::sync::LazyLock;

use pulp::Arch;
pub(crate) use shuffle::{pack, unzip, zip};

use crate::{Error, Result};

const OVERRIDE: &str = "NARRATIVE_SVAR_SIMD";

/// The paths that this processor can run, fastest first.
fn available() -> Vec<(&'static str, Arch)> {
    let mut paths = Vec::new();
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    {
        paths.extend(pulp::x86::V4::try_new().map(|simd| ("avx512", Arch::V4(simd))));
        paths.extend(pulp::x86::V3::try_new().map(|simd| ("avx2", Arch::V3(simd))));
    }
    paths.push(("baseline", Arch::Scalar));
    paths
}

static CHOSEN: LazyLock<Result<(&'static str, Arch)>> = LazyLock::new(|| {
    let paths = available();
    let Ok(wanted) = std::env::var(OVERRIDE) else {
        return Ok(paths[0]);
    };
    let names: Vec<_> = paths.iter().map(|path| path.0).collect();
    let found = paths.into_iter().find(|path| path.0 == wanted);
    found.ok_or_else(|| {
        let names = names.join(", ");
        Error::Invalid(format!(
            "{OVERRIDE} is {wanted:?}, but this processor offers: {names}"
        ))
    })
});

/// The name of the instruction set in use, or an error if the environment asks for a missing one.
pub fn simd_path() -> Result<&'static str> {
    CHOSEN.clone().map(|path| path.0)
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn avx512() -> Option<pulp::x86::V4> {
    match *CHOSEN {
        Ok((_, Arch::V4(simd))) => Some(simd),
        _ => None,
    }
}

#[inline(always)]
pub(crate) fn dispatch<R>(kernel: impl FnOnce() -> R) -> R {
    let arch = CHOSEN.as_ref().map_or(Arch::Scalar, |path| path.1);
    arch.dispatch(kernel)
}

/// Runs an expression with the chosen instructions. They reach only the functions that are
/// inlined into it, which is why the kernels are marked `#[inline(always)]`.
macro_rules! vectorized {
    ($kernel:expr) => {
        $crate::simd::dispatch(
            #[inline(always)]
            || $kernel,
        )
    };
}
pub(crate) use vectorized;

/// `N` numbers that go through the same arithmetic.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
pub(crate) struct Lanes<T, const N: usize>(pub [T; N]);

impl<T: Copy, const N: usize> Lanes<T, N> {
    #[inline(always)]
    pub fn splat(value: T) -> Self {
        Self([value; N])
    }

    #[inline(always)]
    pub fn map(mut self, f: impl Fn(T) -> T) -> Self {
        for i in 0..N {
            self.0[i] = f(self.0[i]);
        }
        self
    }

    #[inline(always)]
    pub fn zip(mut self, other: &Self, f: impl Fn(T, T) -> T) -> Self {
        for i in 0..N {
            self.0[i] = f(self.0[i], other.0[i]);
        }
        self
    }
}

macro_rules! fused_arithmetic {
    ($float:ty) => {
        impl<const N: usize> Lanes<$float, N> {
            #[inline(always)]
            pub fn add_scaled(&mut self, weight: $float, x: &Self) {
                for i in 0..N {
                    self.0[i] = weight.mul_add(x.0[i], self.0[i]);
                }
            }
        }
    };
}
fused_arithmetic!(f32);
fused_arithmetic!(f64);

impl<const N: usize> Lanes<f64, N> {
    #[inline(always)]
    pub fn add_product(&mut self, a: &Self, b: &Self) {
        for i in 0..N {
            self.0[i] = a.0[i].mul_add(b.0[i], self.0[i]);
        }
    }

    /// `self + sum_i weights[i] rows[i]`.
    #[inline(always)]
    pub fn plus_rows(mut self, weights: &[f64], rows: &[Self]) -> Self {
        for (weight, row) in weights.iter().zip(rows) {
            self.add_scaled(*weight, row);
        }
        self
    }

    /// The inner product of two rows, in each lane.
    #[inline(always)]
    pub fn dot(a: &[Self], b: &[Self]) -> Self {
        let mut sum = Self::splat(0.0);
        for (a, b) in a.iter().zip(b) {
            sum.add_product(a, b);
        }
        sum
    }
}

/// One instruction, unlike `f64::min`, which must also order NaN.
#[inline(always)]
pub(crate) fn smaller<T: PartialOrd>(a: T, b: T) -> T {
    if a < b { a } else { b }
}

#[inline(always)]
pub(crate) fn larger<T: PartialOrd>(a: T, b: T) -> T {
    if a > b { a } else { b }
}

/// The positions of the set bits, lowest first.
#[inline(always)]
pub(crate) fn set_bits(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        (mask != 0).then(|| {
            let position = mask.trailing_zeros() as usize;
            mask &= mask - 1;
            position
        })
    })
}

/// Bit `i` is set where lane `i` is above zero (and so not NaN).
#[inline(always)]
pub(crate) fn positive_lanes<T: Copy + PartialOrd + Default>(lanes: &Lanes<T, 64>) -> u64 {
    let mut mask = 0;
    for i in 0..64 {
        mask |= u64::from(lanes.0[i] > T::default()) << i;
    }
    mask
}

/// The mask of the first `count` of 64 lanes.
pub(crate) fn first_lanes(count: usize) -> u64 {
    if count >= 64 { !0 } else { (1 << count) - 1 }
}
