/// Orthonormal vectors of plain numbers, found one at a time by Gram-Schmidt.
#[derive(Default)]
pub(super) struct Basis(Vec<Vec<f64>>);

/// Four running sums hide the latency of an addition.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let add = |sums: [f64; 4], (a, b): (&[f64; 4], &[f64; 4])| {
        std::array::from_fn(|i| sums[i] + a[i] * b[i])
    };
    let rest = a_rest.iter().zip(b_rest).map(|(a, b)| a * b);
    a.iter()
        .zip(b)
        .fold([0.0; 4], add)
        .into_iter()
        .chain(rest)
        .sum()
}

pub(super) fn add_scaled(y: &mut [f64], weight: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += weight * x);
}

impl Basis {
    /// The coordinates of a vector. The basis grows if it leaves out more than a `share` of it.
    pub fn coordinates(&mut self, mut rest: Vec<f64>, share: f64) -> Vec<f64> {
        let length = dot(&rest, &rest).sqrt();
        let mut coordinates = vec![0.0; self.0.len()];
        // A second sweep restores the orthogonality that the first loses to rounding.
        for _ in 0..2 {
            for (coordinate, direction) in coordinates.iter_mut().zip(&self.0) {
                let along = dot(&rest, direction);
                add_scaled(&mut rest, -along, direction);
                *coordinate += along;
            }
        }
        let left = dot(&rest, &rest).sqrt();
        if self.0.len() < rest.len() && left > share * length {
            coordinates.push(left);
            self.0.push(rest.iter().map(|x| x / left).collect());
        }
        coordinates
    }
}
