//! An impact matrix that is drawn one shock at a time.
//!
//! Let `Sigma ~ inverse Wishart(C C', degrees)`, M be the lower triangular Bartlett factor, and Q be
//! a uniform rotation. The impact matrix is `C M^-1 Q`. The law of `M^-1 Q` is unchanged by a
//! rotation on either side, and so by transposition: `C Q M'^-1` has the same law. In that second
//! form, a shock's column needs only the columns of Q and the rows of M up to its own.

use super::bartlett::Bartlett;
use super::{NormalInverseWishart, Rotation};
use crate::linalg::Basis;
use crate::tape::{Graph, Node, Value};

/// A shock's impact column is `length * direction`. Signs and ratios need the direction alone.
#[derive(Clone)]
pub(super) struct Ray {
    pub direction: Vec<Value>,
    /// Positive.
    pub length: Value,
    /// The first of the nodes that draw it.
    pub start: Node,
}

pub(super) struct Columns {
    /// These three have an entry for each shock.
    pub rays: Vec<Ray>,
    pub impact: Vec<Vec<Value>>,
    pub equations: Vec<Vec<Value>>,
    /// These are in the layout's order. The entries of M below the diagonal are symmetric about
    /// zero, and stand here for their negatives.
    bartlett: Bartlett,
    rotation: Rotation,
    layout: Layout,
}

/// How to lay out the draws so that the first tests take few of them. The law is the same for all.
pub(super) struct Layout {
    /// The shocks, in the order in which their columns are drawn.
    pub shocks: Vec<usize>,
    /// The first column's entry for the i-th of these takes i normals.
    pub variables: Vec<usize>,
    /// Whether the first shock's equation is to come cheaply, rather than the second's impact.
    pub is_single: bool,
}

/// The lower triangular factor of `C C'` with its variables in the given order.
fn reordered(scale: &[f64], order: &[usize]) -> Vec<f64> {
    let n = order.len();
    let (mut basis, mut factor) = (Basis::default(), Vec::new());
    for variable in order {
        let row = basis.coordinates(scale[variable * n..][..n].to_vec(), 0.0);
        factor.extend(row.into_iter().chain(std::iter::repeat(0.0)).take(n));
    }
    factor
}

/// Puts back in their own order some items that were taken in the given `order`.
fn restored<T: Clone>(items: &[T], order: &[usize]) -> Vec<T> {
    let mut restored = items.to_vec();
    for (item, place) in items.iter().zip(order) {
        restored[*place] = item.clone();
    }
    restored
}

/// The sum of `columns`, each times its weight.
pub(super) fn combine(graph: &mut Graph, columns: &[Vec<Value>], weights: &[Value]) -> Vec<Value> {
    let entry = |i: usize| graph.sum(columns.iter().zip(weights).map(|(c, w)| (c[i], *w)));
    (0..columns[0].len()).map(entry).collect()
}

