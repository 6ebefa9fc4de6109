//! Random numbers, a vector at a time. Scalar generators would cost more than all the rest of a
//! proposal.

mod chi_square;
mod normal;
mod octets;
mod scalar;
mod stream;

pub(crate) use chi_square::ChiSquare;
pub(crate) use octets::Noise;
pub(crate) use scalar::Generator;
pub(crate) use stream::{Purpose, Stream};

/// Draws normals and discards them, in single or double precision.
#[cfg(feature = "bench")]
pub fn draw_normals(count: usize, is_single: bool) {
    use std::hint::black_box;

    use crate::simd::{Lanes, vectorized};

    let stream = &mut Stream::new(0, Purpose::Pilot, &[]);
    let (mut single, mut double) = (Lanes::splat(0.0), Lanes::splat(0.0));
    vectorized!(for _ in 0..count / 64 {
        if is_single {
            stream.normals_f32(black_box(&mut single));
        } else {
            stream.normals(black_box(&mut double));
        }
    });
}

#[cfg(test)]
mod tests;
