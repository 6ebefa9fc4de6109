//! Which numbers the restrictions read, and where each is kept.
//!
//! Every one is a row with an entry for each shock, and rotates as the shocks do. The rows share one
//! array of registers with the intermediate values of the restrictions.

use std::collections::HashMap;

use crate::linalg::{Basis, add_rows, solve_lower};
use crate::restrictions::Window;
use crate::var::triangle;
use crate::{Data, NormalInverseWishart};

/// A functional adds a direction to Z only if more than this share of it is new.
const NEW: f64 = 1e-11;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Row {
    Response {
        variable: usize,
        horizon: usize,
    },
    Cumulative {
        variable: usize,
        horizon: usize,
    },
    LongRun {
        variable: usize,
    },
    Coefficient {
        variable: usize,
        lag: usize,
    },
    Total(Window),
    /// The shocks' inner product with a series that is centred and has length one.
    Covariance {
        series: usize,
    },
    /// One of the rows whose squares sum to those of the centred shocks, where a series is observed.
    Scatter {
        series: usize,
        index: usize,
    },
}

/// Hands out registers while the restrictions are compiled.
pub(super) struct Registers<'a> {
    pub data: Data<'a>,
    pub count: usize,
    /// Each row, its first register, and how many of its first columns are read.
    rows: Vec<(Row, usize, usize)>,
    places: HashMap<Row, usize>,
    /// The first registers of the rows that were asked for, since this was last emptied.
    pub read: Vec<usize>,
}

impl<'a> Registers<'a> {
    pub fn new(data: Data<'a>) -> Self {
        Self {
            data,
            count: 0,
            rows: Vec::new(),
            places: HashMap::new(),
            read: Vec::new(),
        }
    }

    pub fn fresh(&mut self) -> usize {
        self.count += 1;
        self.count - 1
    }

    pub fn cell(&mut self, row: Row, shock: usize) -> usize {
        let place = *self.places.entry(row).or_insert_with(|| {
            self.rows.push((row, self.count, 0));
            // An odd stride spreads a column over the sets of the cache.
            self.count += self.data.shape.variables | 1;
            self.rows.len() - 1
        });
        let (_, start, columns) = &mut self.rows[place];
        *columns = (*columns).max(shock + 1);
        self.read.push(*start);
        *start + shock
    }

    /// The first register of a row that is read for every shock.
    pub fn whole(&mut self, row: Row) -> usize {
        let last = self.data.shape.variables - 1;
        self.cell(row, last) - last
    }

    /// For zeros, under which each shock's entry depends on those of all others.
    pub fn read_all_columns(&mut self) {
        let n = self.data.shape.variables;
        self.rows.iter_mut().for_each(|row| row.2 = n);
    }
}

/// A row that is copied from the functionals, or combines the variables of one block of a path.
#[derive(Clone, Copy)]
pub(super) struct Source {
    pub register: usize,
    pub columns: usize,
    /// Of the functional, or of the block in a shock's path.
    pub place: usize,
    pub variable: usize,
}

/// The reduced form in the coordinates X = (W, Z), with `A0 = C'^-1 W` and `A+ = mean A0 + F U' Z`.
/// The rows of U are the directions that the restrictions read. Paths are of the variables `C^-1 y`,
/// whose impact matrix is `W'^-1`.
pub(super) struct Layout {
    pub n: usize,
    /// The rows of X.
    pub height: usize,
    pub degrees: f64,
    /// C.
    pub scale: Vec<f64>,
    /// U, `(direction, regressor)`.
    pub directions: Vec<f64>,
    /// `(functional, height)`: linear functions of a column of X. First come the rows of A+ for
    /// `lags` lags, and then those of A0 less all lags, if a long run is read.
    pub functionals: Vec<f64>,
    /// For each, the rows of X that it reads. They never get fewer.
    pub widths: Vec<usize>,
    /// The functionals before the first are needed for all shocks, and the others for the second.
    pub shared: [usize; 2],
    pub lags: usize,
    pub horizon: usize,
    /// The shocks whose paths are read after impact, and those whose paths are read at all.
    pub path_columns: [usize; 2],
    pub has_cumulative: bool,
    pub has_long_run: bool,
    pub copied: Vec<Source>,
    pub combined: Vec<Source>,
    /// The first register of every row.
    pub rows: Vec<usize>,
    pub registers: usize,
}

/// The weights of `y'A0 - x'A+`, as `[x, y]`.
fn weights_of(row: Row, data: Data, scatters: &mut HashMap<usize, Vec<f64>>) -> Option<Vec<f64>> {
    let (n, k) = (data.shape.variables, data.shape.regressors);
    let mut weights = vec![0.0; k + n];
    let observed = |series: usize| -> Vec<usize> {
        (0..data.periods())
            .filter(|t| !data.series_at(series)[*t].is_nan())
            .collect()
    };
    let mut add = |t: usize, weight: f64| {
        let pairs = weights
            .iter_mut()
            .zip(data.x_at(t).iter().chain(data.y_at(t)));
        pairs.for_each(|(sum, value)| *sum += weight * value);
    };
    match row {
        Row::Response { .. } | Row::Cumulative { .. } | Row::LongRun { .. } => return None,
        Row::Coefficient { variable, lag: 0 } => weights[k + variable] = 1.0,
        Row::Coefficient { variable, lag } => weights[(lag - 1) * n + variable] = -1.0,
        Row::Total(window) => window.periods().for_each(|t| add(t, 1.0)),
        Row::Covariance { series } => {
            let (periods, values) = (observed(series), data.series_at(series));
            let mean = periods.iter().map(|t| values[*t]).sum::<f64>() / periods.len() as f64;
            let length = periods
                .iter()
                .map(|t| values[*t] - mean)
                .fold(0.0, libm::hypot);
            periods
                .iter()
                .for_each(|t| add(*t, (values[*t] - mean) / length));
        }
        Row::Scatter { series, index } => {
            let rows = scatters
                .entry(series)
                .or_insert_with(|| triangle(data, &observed(series), true));
            weights.copy_from_slice(&rows[index * (k + n)..][..k + n]);
        }
    }
    Some(weights)
}