impl Columns {
    pub fn new(graph: &mut Graph, posterior: NormalInverseWishart, layout: Layout) -> Self {
        let n = layout.shocks.len();
        let scale = reordered(posterior.scale_factor, &layout.variables);
        let mut bartlett = Bartlett::empty(n, scale, posterior.degrees);
        let (mut rotation, mut q) = (Rotation::new(n), Vec::new());
        let (mut rays, mut impact) = (Vec::new(), Vec::<Vec<Value>>::new());
        // The first column of M may be read off a normal vector, in the basis Q.
        let shared = layout.is_single.then(|| graph.normals(n));
        let mut unread = shared.clone();
        for j in 0..n {
            let start = graph.next_node();
            q.push(rotation.column(graph, &[]));
            let mut row = graph.normals(j);
            let along = unread.as_mut().map(|x| rotation.along(graph, j, x));
            if let (Some(first), Some(along)) = (row.first_mut(), along) {
                *first = along;
            }
            bartlett.finish_row(graph, row);
            // The signs of the first column take no more than its normals.
            let (point, factor) = match j {
                0 => rotation.first_ray(),
                _ => (q[j].clone(), Value::ONE),
            };
            // From L M' = C Q.
            let entry = |i: usize| {
                let earlier = impact
                    .iter()
                    .zip(&bartlett.rows[j])
                    .map(|(c, m)| (c[i], *m));
                graph.sum(bartlett.colored(1.0, &point, i).chain(earlier))
            };
            let direction: Vec<_> = (0..n).map(entry).collect();
            let length = graph.multiply(factor, bartlett.inverse_diagonal[j]);
            impact.push(graph.scale(length, &direction));
            rays.push(Ray {
                direction: restored(&direction, &layout.variables),
                length,
                start,
            });
        }
        // A0 = C'^-1 Q M.
        let equation = |j: usize| {
            let diagonal = bartlett.rows[j][j];
            let whitened = if let (0, Some(shared)) = (j, &shared) {
                let along = graph.dot(&q[0], shared);
                let weights = [graph.total(&[diagonal, along]), Value::Constant(-1.0)];
                combine(graph, &[q[0].clone(), shared.clone()], &weights)
            } else {
                let below = (j + 1..n).map(|i| graph.negate(bartlett.rows[i][j]));
                let weights: Vec<_> = [diagonal].into_iter().chain(below).collect();
                combine(graph, &q[j..], &weights)
            };
            bartlett.solve_scale(graph, &whitened)
        };
        let equations: Vec<_> = (0..n).map(equation).collect();
        let by_shock = |columns: &[Vec<Value>]| {
            let columns: Vec<_> = columns
                .iter()
                .map(|c| restored(c, &layout.variables))
                .collect();
            restored(&columns, &layout.shocks)
        };
        Self {
            rays: restored(&rays, &layout.shocks),
            impact: by_shock(&impact),
            equations: by_shock(&equations),
            bartlett,
            rotation,
            layout,
        }
    }

    /// Whether a shock's equation costs less than [`Self::shocks`].
    pub fn has_cheap_equation(&self, shock: usize) -> bool {
        self.layout.is_single && self.layout.shocks[0] == shock
    }

    /// `L^-1 u`, without forming L.
    pub fn shocks(&self, graph: &mut Graph, residual: &[Value]) -> Vec<Value> {
        let (bartlett, mut whitened) = (&self.bartlett, Vec::new());
        for (i, variable) in self.layout.variables.iter().enumerate() {
            let known = bartlett.colored(-1.0, &whitened, i);
            let left = graph.sum(known.chain([(Value::ONE, residual[*variable])]));
            whitened.push(graph.multiply(Value::Constant(1.0 / bartlett.scale(i, i)), left));
        }
        let along = self.rotation.coordinates(graph, whitened);
        let negated = graph.scale(Value::Constant(-1.0), &along);
        let shock = |j: usize| {
            let below = (j + 1..along.len()).map(|i| (bartlett.rows[i][j], negated[i]));
            graph.sum(below.chain([(bartlett.rows[j][j], along[j])]))
        };
        restored(
            &Vec::from_iter((0..along.len()).map(shock)),
            &self.layout.shocks,
        )
    }

    /// A variable's row of L, without forming the others.
    pub fn row(&self, graph: &mut Graph, variable: usize) -> Vec<Value> {
        let (bartlett, variables) = (&self.bartlett, &self.layout.variables);
        let i = variables.iter().take_while(|own| **own != variable).count();
        let scale = (0..variables.len()).map(|j| Value::Constant(bartlett.scale(i, j)));
        let mut row = Vec::new();
        for (j, along) in self
            .rotation
            .coordinates(graph, scale.collect())
            .into_iter()
            .enumerate()
        {
            let earlier = row.iter().copied().zip(bartlett.rows[j].iter().copied());
            let sum = graph.sum(earlier.chain([(Value::ONE, along)]));
            row.push(graph.multiply(sum, bartlett.inverse_diagonal[j]));
        }
        restored(&row, &self.layout.shocks)
    }
}
