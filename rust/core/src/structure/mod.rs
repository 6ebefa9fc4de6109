//! A structural VAR written into a graph, so that each restriction becomes a number that must be
//! positive. With `u = L Q e`, the reduced form supplies B and L, and the rotation supplies Q.

mod bartlett;
mod coefficients;
mod columns;
mod conditions;
mod factor;
mod forms;
mod loadings;
mod measures;
mod outside;
mod partial_rotation;
mod rotation;

use std::collections::HashMap;
use std::ops::Range;

pub(crate) use forms::{column_order, column_tested_by, is_signed_on_impact, simplified};
pub(crate) use rotation::Rotation;

use crate::linalg::Factored;
use crate::random::ChiSquare;
use crate::restrictions::Measure;
use crate::tape::{Graph, Node, Value};
use crate::{Condition, Data, Error, Result};
use bartlett::Bartlett;
use coefficients::{Coefficients, Residual};
use columns::{Columns, Layout};
use factor::Factor;

/// `Sigma ~ inverse Wishart(C C', degrees)` and `B | Sigma ~ N(mean, Sigma (x) R R')`.
#[derive(Clone, Copy)]
pub struct NormalInverseWishart<'a> {
    /// `(regressor, variable)`.
    pub mean: &'a [f64],
    /// R, `(regressor, regressor)`.
    pub row_factor: &'a [f64],
    /// C, lower triangular, `(variable, variable)`.
    pub scale_factor: &'a [f64],
    pub degrees: f64,
}

impl NormalInverseWishart<'_> {
    pub(crate) fn check(&self, variables: usize) -> Result<()> {
        let least = variables as f64 - 1.0 + ChiSquare::MIN_DEGREES;
        if self.degrees >= least {
            return Ok(());
        }
        Err(Error::Invalid(format!(
            "the inverse Wishart needs at least {least} degrees of freedom, not {}",
            self.degrees
        )))
    }
}

/// A direction in the space of the whitened residuals `L^-1 u`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Direction {
    /// A column of the identity: a shock of the unrotated model.
    Axis(usize),
    /// A shock's column of Q, before its sign is chosen.
    Column(usize),
    /// An axis, scaled by a positive number that is not yet drawn. It has only responses.
    Ray(usize),
}

/// Builds each part of the model when it is first asked for, and once only.
pub(crate) struct Structure<'a> {
    pub graph: Graph,
    data: Data<'a>,
    factor: Factor,
    coefficients: Coefficients<'a>,
    /// Each shock's column of Q, and the first of the nodes that draw it. None when L is itself
    /// the impact matrix.
    rotation: Option<Vec<(Vec<Value>, Node)>>,
    /// What each shock's column is multiplied by, so that one of its sign restrictions holds.
    signs: Vec<Value>,
    /// Whether each of those signs varies. One that is read off a tie never does.
    is_flipped: Vec<bool>,
    /// The shocks whose columns keep the sign that they are drawn with.
    pub unflipped: Vec<usize>,
    /// For each direction, the responses at horizons 0, 1, ...
    responses: HashMap<Direction, Vec<Vec<Value>>>,
    /// For each direction, its column of A0.
    equations: HashMap<Direction, Vec<Value>>,
    /// The sum of the residuals from one period to another.
    residuals: HashMap<(usize, usize), Residual>,
    /// For each outside series, the residuals' inner products with it, and with each other.
    comovements: HashMap<usize, Residual>,
    scatters: HashMap<usize, Vec<Vec<Value>>>,
    /// `I - B_1' - ... - B_p'`, and the long-run responses in each direction.
    lag_polynomial: Option<Factored>,
    long_runs: HashMap<Direction, Vec<Value>>,
    /// The rows of the impact matrix that were found on their own.
    impact_rows: HashMap<usize, Vec<Value>>,
    /// The rows of B.
    rows: HashMap<usize, Vec<Value>>,
    measures: HashMap<(Direction, Measure), Value>,
}

impl<'a> Structure<'a> {
    /// B and Sigma are drawn from `posterior`, and Q uniformly, but for the zeros among
    /// `conditions`. The columns of the shocks in `leading` are drawn early, and so cheaply.
    pub fn drawn(
        data: Data<'a>,
        posterior: NormalInverseWishart<'a>,
        conditions: &[&Condition],
        leading: &[usize],
    ) -> Self {
        let (mut graph, n) = (Graph::default(), data.shape.variables);
        let order = column_order(conditions, n, leading);
        // The weights of zeros are those of a rotation that is drawn given B and Sigma.
        let has_zeros = conditions.iter().any(|c| c.is_zero());
        let factor = if has_zeros {
            Factor::Triangular(Bartlett::new(&mut graph, n, posterior))
        } else {
            let layout = Layout {
                shocks: order.clone(),
                variables: forms::variable_order(conditions, n, order[0]),
                is_single: leading.len() < 2,
            };
            Factor::Columns(Box::new(Columns::new(&mut graph, posterior, layout)))
        };
        let mut structure = Self::new(graph, data, factor, Coefficients::drawn(posterior));
        if has_zeros {
            structure.rotate(conditions, &order);
        }
        structure
    }

