use super::Data;
use crate::linalg::{solve_upper, sweep_lanes, transpose};
use crate::simd::{Lanes, vectorized};

/// A column counts as a combination of earlier ones if less than this share of its length is left.
const DEPENDENT: f64 = 1e-13;

type Block = Lanes<f64, 16>;

#[inline(always)]
fn dot(a: &[Block], b: &[Block]) -> f64 {
    Block::dot(a, b).0.iter().sum()
}

/// R `(column, column)` in `[x, y] = QR` over some periods. The row of a dependent column is zero.
/// If `centred`, the columns' means are taken out first.
pub(crate) fn triangle(data: Data, periods: &[usize], centred: bool) -> Vec<f64> {
    let (k, n) = (data.shape.regressors, data.shape.variables);
    let blocks = periods.len().div_ceil(16);
    let mut columns = vec![Block::splat(0.0); (k + n) * blocks];
    let mut squares = Vec::new();
    for (j, column) in columns.chunks_mut(blocks).enumerate() {
        let entry = |t: &usize| match j.checked_sub(k) {
            None => data.x_at(*t)[j],
            Some(variable) => data.y_at(*t)[variable],
        };
        let mean = periods.iter().map(entry).sum::<f64>() / periods.len() as f64;
        let slots = column.iter_mut().flat_map(|block| &mut block.0);
        for (slot, t) in slots.zip(periods) {
            *slot = entry(t) - if centred { mean } else { 0.0 };
        }
        squares.push(periods.iter().map(|t| entry(t) * entry(t)).sum::<f64>());
    }
    let mut rows = vec![0.0; (k + n) * (k + n)];
    vectorized!(for (j, row) in rows.chunks_exact_mut(k + n).enumerate() {
        let (column, later) = columns[j * blocks..].split_at_mut(blocks);
        let square = dot(column, column);
        if square > DEPENDENT * DEPENDENT * squares[j] {
            row[j] = square.sqrt();
            sweep_lanes(
                column,
                later,
                #[inline(always)]
                |place, other| {
                    let along = dot(column, other);
                    row[j + 1 + place] = along / square.sqrt();
                    Block::splat(-along / square)
                },
            );
        }
    });
    rows
}

/// The least-squares B `(regressor, variable)`, and then the Cholesky factor of `U'U / T`. None if
/// the columns are collinear.
pub(crate) fn least_squares(data: Data) -> Option<Vec<f64>> {
    let (k, n) = (data.shape.regressors, data.shape.variables);
    let periods: Vec<_> = (0..data.periods()).collect();
    let (mut lower, size) = (triangle(data, &periods, false), k + n);
    transpose(&mut lower, size);
    let is_regular = lower.iter().step_by(size + 1).all(|pivot| *pivot > 0.0);
    let (factor, rows) = lower.split_at_mut(k * size);
    (rows.chunks_exact_mut(size)).for_each(|row| solve_upper(factor, size, &mut row[..k]));
    let coefficients = (0..k * n).map(|i| rows[i % n * size + i / n]);
    let root = (0..n * n).map(|i| rows[i / n * size + k + i % n] / (periods.len() as f64).sqrt());
    is_regular.then(|| coefficients.chain(root).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Shape;
    use crate::testing::{assert_close, inverse, normals, outer, product, transposed};

    const SHAPE: Shape = Shape {
        variables: 2,
        lags: 2,
        regressors: 5,
    };

    fn fit(y: &[f64], x: &[f64]) -> Option<Vec<f64>> {
        least_squares(Data {
            shape: SHAPE,
            y,
            x,
            series: &[],
        })
    }

    #[test]
    fn least_squares_solves_the_normal_equations_and_divides_by_the_periods() {
        let (y, x) = (normals(1, 37 * 2), normals(2, 37 * 5));
        let (estimate, turned) = (fit(&y, &x).unwrap(), transposed(&x, 5));
        let b = product(
            &inverse(&outer(&turned, 37), 5),
            &product(&turned, &y, 37),
            5,
        );
        assert_close(&estimate[..10], &b, 1e-13);
        let scaled = |(y, fitted): (&f64, f64)| (y - fitted) / 37f64.sqrt();
        let residuals = Vec::from_iter(y.iter().zip(product(&x, &b, 5)).map(scaled));
        assert_close(
            &outer(&estimate[10..], 2),
            &outer(&transposed(&residuals, 2), 37),
            1e-13,
        );
        assert_eq!(estimate[11], 0.0);
    }

    #[test]
    fn collinear_regressors_have_no_estimate() {
        let mut x = normals(2, 37 * 5);
        x.chunks_mut(5)
            .for_each(|row| row[3] = row[0] - 0.3 * row[1]);
        assert_eq!(fit(&normals(1, 37 * 2), &x), None);
    }
}