impl Layout {
    pub fn new(registers: &Registers, posterior: NormalInverseWishart) -> Self {
        let (shape, rows) = (registers.data.shape, &registers.rows);
        let mut layout = Self {
            n: shape.variables,
            height: shape.variables,
            degrees: posterior.degrees,
            scale: posterior.scale_factor.to_vec(),
            directions: Vec::new(),
            functionals: Vec::new(),
            widths: Vec::new(),
            shared: [0; 2],
            lags: 0,
            horizon: 0,
            path_columns: [0; 2],
            has_cumulative: rows
                .iter()
                .any(|row| matches!(row.0, Row::Cumulative { .. })),
            has_long_run: rows.iter().any(|row| matches!(row.0, Row::LongRun { .. })),
            copied: Vec::new(),
            combined: Vec::new(),
            rows: rows.iter().map(|row| row.1).collect(),
            registers: registers.count,
        };
        layout.place_paths(rows);
        layout.lags = layout.horizon.min(shape.lags);
        let weights = layout.place_functionals(registers);
        layout.whiten(&weights, posterior);
        layout
    }

    /// The start of a horizon's block in a shock's path. Time runs backwards, so that the lags of a
    /// response follow it, and ends in `lags` blocks of zeros.
    pub fn response_at(&self, horizon: usize) -> usize {
        (self.horizon - horizon) * self.n
    }

    /// The blocks of the sums of responses follow those zeros, and time runs forwards.
    pub fn cumulative_at(&self, horizon: usize) -> usize {
        (self.horizon + 1 + self.lags + horizon) * self.n
    }

    pub fn long_run_at(&self) -> usize {
        self.cumulative_at(if self.has_cumulative {
            self.horizon + 1
        } else {
            0
        })
    }

    pub fn path_length(&self) -> usize {
        self.long_run_at() + self.n
    }

    fn place_paths(&mut self, rows: &[(Row, usize, usize)]) {
        for &(row, _, columns) in rows {
            if let Row::Response { horizon, .. } | Row::Cumulative { horizon, .. } = row {
                self.horizon = self.horizon.max(horizon);
                let [later, all] = &mut self.path_columns;
                *later = (*later).max(if horizon > 0 { columns } else { 0 });
                *all = (*all).max(columns);
            }
        }
    }

    /// Returns the weights of each functional.
    fn place_functionals(&mut self, registers: &Registers) -> Vec<Vec<f64>> {
        let (data, n) = (registers.data, self.n);
        let k = data.shape.regressors;
        // Variable i of `C^-1 y`, in some blocks of n weights.
        let whitened = |i: usize, starts: &[usize], sign: f64| {
            let mut weights = vec![0.0; k + n];
            for (start, v) in starts
                .iter()
                .flat_map(|start| (0..n).map(move |v| (start, v)))
            {
                weights[start + v] = sign * self.scale[v * n + i];
            }
            weights
        };
        let lagged = (0..self.lags * n).map(|a| whitened(a % n, &[a - a % n], -1.0));
        let mut functionals: Vec<_> = lagged.collect();
        if self.has_long_run {
            let starts: Vec<_> = (0..data.shape.lags).map(|lag| lag * n).chain([k]).collect();
            functionals.extend((0..n).map(|i| whitened(i, &starts, 1.0)));
        }
        self.shared[0] = functionals.len();
        let (mut rows, mut scatters) = (registers.rows.clone(), HashMap::new());
        rows.sort_by_key(|row| row.2 < n);
        for (row, register, columns) in rows {
            let source = |place, variable| Source {
                register,
                columns,
                place,
                variable,
            };
            if let Some(weights) = weights_of(row, data, &mut scatters) {
                self.copied.push(source(functionals.len(), 0));
                functionals.push(weights);
                if columns == n {
                    self.shared[0] = functionals.len();
                } else {
                    self.shared[1] = self.shared[1].max(columns);
                }
                continue;
            }
            self.combined.push(match row {
                Row::Response { variable, horizon } => source(self.response_at(horizon), variable),
                Row::Cumulative { variable, horizon } => {
                    source(self.cumulative_at(horizon), variable)
                }
                Row::LongRun { variable } => source(self.long_run_at(), variable),
                _ => unreachable!("a functional"),
            });
        }
        functionals
    }

    fn whiten(&mut self, functionals: &[Vec<f64>], posterior: NormalInverseWishart) {
        let (n, mut basis, mut rows) = (self.n, Basis::default(), Vec::new());
        for weights in functionals {
            let (x, y) = weights.split_at(weights.len() - n);
            let negated: Vec<_> = x.iter().map(|x| -x).collect();
            let (mut row, mut spread) = (y.to_vec(), vec![0.0; x.len()]);
            add_rows(&mut row, &negated, posterior.mean);
            solve_lower(&self.scale, n, &mut row);
            // A fixed reduced form has no F.
            add_rows(&mut spread, &negated, posterior.row_factor);
            row.extend(basis.coordinates(spread, NEW));
            self.widths.push(row.len());
            rows.push(row);
        }
        self.height = self.widths.last().copied().unwrap_or(n);
        rows.iter_mut().for_each(|row| row.resize(self.height, 0.0));
        (self.functionals, self.directions) = (rows.concat(), basis.rows());
    }
}
