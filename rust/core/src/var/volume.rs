//! The importance weights of zero restrictions (Arias, Rubio-Ramírez and Waggoner 2018).
//!
//! The target is the unrestricted density of (A0, A+), on the surface where the zeros hold. By the
//! coarea formula that is the density times `delta(zeros)` times the volume spanned by the zeros'
//! gradients. Drawing each column of Q in its null space gives the density times `delta(zeros)`
//! times the volume spanned by that column's restrictions, off the earlier columns. The weight is
//! the ratio of the two volumes.

use super::Draws;
use super::group::{Group, Vector, WIDTH, ZERO, dot, for_groups_with};
use super::responses::respond;
use super::shocks::Equations;
use crate::linalg::{invert, sweep_lanes};
use crate::restrictions::{Condition, Measure, zeros_by_shock};
use crate::simd::{Lanes, vectorized};
use crate::{Control, Result};

/// A restriction is implied by the others if less than this share of its length is left.
const REDUNDANT: f64 = 1e-11;

/// What the zeros of a group of draws read.
#[derive(Default)]
struct Parts {
    n: usize,
    lags: usize,
    /// `(shock, horizon, variable)`.
    responses: Vec<Vec<Vector>>,
    /// `(shock, variable)`.
    long_run: Vec<Vec<Vector>>,
    equations: Option<Equations>,
}

/// The last horizon that a measure reads, and the last lag of (A0, A+) that moves it.
fn reach(measure: Measure, lags: usize) -> (usize, usize) {
    match measure {
        Measure::Response { horizon, .. } | Measure::CumulativeResponse { horizon, .. } => {
            (horizon, horizon.min(lags))
        }
        Measure::Coefficient { lag, .. } => (0, lag),
        Measure::LongRun { .. } => (0, lags),
        _ => unreachable!("not a zero restriction"),
    }
}

/// `(I - B_1' - ... - B_p')^-1 impact`, as `(shock, variable)`. NaN if there is a unit root.
fn long_run(group: &Group) -> Vec<Vec<Vector>> {
    let (n, lags) = (group.shape.variables, group.shape.lags);
    let mut columns = vec![vec![ZERO; n]; n];
    for lane in 0..WIDTH {
        let entry = |index: usize| {
            let (i, j) = (index / n, index % n);
            let lagged = (0..lags).map(|lag| group.coefficients[(lag * n + j) * n + i].0[lane]);
            f64::from(i == j) - lagged.sum::<f64>()
        };
        let matrix: Vec<_> = (0..n * n).map(entry).collect();
        let inverse = invert(&matrix, n).unwrap_or_else(|| vec![f64::NAN; n * n]);
        for (shock, column) in columns.iter_mut().enumerate() {
            for (value, row) in column.iter_mut().zip(inverse.chunks(n)) {
                let term = |j: usize| row[j] * group.impact[j * n + shock].0[lane];
                value.0[lane] = (0..n).map(term).sum();
            }
        }
    }
    columns
}

impl Parts {
    #[inline(always)]
    fn load(
        &mut self,
        group: &mut Group,
        draws: Draws,
        measures: &[Measure],
        horizon: usize,
    ) -> Result<()> {
        let n = draws.shape.variables;
        (self.n, self.lags) = (n, draws.shape.lags);
        self.responses.resize(n, Vec::new());
        for (shock, path) in self.responses.iter_mut().enumerate() {
            crate::memory::resize(path, (horizon + 1) * n, ZERO);
            respond(group, shock, n, horizon).clone_into(path);
        }
        if measures
            .iter()
            .any(|m| matches!(m, Measure::LongRun { .. }))
        {
            self.long_run = long_run(group);
        }
        if measures
            .iter()
            .any(|m| matches!(m, Measure::Coefficient { .. }))
        {
            self.equations = Some(Equations::new(group, draws, n)?);
        }
        Ok(())
    }

    /// A measure, up to a sign that is the same for all shocks.
    #[inline(always)]
    fn value(&self, shock: usize, measure: Measure) -> Vector {
        let (n, path) = (self.n, &self.responses[shock]);
        match (measure, &self.equations) {
            (Measure::Response { variable, horizon }, _) => path[horizon * n + variable],
            (Measure::CumulativeResponse { variable, horizon }, _) => {
                let mut sum = ZERO;
                for h in 0..=horizon {
                    sum.add_scaled(1.0, &path[h * n + variable]);
                }
                sum
            }
            (Measure::LongRun { variable }, _) => self.long_run[shock][variable],
            (Measure::Coefficient { variable, lag }, Some(equations)) => {
                equations.weights[shock][lag * n + variable]
            }
            _ => unreachable!("not a zero restriction"),
        }
    }

    /// Fills `out (lag, variable, shock)` with the gradient of a measure. Its coordinates are
    /// (-A0, A+), in which all lags enter alike; volumes do not see the sign.
    #[inline(always)]
    fn gradient(&self, shock: usize, measure: Measure, out: &mut [Vector]) {
        let n = self.n;
        let (variable, horizons) = match measure {
            Measure::Response { variable, horizon } => (variable, horizon..horizon + 1),
            Measure::CumulativeResponse { variable, horizon } => (variable, 0..horizon + 1),
            Measure::Coefficient { variable, lag } => {
                return out[(lag * n + variable) * n + shock] = Lanes::splat(1.0);
            }
            Measure::LongRun { variable } => {
                for block in out.chunks_mut(n * n) {
                    add_outer(block, &self.long_run[shock], &self.long_run, variable);
                }
                return;
            }
            _ => unreachable!("not a zero restriction"),
        };
        // A change in lag l turns the shock's response at s into new shocks at s + l.
        for horizon in horizons {
            for (lag, block) in out
                .chunks_mut(n * n)
                .enumerate()
                .take(horizon.min(self.lags) + 1)
            {
                for s in 0..=horizon - lag {
                    let later = (horizon - lag - s) * n + variable;
                    add_outer(
                        block,
                        &self.responses[shock][s * n..][..n],
                        &self.responses,
                        later,
                    );
                }
            }
        }
    }
}

