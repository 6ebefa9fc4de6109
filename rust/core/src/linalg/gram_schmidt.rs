//! Modified Gram-Schmidt. A second sweep restores the orthogonality that the first loses to rounding.

use super::products::{add_scaled, dot, normalize, quick_dot};
use crate::simd::Lanes;
use crate::tape::{Graph, Value};

/// Takes from `x` its part along each direction of a basis that is orthonormal under `inner`.
#[inline(always)]
pub(crate) fn sweep(
    x: &mut [f64],
    basis: impl IntoIterator<Item: AsRef<[f64]>>,
    mut inner: impl FnMut(&[f64], &[f64]) -> f64,
) {
    for direction in basis {
        add_scaled(x, -inner(x, direction.as_ref()), direction.as_ref());
    }
}

/// One sweep, against the orthonormal rows of a matrix.
#[inline(always)]
pub(crate) fn project_off(x: &mut [f64], basis: &[f64]) {
    sweep(x, basis.chunks_exact(x.len()), dot);
}

/// Makes `x` the next row of an orthonormal matrix. False if nothing but rounding is left of it.
#[inline(always)]
pub(crate) fn orthonormalize(x: &mut [f64], basis: &[f64]) -> bool {
    normalize(x);
    for _ in 0..2 {
        project_off(x, basis);
    }
    normalize(x) > 1e-12
}

/// Orthonormal vectors, found one at a time.
#[derive(Default)]
pub(crate) struct Basis(Vec<Vec<f64>>);

impl Basis {
    /// The vectors, one after another.
    pub fn rows(&self) -> Vec<f64> {
        self.0.concat()
    }

    /// The coordinates of a vector. The basis grows if it leaves out more than a `share` of it.
    pub fn coordinates(&mut self, mut rest: Vec<f64>, share: f64) -> Vec<f64> {
        let length = quick_dot(&rest, &rest).sqrt();
        let mut coordinates = vec![0.0; self.0.len()];
        for _ in 0..2 {
            let mut place = 0;
            sweep(&mut rest, &self.0, |rest, direction| {
                let along = quick_dot(rest, direction);
                (coordinates[place], place) = (coordinates[place] + along, place + 1);
                along
            });
        }
        let left = quick_dot(&rest, &rest).sqrt();
        if self.0.len() < rest.len() && left > share * length {
            coordinates.push(left);
            self.0.push(rest.iter().map(|x| x / left).collect());
        }
        coordinates
    }
}

/// Takes from each of the `later` rows its part along `row`. Given one's place among them and its
/// entries, `weight` is minus its inner product with `row`, over the square of `row`.
#[inline(always)]
pub(crate) fn sweep_lanes<const N: usize>(
    row: &[Lanes<f64, N>],
    later: &mut [Lanes<f64, N>],
    mut weight: impl FnMut(usize, &[Lanes<f64, N>]) -> Lanes<f64, N>,
) {
    for (place, other) in later.chunks_mut(row.len()).enumerate() {
        let weight = weight(place, other);
        for (entry, x) in other.iter_mut().zip(row) {
            // The copy tells the compiler that the rows do not overlap, so that it uses vectors.
            let mut sum = *entry;
            sum.add_product(&weight, x);
            *entry = sum;
        }
    }
}

/// What is left of `x` off an orthonormal basis, and minus its coordinates along that.
pub(crate) fn sweep_nodes(
    graph: &mut Graph,
    x: &[Value],
    basis: &[Vec<Value>],
) -> (Vec<Value>, Vec<Value>) {
    let (mut rest, mut coordinates) = (x.to_vec(), Vec::new());
    for direction in basis {
        let along = graph.dot(direction, &rest);
        let along = graph.negate(along);
        rest = graph.add_scaled(&rest, along, direction);
        coordinates.push(along);
    }
    (rest, coordinates)
}

/// The QR factors of a square matrix, by modified Gram-Schmidt. It needs no pivoting, which lanes
/// could not agree on.
#[derive(Default)]
pub(crate) struct Factored {
    basis: Vec<Vec<Value>>,
    /// For each column, minus its entries of R above the diagonal.
    above: Vec<Vec<Value>>,
    inverse_diagonal: Vec<Value>,
}

impl Factored {
    pub fn new(graph: &mut Graph, columns: &[Vec<Value>]) -> Self {
        let mut factored = Self::default();
        for column in columns {
            let (rest, above) = sweep_nodes(graph, column, &factored.basis);
            let (direction, inverse) = graph.normalize(&rest);
            factored.basis.push(direction);
            factored.above.push(above);
            factored.inverse_diagonal.push(inverse);
        }
        factored
    }

    pub fn solve(&self, graph: &mut Graph, right: &[Value]) -> Vec<Value> {
        let (_, mut x) = sweep_nodes(graph, right, &self.basis);
        for i in (0..x.len()).rev() {
            let known = (i + 1..x.len()).map(|j| (self.above[j][i], x[j]));
            let sum = graph.sum(known.chain([(Value::Constant(-1.0), x[i])]));
            x[i] = graph.multiply(sum, self.inverse_diagonal[i]);
        }
        x
    }
}
