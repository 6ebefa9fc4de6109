//! A structural VAR written into a graph, so that each restriction becomes a number that must be
//! positive. With `u = L Q e`, the reduced form supplies B and L, and the rotation supplies Q.

mod conditions;
mod measures;
mod outside;
mod reduced_form;
mod rotation;

use std::collections::HashMap;

pub use reduced_form::NormalInverseWishart;
pub(crate) use reduced_form::ReducedForm;
pub(crate) use rotation::Rotation;

use crate::Data;
use crate::restrictions::Measure;
use crate::tape::{Factored, Graph, Value};

/// A direction in the space of the whitened residuals `L^-1 u`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Direction {
    /// A column of the identity: a shock of the unrotated model.
    Axis(usize),
    /// A shock's column of Q, before its sign is chosen.
    Column(usize),
}

/// Builds each part of the model when it is first asked for, and once only.
pub(crate) struct Structure<'a> {
    pub graph: Graph,
    data: Data<'a>,
    reduced_form: ReducedForm<'a>,
    /// None when L is itself the impact matrix.
    rotation: Option<Rotation>,
    /// What each shock's column is multiplied by, so that one of its sign restrictions holds.
    signs: Vec<Value>,
    /// For each direction, the responses at horizons 0, 1, ...
    responses: HashMap<Direction, Vec<Vec<Value>>>,
    /// For each direction, its column of A0.
    equations: HashMap<Direction, Vec<Value>>,
    /// The sum of the residuals from one period to another.
    residuals: HashMap<(usize, usize), Vec<Value>>,
    /// For each outside series, the residuals' inner products with it, and with each other.
    comovements: HashMap<usize, Vec<Value>>,
    scatters: HashMap<usize, Vec<Vec<Value>>>,
    /// `I - B_1' - ... - B_p'`, and the long-run responses in each direction.
    lag_polynomial: Option<Factored>,
    long_runs: HashMap<Direction, Vec<Value>>,
    /// The rows of B.
    coefficients: HashMap<usize, Vec<Value>>,
    measures: HashMap<(Direction, Measure), Value>,
}

impl<'a> Structure<'a> {
    /// B and Sigma are drawn from `posterior`, and Q uniformly.
    pub fn drawn(data: Data<'a>, posterior: NormalInverseWishart<'a>) -> Self {
        let mut graph = Graph::default();
        let reduced_form = ReducedForm::drawn(&mut graph, data.shape, posterior);
        Self::new(graph, data, reduced_form, true)
    }

    /// The inputs are B and then L, as in [`Self::parameters`]. Q is drawn uniformly if `rotate`,
    /// and is the identity otherwise.
    pub fn given(data: Data<'a>, rotate: bool) -> Self {
        let mut graph = Graph::default();
        let reduced_form = ReducedForm::given(&mut graph, data.shape);
        Self::new(graph, data, reduced_form, rotate)
    }

    fn new(graph: Graph, data: Data<'a>, reduced_form: ReducedForm<'a>, rotate: bool) -> Self {
        let n = data.shape.variables;
        Self {
            graph,
            data,
            reduced_form,
            rotation: rotate.then(|| Rotation::new(n)),
            signs: vec![Value::ONE; n],
            responses: HashMap::new(),
            equations: HashMap::new(),
            residuals: HashMap::new(),
            comovements: HashMap::new(),
            scatters: HashMap::new(),
            lag_polynomial: None,
            long_runs: HashMap::new(),
            coefficients: HashMap::new(),
            measures: HashMap::new(),
        }
    }

    /// B `(regressor, variable)` and then the impact matrix `(variable, shock)`.
    pub fn parameters(&mut self) -> Vec<Value> {
        let rows = 0..self.data.shape.regressors;
        let mut values: Vec<_> = rows.flat_map(|row| self.coefficient_row(row)).collect();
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

    fn direction(&self, shock: usize) -> Direction {
        match self.rotation {
            Some(_) => Direction::Column(shock),
            None => Direction::Axis(shock),
        }
    }

    fn vector(&mut self, direction: Direction) -> Vec<Value> {
        match (direction, &mut self.rotation) {
            (Direction::Column(shock), Some(rotation)) => {
                rotation.column(&mut self.graph, shock, &[])
            }
            (Direction::Column(axis) | Direction::Axis(axis), _) => {
                Value::unit(self.data.shape.variables, axis)
            }
        }
    }

    fn coefficient_row(&mut self, row: usize) -> Vec<Value> {
        let build = || {
            let mut unit = vec![0.0; self.data.shape.regressors];
            unit[row] = 1.0;
            self.reduced_form.combine_rows(&mut self.graph, &unit)
        };
        self.coefficients.entry(row).or_insert_with(build).clone()
    }
}
