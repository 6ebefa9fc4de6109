//! The coefficients B of the reduced form, given a factor L of its covariance.

use super::NormalInverseWishart;
use super::factor::Factor;
use crate::linalg::{Basis, add_scaled};
use crate::tape::{Graph, Value};

pub(super) enum Coefficients<'a> {
    Drawn(Noise<'a>),
    /// The rows of B.
    Given(Vec<Vec<Value>>),
}

/// `B = mean + R Z L'`.
///
/// The normal matrix Z has the same law in every orthonormal basis. The basis is therefore grown
/// to follow the combinations of B's rows that are asked for: the residual at a date then takes
/// one row of Z, and the rest of Z is drawn only for the proposals that survive.
pub(super) struct Noise<'a> {
    posterior: NormalInverseWishart<'a>,
    basis: Basis,
    /// The rows of Z in that basis, and those of `Z L'`.
    white: Vec<Vec<Value>>,
    colored: Vec<Vec<Value>>,
}

/// A residual `plain + L white`. The shock in direction q is `plain . L'^-1 q + white . q`, so one
/// shock at one date takes a single entry of Z.
#[derive(Clone)]
pub(super) struct Residual {
    pub plain: Vec<Value>,
    pub white: Vec<Value>,
    /// `L^-1 plain`, where the factor has a short way to it.
    pub solved: Option<Vec<Value>>,
}

impl<'a> Coefficients<'a> {
    pub fn drawn(posterior: NormalInverseWishart<'a>) -> Self {
        Self::Drawn(Noise {
            posterior,
            basis: Basis::default(),
            white: Vec::new(),
            colored: Vec::new(),
        })
    }

    pub fn is_given(&self) -> bool {
        matches!(self, Self::Given(_))
    }

    /// `B' w` for each of some vectors w, which have a weight on each regressor.
    pub fn combine_rows(
        &mut self,
        graph: &mut Graph,
        factor: &Factor,
        weights: &[Vec<f64>],
    ) -> Vec<Vec<Value>> {
        let noise = match self {
            Self::Drawn(noise) => noise,
            Self::Given(rows) => return weights.iter().map(|w| mix(graph, w, rows)).collect(),
        };
        let mean = noise.posterior.mean;
        let part = |w: &Vec<f64>| (combine(w, mean), noise.loadings(graph, factor, w));
        let parts: Vec<_> = weights.iter().map(part).collect();
        let mut combined = vec![Vec::new(); parts.len()];
        // A variable at a time, so that its noise stays in the cache for all of the rows.
        for i in 0..parts.first().map_or(0, |part| part.0.len()) {
            for (row, (mean, loadings)) in combined.iter_mut().zip(&parts) {
                let terms = weighted(loadings, &noise.colored, i);
                row.push(graph.sum(terms.chain([(Value::ONE, Value::Constant(mean[i]))])));
            }
        }
        combined
    }

    /// `y - B' x`.
    pub fn residual(
        &mut self,
        graph: &mut Graph,
        factor: &Factor,
        y: &[f64],
        x: &[f64],
    ) -> Residual {
        let (fitted, white) = match self {
            Self::Given(rows) => (mix(graph, x, rows), vec![Value::ZERO; y.len()]),
            Self::Drawn(noise) => {
                let loadings = noise.loadings(graph, factor, x);
                let negated: Vec<_> = loadings.iter().map(|x| -x).collect();
                let entry = |i: usize| graph.sum(weighted(&negated, &noise.white, i));
                let white = (0..y.len()).map(entry).collect();
                let fitted = combine(x, noise.posterior.mean).into_iter();
                (fitted.map(Value::Constant).collect(), white)
            }
        };
        let entry = |(y, fitted): (&f64, Value)| graph.subtract(Value::Constant(*y), fitted);
        let plain: Vec<_> = y.iter().zip(fitted).map(entry).collect();
        let solved = factor
            .columns()
            .map(|columns| columns.shocks(graph, &plain));
        Residual {
            plain,
            white,
            solved,
        }
    }
}

impl Noise<'_> {
    /// The coordinates of `R' weights` in the basis, which grows if it must.
    fn loadings(&mut self, graph: &mut Graph, factor: &Factor, weights: &[f64]) -> Vec<f64> {
        let wanted = combine(weights, self.posterior.row_factor);
        let loadings = self.basis.coordinates(wanted, 1e-14);
        if loadings.len() > self.white.len() {
            let normals = graph.normals(self.posterior.mean.len() / weights.len());
            self.colored.push(factor.impact(graph, &normals));
            self.white.push(normals);
        }
        loadings
    }
}

/// The pairs whose products sum to entry `i` of the weighted sum of `rows`.
fn weighted(
    weights: &[f64],
    rows: &[Vec<Value>],
    i: usize,
) -> impl Iterator<Item = (Value, Value)> {
    let pair = move |(weight, row): (&f64, &Vec<Value>)| (Value::Constant(*weight), row[i]);
    weights.iter().zip(rows).map(pair)
}

fn mix(graph: &mut Graph, weights: &[f64], rows: &[Vec<Value>]) -> Vec<Value> {
    let entry = |i: usize| graph.sum(weighted(weights, rows, i));
    (0..rows[0].len()).map(entry).collect()
}

/// `matrix' weights`, for a row-major matrix with a row for each weight.
fn combine(weights: &[f64], matrix: &[f64]) -> Vec<f64> {
    let mut sum = vec![0.0; matrix.len() / weights.len()];
    for (weight, row) in weights.iter().zip(matrix.chunks(sum.len())) {
        if *weight != 0.0 {
            add_scaled(&mut sum, *weight, row);
        }
    }
    sum
}
