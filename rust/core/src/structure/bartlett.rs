use super::NormalInverseWishart;
use crate::tape::{Graph, Unary, Value};

/// The lower triangular M for which `C (M'M)^-1 C' ~ inverse Wishart(C C', degrees)`.
pub(super) struct Bartlett {
    /// C, `(variable, variable)`.
    scale: Vec<f64>,
    degrees: f64,
    variables: usize,
    /// The rows of M, each up to its diagonal entry.
    pub rows: Vec<Vec<Value>>,
    pub inverse_diagonal: Vec<Value>,
}

impl Bartlett {
    pub fn new(graph: &mut Graph, variables: usize, posterior: NormalInverseWishart) -> Self {
        let mut bartlett = Self::empty(
            variables,
            posterior.scale_factor.to_vec(),
            posterior.degrees,
        );
        for i in 0..variables {
            let row = graph.normals(i);
            bartlett.finish_row(graph, row);
        }
        bartlett
    }

    pub fn empty(variables: usize, scale: Vec<f64>, degrees: f64) -> Self {
        Self {
            scale,
            degrees,
            variables,
            rows: Vec::new(),
            inverse_diagonal: Vec::new(),
        }
    }

    /// Adds the diagonal entry to the normals of the next row.
    pub fn finish_row(&mut self, graph: &mut Graph, mut row: Vec<Value>) {
        let i = self.rows.len();
        let square = graph.chi_square(self.degrees - (self.variables - 1 - i) as f64);
        let inverse = graph.unary(Unary::InverseSqrt, square);
        row.push(graph.multiply(square, inverse));
        self.rows.push(row);
        self.inverse_diagonal.push(inverse);
    }

    pub fn scale(&self, i: usize, j: usize) -> f64 {
        self.scale[i * self.variables + j]
    }

    /// The terms of entry `i` of `sign C x`, as far as x goes.
    pub fn colored(
        &self,
        sign: f64,
        x: &[Value],
        i: usize,
    ) -> impl Iterator<Item = (Value, Value)> {
        (0..x.len().min(i + 1)).map(move |j| (Value::Constant(sign * self.scale(i, j)), x[j]))
    }

    /// `C'^-1 x`.
    pub fn solve_scale(&self, graph: &mut Graph, x: &[Value]) -> Vec<Value> {
        let mut solution = vec![Value::ZERO; x.len()];
        for i in (0..x.len()).rev() {
            let over_diagonal = |x: f64| Value::Constant(x / self.scale(i, i));
            let known = (i + 1..x.len()).map(|j| (over_diagonal(-self.scale(j, i)), solution[j]));
            solution[i] = graph.sum(known.chain([(over_diagonal(1.0), x[i])]));
        }
        solution
    }

    /// `C M^-1 q`.
    pub fn impact(&self, graph: &mut Graph, q: &[Value]) -> Vec<Value> {
        // Solving for minus M^-1 q turns every step into a plain sum.
        let mut negated = Vec::new();
        for (i, row) in self.rows.iter().enumerate() {
            let known = row.iter().copied().zip(negated.iter().copied());
            let sum = graph.sum(known.chain([(Value::ONE, q[i])]));
            let sum = graph.negate(sum);
            negated.push(graph.multiply(sum, self.inverse_diagonal[i]));
        }
        let entry = |i: usize| graph.sum(self.colored(-1.0, &negated, i));
        (0..q.len()).map(entry).collect()
    }

    /// `C'^-1 M' q`.
    pub fn equation(&self, graph: &mut Graph, q: &[Value]) -> Vec<Value> {
        let entry = |i: usize| graph.sum((i..q.len()).map(|j| (self.rows[j][i], q[j])));
        let whitened: Vec<_> = (0..q.len()).map(entry).collect();
        self.solve_scale(graph, &whitened)
    }
}
