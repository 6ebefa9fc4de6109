use super::Data;
use crate::simd::{Lanes, vectorized};

/// A column counts as a combination of earlier ones if less than this share of its length is left.
const DEPENDENT: f64 = 1e-13;

type Block = Lanes<f64, 16>;

#[inline(always)]
fn dot(a: &[Block], b: &[Block]) -> f64 {
    let mut sum = Block::splat(0.0);
    for (a, b) in a.iter().zip(b) {
        sum.add_product(a, b);
    }
    sum.0.iter().sum()
}

/// The rows of R in `[x, y] = QR` over some periods, by modified Gram-Schmidt. The row of a
/// dependent column is zero. If `centred`, the columns' means are taken out first.
pub(crate) fn triangle(data: Data, periods: &[usize], centred: bool) -> Vec<Vec<f64>> {
    let (k, n) = (data.shape.regressors, data.shape.variables);
    let blocks = periods.len().div_ceil(16);
    let mut columns = vec![Block::splat(0.0); (k + n) * blocks];
    let mut squares = Vec::new();
    for (j, column) in columns.chunks_mut(blocks).enumerate() {
        let entry = |t: &usize| {
            if j < k {
                data.x_at(*t)[j]
            } else {
                data.y_at(*t)[j - k]
            }
        };
        let mean = periods.iter().map(entry).sum::<f64>() / periods.len() as f64;
        for (slot, t) in column
            .iter_mut()
            .flat_map(|block| &mut block.0)
            .zip(periods)
        {
            *slot = entry(t) - if centred { mean } else { 0.0 };
        }
        squares.push(periods.iter().map(|t| entry(t) * entry(t)).sum::<f64>());
    }
    let mut rows = vec![vec![0.0; k + n]; k + n];
    vectorized!(for (j, row) in rows.iter_mut().enumerate() {
        let (column, later) = columns[j * blocks..].split_at_mut(blocks);
        let square = dot(column, column);
        if square > DEPENDENT * DEPENDENT * squares[j] {
            row[j] = square.sqrt();
            for (entry, other) in row[j + 1..].iter_mut().zip(later.chunks_mut(blocks)) {
                let along = dot(column, other);
                *entry = along / square.sqrt();
                for (other, block) in other.iter_mut().zip(column.iter()) {
                    other.add_scaled(-along / square, block);
                }
            }
        }
    });
    rows
}

/// The least-squares B `(regressor, variable)`, and then the Cholesky factor of `U'U / T`. None if
/// the columns are collinear.
pub(crate) fn least_squares(data: Data) -> Option<Vec<f64>> {
    let (k, n) = (data.shape.regressors, data.shape.variables);
    let periods: Vec<_> = (0..data.periods()).collect();
    let r = triangle(data, &periods, false);
    let mut estimate = vec![0.0; k * n];
    for i in (0..k).rev() {
        for v in 0..n {
            let known: f64 = (i + 1..k).map(|j| r[i][j] * estimate[j * n + v]).sum();
            estimate[i * n + v] = (r[i][k + v] - known) / r[i][i];
        }
    }
    let root = (periods.len() as f64).sqrt();
    estimate.extend((0..n * n).map(|i| r[k + i % n][k + i / n] / root));
    (0..k + n).all(|i| r[i][i] > 0.0).then_some(estimate)
}
