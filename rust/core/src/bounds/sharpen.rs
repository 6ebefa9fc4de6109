//! From simulated solutions to bounds, by a local search for each end of each response.

use super::climb::Climber;
use super::responses::{Records, Table, Wanted};
use crate::linalg::{dot, invert, normalize};
use crate::{Control, Result};

/// Solutions whose responses are found together.
const BATCH: usize = 256;
/// A bound this near zero, as a share of the largest possible response, is rounding noise.
const VANISHING: f64 = 1e-8;

#[derive(Clone, Copy)]
pub(super) struct Effort {
    /// A search ends when a step promises less than this share of the largest possible response.
    pub tolerance: f64,
    /// Every search starts from the best point so far, often the optimum of the last horizon. That
    /// keeps to one hill, so one in this many also starts from the best simulated solution.
    pub restart: usize,
}

/// Impact matrices `(solution, variable, shock)` that share a reduced form.
pub(super) struct Solutions<'a> {
    impacts: &'a [f64],
    /// Of the factor of Sigma that rotations are measured from.
    inverse: Vec<f64>,
    n: usize,
}

impl<'a> Solutions<'a> {
    pub fn new(impacts: &'a [f64], factor: &[f64], n: usize) -> Self {
        // The fit has refused the collinear data that alone could make this singular.
        let inverse = invert(factor, n).unwrap_or_else(|| vec![f64::NAN; n * n]);
        Self {
            impacts,
            inverse,
            n,
        }
    }

    pub fn count(&self) -> usize {
        self.impacts.len() / (self.n * self.n)
    }

    /// Appends a solution's rotation `(shock, coordinate)`.
    pub fn append(&self, index: usize, out: &mut Vec<f64>) {
        let n = self.n;
        let impact = &self.impacts[index * n * n..][..n * n];
        for shock in 0..n {
            let entry = |row: &[f64]| (0..n).map(|i| row[i] * impact[i * n + shock]).sum::<f64>();
            out.extend(self.inverse.chunks(n).map(entry));
        }
    }
}

/// The impact matrix `(variable, shock)` of a rotation `(shock, coordinate)`.
pub(super) fn impact_of<'a>(
    factor: &'a [f64],
    q: &'a [f64],
    n: usize,
) -> impl Iterator<Item = f64> + 'a {
    (factor.chunks(n)).flat_map(move |row| q.chunks(n).map(move |column| dot(row, column)))
}

/// Fills `out (lower or upper, horizon, variable, shock)`, and calls `done` after each cell.
pub(super) fn sharpen(
    climber: &mut Climber,
    solutions: &Solutions,
    (table, wanted): (Table, Wanted),
    effort: Option<Effort>,
    out: &mut [f64],
    (control, done): (&Control, &dyn Fn()),
) -> Result<()> {
    let (n, count) = (table.n, solutions.count());
    let include = |records: &mut [Records], rotations: &[f64], first: usize| {
        for (shock, records) in records.iter_mut().enumerate() {
            records.include(table, &rotations[shock * n..], n * n, first);
        }
    };
    let (mut simulated, mut start) = (vec![Records::default(); wanted.named], Vec::new());
    simulated
        .iter_mut()
        .for_each(|records| records.reset(table));
    for first in (0..count).step_by(BATCH) {
        start.clear();
        (first..count.min(first + BATCH)).for_each(|index| solutions.append(index, &mut start));
        include(&mut simulated, &start, first);
        control.check()?;
    }
    // The optima are numbered after the solutions.
    let (mut best, mut optima, mut c) = (simulated.clone(), Vec::new(), vec![0.0; n]);
    let ends = || (0..wanted.named).flat_map(|s| [(s, false, -1.0), (s, true, 1.0)]);
    for ((shock, is_upper, sign), effort) in ends().zip(effort.iter().cycle()) {
        for cell in 0..wanted.cells() {
            table.loadings(cell, &mut c);
            c.iter_mut().for_each(|x| *x *= sign);
            normalize(&mut c);
            let objective = climber.response(shock, &c);
            let holders = [&best, &simulated].map(|all| all[shock].get(is_upper, cell).1);
            let is_restart = cell % effort.restart == 0 && holders[0] != holders[1];
            for holder in &holders[..1 + usize::from(is_restart)] {
                start.clear();
                match holder.checked_sub(count) {
                    Some(optimum) => start.extend(&optima[optimum * n * n..][..n * n]),
                    None => solutions.append(*holder, &mut start),
                }
                let (q, _) = climber.climb(&objective, &start, (effort.tolerance, f64::INFINITY));
                if q != start {
                    include(&mut best, q, count + optima.len() / (n * n));
                    crate::memory::reserve(&mut optima, q.len());
                    optima.extend(q);
                }
            }
            control.check()?;
            done();
        }
    }
    for cell in 0..wanted.cells() {
        let unit = table.loadings(cell, &mut c);
        let noise = VANISHING * unit * dot(&c, &c).sqrt();
        for (shock, is_upper, sign) in ends() {
            let value = best[shock].get(is_upper, cell).0;
            out[wanted.place(is_upper, cell, shock)] = if value.abs() > noise {
                sign * value
            } else {
                0.0 * unit
            };
        }
    }
    Ok(())
}
