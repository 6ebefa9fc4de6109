use crate::tape::{Binary, Graph, Unary, Value};

/// A Householder reflection `x + weight (normal . x) normal` of the last coordinates.
struct Reflection {
    normal: Vec<Value>,
    weight: Value,
}

/// A uniform (Haar) orthogonal matrix, drawn a column at a time (Stewart 1980).
///
/// Each new column is uniform on the sphere that the earlier ones leave, so columns may be asked
/// for in any order, and the i-th one asked for takes only n - i normals.
pub(crate) struct Rotation {
    columns: Vec<Option<Vec<Value>>>,
    reflections: Vec<Reflection>,
}

impl Rotation {
    pub fn new(n: usize) -> Self {
        Self {
            columns: vec![None; n],
            reflections: Vec::new(),
        }
    }

    /// When a column is first asked for, it is drawn orthogonal to `constraints` as well.
    pub fn column(
        &mut self,
        graph: &mut Graph,
        index: usize,
        constraints: &[Vec<Value>],
    ) -> Vec<Value> {
        if let Some(column) = &self.columns[index] {
            return column.clone();
        }
        let mut basis = Vec::new();
        for constraint in constraints {
            let reduce = |x: Vec<Value>, by: &Reflection| by.apply(graph, &x).split_off(1);
            let reduced = self.reflections.iter().fold(constraint.clone(), reduce);
            let rest = project_off(graph, reduced, &basis);
            basis.push(graph.normalize(&rest).0);
        }
        let normals = graph.normals(self.columns.len() - self.reflections.len());
        let normals = project_off(graph, normals, &basis);
        let point = match normals[..] {
            [last] => vec![graph.unary(Unary::Sign, last)],
            _ => graph.normalize(&normals).0,
        };
        let mut column = point.clone();
        for reflection in self.reflections.iter().rev() {
            column.insert(0, Value::ZERO);
            column = reflection.apply(graph, &column);
        }
        self.reflections.push(Reflection::onto(graph, point));
        self.columns[index] = Some(column.clone());
        column
    }
}

/// What is left of `x` off an orthonormal basis. A second sweep removes the rounding of the first.
fn project_off(graph: &mut Graph, mut x: Vec<Value>, basis: &[Vec<Value>]) -> Vec<Value> {
    for direction in basis.iter().chain(basis) {
        let along = graph.dot(direction, &x);
        let along = graph.negate(along);
        x = graph.add_scaled(&x, along, direction);
    }
    x
}

impl Reflection {
    /// Takes the first axis to plus or minus `point`, and so the other axes to its complement.
    fn onto(graph: &mut Graph, mut point: Vec<Value>) -> Self {
        let sign = graph.unary(Unary::Sign, point[0]);
        point[0] = graph.total(&[point[0], sign]);
        let half_square = graph.unary(Unary::Abs, point[0]);
        Self {
            normal: point,
            weight: graph.binary(Binary::Divide, Value::Constant(-1.0), half_square),
        }
    }

    fn apply(&self, graph: &mut Graph, x: &[Value]) -> Vec<Value> {
        let along = graph.dot(&self.normal, x);
        let along = graph.multiply(self.weight, along);
        graph.add_scaled(x, along, &self.normal)
    }
}
