//! Rotations that meet the zeros, found with no regard to an order of the shocks.
//!
//! The samplers draw one column after another, which reaches a single branch of the solutions.
//! Gauss-Newton steps on all columns at once, from random starts, can end on any branch.

use rayon::prelude::*;

use crate::linalg::{
    add_scaled, cholesky, dot, normalize, orthonormalize, project_off, solve_square,
};
use crate::random::{Generator, Purpose, Stream};
use crate::{Control, Result};

const STEPS: usize = 80;
/// The columns count as orthogonal once their inner products are this short. One more step follows.
const CONVERGED: f64 = 1e-13;
/// Keeps the normal equations definite where some pairs of columns are orthogonal of themselves.
const DAMPING: f64 = 1e-14;

/// A column that must be orthogonal to some rows.
struct Column {
    shock: usize,
    /// Orthonormal, `(zero, n)`.
    rows: Vec<f64>,
}

impl Column {
    fn confine(&self, x: &mut [f64]) {
        (0..2).for_each(|_| project_off(x, &self.rows));
    }
}

/// One damped step towards orthogonal columns. Returns the length of their inner products before it.
fn step(columns: &[Column], points: &mut [Vec<f64>]) -> Option<f64> {
    let count = columns.len();
    let pairs: Vec<_> = (0..count)
        .flat_map(|i| (0..i).map(move |j| [i, j]))
        .collect();
    // The direction in which column i can turn towards column j.
    let turn = |index: usize| {
        let (i, mut x) = (index / count, points[index % count].clone());
        project_off(&mut x, &columns[i].rows);
        project_off(&mut x, &points[i]);
        x
    };
    let turns: Vec<_> = (0..count * count).map(turn).collect();
    let mut errors: Vec<_> = pairs
        .iter()
        .map(|[i, j]| dot(&points[*i], &points[*j]))
        .collect();
    let (square, size) = (dot(&errors, &errors), pairs.len());
    let mut gram = vec![0.0; size * size];
    for (row, &[a, b]) in pairs.iter().enumerate() {
        for (column, &[c, d]) in pairs[..=row].iter().enumerate() {
            for [i, j, k, l] in [[a, b, c, d], [a, b, d, c], [b, a, c, d], [b, a, d, c]] {
                if i == k {
                    gram[row * size + column] += dot(&turns[i * count + j], &turns[k * count + l]);
                }
            }
        }
        gram[row * size + row] += square / size as f64 + DAMPING;
    }
    cholesky(&mut gram, size).then_some(())?;
    solve_square(&gram, &mut errors);
    for (&[i, j], weight) in pairs.iter().zip(errors) {
        add_scaled(&mut points[i], -weight, &turns[i * count + j]);
        add_scaled(&mut points[j], -weight, &turns[j * count + i]);
    }
    for (column, point) in columns.iter().zip(points) {
        column.confine(point);
        normalize(point);
    }
    Some(square.sqrt())
}

/// Fills `out (shock, n)` with a solution. False if the steps end at none.
fn solve(columns: &[Column], n: usize, start: usize, out: &mut [f64]) -> bool {
    let mut generator = Generator::new(Stream::new(0, Purpose::Pilot, &[start as u64]));
    let mut normals = || Vec::from_iter((0..n).map(|_| generator.normal()));
    let begin = |column: &Column| {
        let mut point = normals();
        column.confine(&mut point);
        normalize(&mut point);
        point
    };
    let mut points: Vec<_> = columns.iter().map(begin).collect();
    let mut errors = (0..STEPS).map_while(|_| step(columns, &mut points));
    if !errors.any(|error| error < CONVERGED) {
        return false;
    }
    let mut basis = points.concat();
    for (shock, row) in out.chunks_mut(n).enumerate() {
        if let Some(place) = columns.iter().position(|column| column.shock == shock) {
            row.copy_from_slice(&points[place]);
        } else {
            row.copy_from_slice(&normals());
            orthonormalize(row, &basis);
            basis.extend_from_slice(row);
        }
    }
    true
}

/// Fills `out (start, shock, n)` with orthogonal matrices, or with NaN where a start led to none.
/// Each row of `loadings (zero, n)` is orthogonal to the row of its entry in `shocks`.
pub fn zero_solutions(
    loadings: &[f64],
    shocks: &[usize],
    out: &mut [f64],
    control: &Control,
) -> Result<()> {
    let n = loadings.len() / shocks.len();
    let column = |shock: usize| {
        let mut rows = Vec::new();
        for (row, _) in loadings.chunks(n).zip(shocks).filter(|x| *x.1 == shock) {
            let mut row = row.to_vec();
            if orthonormalize(&mut row, &rows) {
                rows.extend(row);
            }
        }
        (!rows.is_empty()).then_some(Column { shock, rows })
    };
    let columns: Vec<_> = (0..n).filter_map(column).collect();
    let starts = out.par_chunks_mut(n * n).enumerate();
    starts.try_for_each(|(start, out)| {
        if !solve(&columns, n, start, out) {
            out.fill(f64::NAN);
        }
        control.check()
    })
}