    /// Each proposal is supplied with its impact matrix, and B is drawn given that.
    pub fn supplied(data: Data<'a>, posterior: NormalInverseWishart<'a>) -> Self {
        let (mut graph, n) = (Graph::default(), data.shape.variables);
        let row = |row: usize| (0..n).map(|i| graph.supplied(row * n + i)).collect();
        let factor = Factor::given((0..n).map(row).collect());
        Self::new(graph, data, factor, Coefficients::drawn(posterior))
    }

    /// The inputs are B and then the impact matrix, as in [`Self::parameters`].
    pub fn given(data: Data<'a>) -> Self {
        let (mut graph, shape) = (Graph::default(), data.shape);
        let n = shape.variables;
        let row = |row: usize| (0..n).map(|i| graph.input(row * n + i)).collect();
        let mut rows: Vec<Vec<Value>> = (0..shape.regressors + n).map(row).collect();
        let factor = Factor::given(rows.split_off(shape.regressors));
        Self::new(graph, data, factor, Coefficients::Given(rows))
    }

    /// The inputs are B and then L. Q is drawn uniformly, but for the zeros among `conditions`.
    pub fn rotated(data: Data<'a>, conditions: &[&Condition]) -> Self {
        let order = column_order(conditions, data.shape.variables, &[]);
        let mut structure = Self::given(data);
        structure.rotate(conditions, &order);
        structure
    }

    fn new(graph: Graph, data: Data<'a>, factor: Factor, coefficients: Coefficients<'a>) -> Self {
        let n = data.shape.variables;
        Self {
            graph,
            data,
            factor,
            coefficients,
            rotation: None,
            signs: vec![Value::ONE; n],
            is_flipped: vec![false; n],
            unflipped: Vec::new(),
            responses: HashMap::new(),
            equations: HashMap::new(),
            residuals: HashMap::new(),
            comovements: HashMap::new(),
            scatters: HashMap::new(),
            lag_polynomial: None,
            long_runs: HashMap::new(),
            impact_rows: HashMap::new(),
            rows: HashMap::new(),
            measures: HashMap::new(),
        }
    }

    /// B `(regressor, variable)` and then the impact matrix `(variable, shock)`.
    pub fn parameters(&mut self) -> Vec<Value> {
        let mut values = self
            .coefficient_rows(0..self.data.shape.regressors)
            .concat();
        values.extend(self.impact());
        values
    }

    /// The impact matrix `(variable, shock)`.
    pub fn impact(&mut self) -> Vec<Value> {
        let n = self.data.shape.variables;
        let entry = |index: usize| {
            let (variable, horizon) = (index / n, 0);
            self.measure(index % n, Measure::Response { variable, horizon })
        };
        (0..n * n).map(entry).collect()
    }

    /// The first of the nodes that draw a shock's column. Earlier nodes do not depend on it.
    pub fn column_start(&self, shock: usize) -> Node {
        match (&self.rotation, &self.factor) {
            (Some(columns), _) => columns[shock].1,
            (None, Factor::Columns(columns)) => columns.rays[shock].start,
            _ => unreachable!("the columns are not drawn"),
        }
    }

    fn direction(&self, shock: usize) -> Direction {
        match self.rotation {
            Some(_) => Direction::Column(shock),
            None => Direction::Axis(shock),
        }
    }

    fn vector(&self, direction: Direction) -> Vec<Value> {
        match (direction, &self.rotation) {
            (Direction::Column(shock), Some(columns)) => columns[shock].0.clone(),
            (Direction::Axis(axis), _) => Value::unit(self.data.shape.variables, axis),
            _ => unreachable!("not a unit vector"),
        }
    }

    fn coefficient_rows(&mut self, rows: Range<usize>) -> Vec<Vec<Value>> {
        let missing: Vec<_> = rows
            .clone()
            .filter(|r| !self.rows.contains_key(r))
            .collect();
        let unit = |row: &usize| {
            (0..self.data.shape.regressors)
                .map(|k| f64::from(k == *row))
                .collect()
        };
        let units: Vec<_> = missing.iter().map(unit).collect();
        let built = self
            .coefficients
            .combine_rows(&mut self.graph, &self.factor, &units);
        self.rows.extend(missing.into_iter().zip(built));
        rows.map(|row| self.rows[&row].clone()).collect()
    }
}

#[cfg(test)]
mod tests;