/// Adds to `block (variable, shock)` the product of `column` and entry `index` of each shock's path.
#[inline(always)]
fn add_outer(block: &mut [Vector], column: &[Vector], paths: &[Vec<Vector>], index: usize) {
    for (row, left) in block.chunks_mut(paths.len()).zip(column) {
        for (entry, path) in row.iter_mut().zip(paths) {
            entry.add_product(left, &path[index]);
        }
    }
}

/// Makes each row orthogonal to those before it.
#[inline(always)]
fn orthogonalize(rows: &mut [Vector], width: usize) {
    for start in (width..rows.len()).step_by(width) {
        let (earlier, later) = rows.split_at_mut(start);
        let row = &earlier[start - width..];
        let square = dot(row, row);
        sweep_lanes(
            row,
            later,
            #[inline(always)]
            |_, other| dot(row, other).zip(&square, |a, b| -a / b),
        );
    }
}

#[derive(Default)]
struct Scratch {
    parts: Parts,
    /// For each zero: its gradient, its measure under each shock, and that row's squared length.
    gradients: Vec<Vector>,
    rows: Vec<Vector>,
    lengths: Vec<Vector>,
}

impl Scratch {
    #[inline(always)]
    fn log_weight(
        &mut self,
        zeros: &[(usize, Vec<Measure>)],
        units: &[f64],
        width: usize,
    ) -> Vector {
        let n = self.parts.n;
        for vectors in [&mut self.gradients, &mut self.rows, &mut self.lengths] {
            vectors.clear();
        }
        for (place, (shock, measures)) in zeros.iter().enumerate() {
            let own = self.rows.len();
            for measure in measures {
                let (start, mut length) = (self.gradients.len(), ZERO);
                self.gradients.resize(start + width, ZERO);
                self.parts
                    .gradient(*shock, *measure, &mut self.gradients[start..]);
                // A measure's own units scale both volumes alike, so only the coordinates' matter.
                let rows = self.gradients[start..].chunks_mut(n);
                for (row, unit) in rows.zip(units.iter().cycle()) {
                    let unit = Lanes::splat(*unit);
                    row.iter_mut().for_each(|x| *x = x.zip(&unit, |a, b| a / b));
                }
                // In the basis of the shocks, projecting off earlier columns drops their entries.
                for other in 0..n {
                    let value = self.parts.value(other, *measure);
                    length.add_product(&value, &value);
                    let is_earlier = zeros[..place].iter().any(|zero| zero.0 == other);
                    self.rows.push(if is_earlier { ZERO } else { value });
                }
                self.lengths.push(length);
            }
            orthogonalize(&mut self.rows[own..], n);
        }
        orthogonalize(&mut self.gradients, width);
        let mut total = ZERO;
        let pairs = self.gradients.chunks(width).zip(self.rows.chunks(n));
        for ((gradient, row), length) in pairs.zip(&self.lengths) {
            let if_new = |left: f64, all: f64| {
                if left > REDUNDANT * REDUNDANT * all {
                    left
                } else {
                    f64::NAN
                }
            };
            let below = dot(row, row).zip(length, if_new);
            total.add_scaled(
                0.5,
                &dot(gradient, gradient).zip(&below, |a, b| libm::log(a / b)),
            );
        }
        total
    }
}

/// Fills `out (draw)` with the log weights of draws that meet the zeros among `restrictions`, up to
/// a constant, as if each variable were divided by its entry of `units`. A weight is NaN where some
/// zeros imply another.
pub fn zero_log_weights(
    mut draws: Draws,
    restrictions: &[Condition],
    units: &[f64],
    out: &mut [f64],
    control: &Control,
) -> Result<()> {
    let (n, lags) = (draws.shape.variables, draws.shape.lags);
    let zeros = zeros_by_shock(restrictions.iter().flat_map(Condition::conjuncts));
    let measures: Vec<_> = zeros.iter().flat_map(|zero| zero.1.clone()).collect();
    let reaches = measures.iter().map(|measure| reach(*measure, lags));
    let (horizon, depth) = reaches.fold((0, 0), |a, b| (a.0.max(b.0), a.1.max(b.1)));
    let width = (depth + 1) * n * n;
    // Zeros on impact are the usual kind, and reading B would be most of their cost.
    let on_impact = |m: &Measure| matches!(m, Measure::Response { horizon: 0, .. });
    if measures.iter().all(on_impact) {
        (draws.coefficients, draws.shape.lags, draws.shape.regressors) = (&[], 0, 0);
    }
    for_groups_with(
        draws,
        out,
        1,
        control,
        |scratch: &mut Scratch, group, out| {
            vectorized!({
                scratch.parts.load(group, draws, &measures, horizon)?;
                out[0] = scratch.log_weight(&zeros, units, width);
                Ok(())
            })
        },
    )
}
