use crate::linalg::sweep_nodes;
use crate::tape::{Binary, Graph, Unary, Value};

/// A Householder reflection `x + weight (normal . x) normal` of the last coordinates.
struct Reflection {
    /// The column, in the coordinates that the earlier reflections leave.
    point: Vec<Value>,
    normal: Vec<Value>,
    weight: Value,
}

/// A uniform (Haar) orthogonal matrix, drawn a column at a time (Stewart 1980).
///
/// Each new column is uniform on the sphere that the earlier ones leave, so the i-th takes only
/// n - i normals.
pub(crate) struct Rotation {
    size: usize,
    reflections: Vec<Reflection>,
    first_ray: Option<(Vec<Value>, Value)>,
}

impl Rotation {
    pub fn new(n: usize) -> Self {
        Self {
            size: n,
            reflections: Vec::new(),
            first_ray: None,
        }
    }

    /// The next column, which is orthogonal to `constraints` as well.
    pub fn column(&mut self, graph: &mut Graph, constraints: &[Vec<Value>]) -> Vec<Value> {
        let mut basis = Vec::new();
        for constraint in constraints {
            let reduce = |x: Vec<Value>, by: &Reflection| by.apply(graph, &x).split_off(1);
            let reduced = self.reflections.iter().fold(constraint.clone(), reduce);
            let rest = project_off(graph, reduced, &basis);
            basis.push(graph.normalize(&rest).0);
        }
        let normals = graph.normals(self.size - self.reflections.len());
        let normals = project_off(graph, normals, &basis);
        let (mut point, factor) = graph.normalize(&normals);
        if let [last] = normals[..] {
            point = vec![graph.unary(Unary::Sign, last)];
        }
        self.first_ray.get_or_insert((normals, factor));
        let mut column = point.clone();
        for reflection in self.reflections.iter().rev() {
            column.insert(0, Value::ZERO);
            column = reflection.apply(graph, &column);
        }
        self.reflections.push(Reflection::onto(graph, point));
        column
    }

    /// A vector's inner product with column `j`, without forming that column. The vector is in the
    /// coordinates that the earlier columns leave, and is moved on to those that this one leaves.
    pub fn along(&self, graph: &mut Graph, j: usize, x: &mut Vec<Value>) -> Value {
        let along = graph.dot(&self.reflections[j].point, x);
        *x = self.reflections[j].apply(graph, x).split_off(1);
        along
    }

    /// `Q' x`.
    pub fn coordinates(&self, graph: &mut Graph, mut x: Vec<Value>) -> Vec<Value> {
        (0..self.size)
            .map(|j| self.along(graph, j, &mut x))
            .collect()
    }

    /// The first column before it was scaled to length one, and the factor that scaled it.
    pub fn first_ray(&self) -> (Vec<Value>, Value) {
        self.first_ray.clone().expect("a column has been drawn")
    }
}

/// What is left of `x` off an orthonormal basis. A second sweep removes the rounding of the first.
fn project_off(graph: &mut Graph, x: Vec<Value>, basis: &[Vec<Value>]) -> Vec<Value> {
    (0..2).fold(x, |x, _| sweep_nodes(graph, &x, basis).0)
}

impl Reflection {
    /// Takes the first axis to plus or minus `point`, and so the other axes to its complement.
    fn onto(graph: &mut Graph, point: Vec<Value>) -> Self {
        let (sign, mut normal) = (graph.unary(Unary::Sign, point[0]), point.clone());
        normal[0] = graph.total(&[point[0], sign]);
        let half_square = graph.unary(Unary::Abs, normal[0]);
        Self {
            point,
            normal,
            weight: graph.binary(Binary::Divide, Value::Constant(-1.0), half_square),
        }
    }

    fn apply(&self, graph: &mut Graph, x: &[Value]) -> Vec<Value> {
        let along = graph.dot(&self.normal, x);
        let along = graph.multiply(self.weight, along);
        graph.add_scaled(x, along, &self.normal)
    }
}
