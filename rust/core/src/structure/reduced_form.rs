use crate::random::ChiSquare;
use crate::tape::{Factored, Graph, Unary, Value};
use crate::{Error, Result, Shape};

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

/// The coefficients B and a factor L of the residual covariance.
pub(crate) enum ReducedForm<'a> {
    Drawn(Drawn<'a>),
    Given(Given),
}

/// `L = C M^-1`, with M the lower triangular Bartlett factor, and `B = mean + R Z L'`.
///
/// The normal matrix Z has the same law in every orthonormal basis. The basis is therefore grown
/// to follow the combinations of B's rows that are asked for: the residual at a date then takes
/// one row of Z, and the rest of Z is drawn only for the proposals that survive.
pub(crate) struct Drawn<'a> {
    posterior: NormalInverseWishart<'a>,
    /// The rows of M, each up to its diagonal entry.
    bartlett: Vec<Vec<Value>>,
    inverse_diagonal: Vec<Value>,
    basis: Vec<Vec<f64>>,
    /// The rows of `Z L'` in that basis.
    noise: Vec<Vec<Value>>,
}

pub(crate) struct Given {
    coefficients: Vec<Vec<Value>>,
    /// The rows of L, which need not be triangular.
    factor: Vec<Vec<Value>>,
    /// L', ready for solving.
    transposed: Option<Factored>,
}

impl<'a> ReducedForm<'a> {
    pub fn drawn(graph: &mut Graph, shape: Shape, posterior: NormalInverseWishart<'a>) -> Self {
        let n = shape.variables;
        let (mut bartlett, mut inverse_diagonal) = (Vec::new(), Vec::new());
        for i in 0..n {
            let square = graph.chi_square(posterior.degrees - (n - 1 - i) as f64);
            let inverse = graph.unary(Unary::InverseSqrt, square);
            let mut row = graph.normals(i);
            row.push(graph.multiply(square, inverse));
            bartlett.push(row);
            inverse_diagonal.push(inverse);
        }
        Self::Drawn(Drawn {
            posterior,
            bartlett,
            inverse_diagonal,
            basis: Vec::new(),
            noise: Vec::new(),
        })
    }

    pub fn given(graph: &mut Graph, shape: Shape) -> Self {
        let n = shape.variables;
        let row = |row: usize| (0..n).map(|i| graph.input(row * n + i)).collect();
        let mut coefficients: Vec<Vec<Value>> = (0..shape.regressors + n).map(row).collect();
        Self::Given(Given {
            factor: coefficients.split_off(shape.regressors),
            coefficients,
            transposed: None,
        })
    }

    pub fn is_given(&self) -> bool {
        matches!(self, Self::Given(_))
    }

    /// `L q`: the impact of the shock in direction q.
    pub fn impact(&self, graph: &mut Graph, q: &[Value]) -> Vec<Value> {
        match self {
            Self::Drawn(drawn) => drawn.color(graph, q),
            Self::Given(given) => given.factor.iter().map(|row| graph.dot(row, q)).collect(),
        }
    }

    /// `L'^-1 q`: that shock's column of A0.
    pub fn equation(&mut self, graph: &mut Graph, q: &[Value]) -> Vec<Value> {
        match self {
            Self::Drawn(drawn) => drawn.equation(graph, q),
            Self::Given(given) => given
                .transposed
                .get_or_insert_with(|| Factored::new(graph, &given.factor))
                .solve(graph, q),
        }
    }

    /// `B' weights`, for a weight on each regressor.
    pub fn combine_rows(&mut self, graph: &mut Graph, weights: &[f64]) -> Vec<Value> {
        match self {
            Self::Drawn(drawn) => drawn.combine_rows(graph, weights),
            Self::Given(given) => {
                let entry = |i: usize| graph.sum(weighted(weights, &given.coefficients, i));
                (0..given.factor.len()).map(entry).collect()
            }
        }
    }
}

/// The pairs whose products sum to entry `i` of the weighted sum of `rows`.
fn weighted(
    weights: &[f64],
    rows: &[Vec<Value>],
    i: usize,
) -> impl Iterator<Item = (Value, Value)> {
    let pair = move |(weight, row): (&f64, &Vec<Value>)| (Value::Constant(*weight), row[i]);
    weights.iter().zip(rows).map(pair)
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn add_scaled(y: &mut [f64], weight: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += weight * x);
}

/// `matrix' weights`, for a row-major matrix with a row for each weight.
fn combine(weights: &[f64], matrix: &[f64]) -> Vec<f64> {
    let mut sum = vec![0.0; matrix.len() / weights.len()];
    for (weight, row) in weights.iter().zip(matrix.chunks(sum.len())) {
        if *weight != 0.0 {
            add_scaled(&mut sum, *weight, row);
        }
    }
    sum
}

impl Drawn<'_> {
    fn scale(&self, i: usize, j: usize) -> f64 {
        self.posterior.scale_factor[i * self.bartlett.len() + j]
    }

    /// `C M^-1 q`.
    fn color(&self, graph: &mut Graph, q: &[Value]) -> Vec<Value> {
        // Solving for minus M^-1 q turns every step into a plain sum.
        let mut negated = Vec::new();
        for (i, row) in self.bartlett.iter().enumerate() {
            let known = row.iter().copied().zip(negated.iter().copied());
            let sum = graph.sum(known.chain([(Value::ONE, q[i])]));
            let sum = graph.negate(sum);
            negated.push(graph.multiply(sum, self.inverse_diagonal[i]));
        }
        let term = |i: usize, j: usize| (Value::Constant(-self.scale(i, j)), negated[j]);
        let entry = |i: usize| graph.sum((0..=i).map(|j| term(i, j)));
        (0..q.len()).map(entry).collect()
    }

    /// `C'^-1 M' q`.
    fn equation(&self, graph: &mut Graph, q: &[Value]) -> Vec<Value> {
        let n = q.len();
        let mut solution = vec![Value::ZERO; n];
        for i in (0..n).rev() {
            let right = graph.sum((i..n).map(|j| (self.bartlett[j][i], q[j])));
            let over_diagonal = |x: f64| Value::Constant(x / self.scale(i, i));
            let known = (i + 1..n).map(|j| (over_diagonal(-self.scale(j, i)), solution[j]));
            solution[i] = graph.sum(known.chain([(over_diagonal(1.0), right)]));
        }
        solution
    }

    fn combine_rows(&mut self, graph: &mut Graph, weights: &[f64]) -> Vec<Value> {
        let mut rest = combine(weights, self.posterior.row_factor);
        let length = dot(&rest, &rest).sqrt();
        let mut loadings = vec![0.0; self.basis.len()];
        // A second sweep restores the orthogonality that the first loses to rounding.
        for _ in 0..2 {
            for (loading, direction) in loadings.iter_mut().zip(&self.basis) {
                let along = dot(&rest, direction);
                add_scaled(&mut rest, -along, direction);
                *loading += along;
            }
        }
        let left = dot(&rest, &rest).sqrt();
        if self.basis.len() < rest.len() && left > 1e-14 * length {
            loadings.push(left);
            self.basis.push(rest.iter().map(|x| x / left).collect());
            let normals = graph.normals(self.bartlett.len());
            self.noise.push(self.color(graph, &normals));
        }
        let entry = |(i, mean): (usize, f64)| {
            let noise = weighted(&loadings, &self.noise, i);
            graph.sum(noise.chain([(Value::ONE, Value::Constant(mean))]))
        };
        let means = combine(weights, self.posterior.mean);
        means.into_iter().enumerate().map(entry).collect()
    }
}
