//! From particles back to B and the impact matrix.

use super::evaluator::Evaluator;
use crate::NormalInverseWishart;
use crate::linalg::Store::{Add, Replace};
use crate::linalg::{Left, product, transpose_octets};
use crate::random::Noise;
use crate::simd::octet::{Octet, ZERO};

/// `(variable, shock)`, before any zeros are imposed, once the evaluator is at the particles.
fn unrestricted_impact(evaluator: &Evaluator) -> Vec<Octet> {
    let (layout, n) = (&evaluator.model.layout, evaluator.model.layout.n);
    let [mut whitened, mut impact] = [(); 2].map(|()| vec![ZERO; n * n]);
    transpose_octets(&evaluator.table.inverse, n, &mut whitened);
    product(
        (&mut impact, n),
        Left::plain(&layout.scale, n),
        (&whitened, n),
        [n; 3],
        Replace,
    );
    impact
}

/// `(variable, shock)`, once the evaluator is at the particles.
pub(super) fn impact(evaluator: &Evaluator) -> Vec<Octet> {
    let (rows, n) = (&evaluator.model.impact, evaluator.model.layout.n);
    if rows.is_empty() {
        return unrestricted_impact(evaluator);
    }
    rows.iter()
        .flat_map(|row| &evaluator.values[*row..][..n])
        .copied()
        .collect()
}

/// B `(regressor, variable)`, likewise. The directions that no restriction reads are drawn now.
pub(super) fn coefficients(
    evaluator: &Evaluator,
    x: &[Octet],
    posterior: NormalInverseWishart,
    noise: &mut Noise,
) -> Vec<Octet> {
    let (layout, n) = (&evaluator.model.layout, evaluator.model.layout.n);
    if evaluator.model.is_fixed {
        return posterior.mean.iter().copied().map(Octet::splat).collect();
    }
    let (k, read) = (posterior.mean.len() / n, layout.height - n);
    let [mut normals, mut spread] = [(); 2].map(|()| vec![ZERO; k * n]);
    noise.normals(&mut normals);
    if read > 0 {
        let mut gaps = vec![ZERO; read * n];
        product(
            (&mut gaps, n),
            Left::plain(&layout.directions, k),
            (&normals, n),
            [read, n, k],
            Replace,
        );
        gaps.iter_mut()
            .zip(&x[n * n..])
            .for_each(|(gap, z)| *gap = *z - *gap);
        product(
            (&mut normals, n),
            Left::transposed(&layout.directions, k),
            (&gaps, n),
            [k, n, read],
            Add,
        );
    }
    product(
        (&mut spread, n),
        Left::plain(posterior.row_factor, k),
        (&normals, n),
        [k, n, k],
        Replace,
    );
    let mut columns = vec![ZERO; n * n];
    transpose_octets(&unrestricted_impact(evaluator), n, &mut columns);
    let mut coefficients: Vec<_> = posterior.mean.iter().copied().map(Octet::splat).collect();
    product(
        (&mut coefficients, n),
        Left::plain(&spread, n),
        (&columns, n),
        [k, n, n],
        Add,
    );
    coefficients
}

pub(super) fn lane(values: &[Octet], lane: usize) -> Vec<f64> {
    values.iter().map(|value| value.lanes()[lane]).collect()
}
