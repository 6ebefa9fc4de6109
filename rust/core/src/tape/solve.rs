use super::{Graph, Value};

/// The QR factors of a square matrix, by modified Gram-Schmidt. It needs no pivoting, which lanes
/// could not agree on.
pub(crate) struct Factored {
    basis: Vec<Vec<Value>>,
    /// For each column, minus its entries of R above the diagonal.
    above: Vec<Vec<Value>>,
    inverse_diagonal: Vec<Value>,
}

impl Factored {
    pub fn new(graph: &mut Graph, columns: &[Vec<Value>]) -> Self {
        let mut factored = Self {
            basis: Vec::new(),
            above: Vec::new(),
            inverse_diagonal: Vec::new(),
        };
        for column in columns {
            let (above, rest) = factored.sweep(graph, column);
            let (direction, inverse) = graph.normalize(&rest);
            factored.basis.push(direction);
            factored.above.push(above);
            factored.inverse_diagonal.push(inverse);
        }
        factored
    }

    /// Minus the coordinates of `x` along the basis, and what is left of it.
    fn sweep(&self, graph: &mut Graph, x: &[Value]) -> (Vec<Value>, Vec<Value>) {
        let (mut coordinates, mut rest) = (Vec::new(), x.to_vec());
        for direction in &self.basis {
            let along = graph.dot(direction, &rest);
            let along = graph.negate(along);
            rest = graph.add_scaled(&rest, along, direction);
            coordinates.push(along);
        }
        (coordinates, rest)
    }

    pub fn solve(&self, graph: &mut Graph, right: &[Value]) -> Vec<Value> {
        let (mut x, _) = self.sweep(graph, right);
        for i in (0..x.len()).rev() {
            let known = (i + 1..x.len()).map(|j| (self.above[j][i], x[j]));
            let sum = graph.sum(known.chain([(Value::Constant(-1.0), x[i])]));
            x[i] = graph.multiply(sum, self.inverse_diagonal[i]);
        }
        x
    }
}
