//! BFGS on a function whose curvature is near that of a sum of squares.

use super::{Fault, Found};
use crate::Control;
use crate::linalg::{add_scaled, dot, identity};

/// A descent ends when it expects to gain less than this.
const TOLERANCE: f64 = 1e-11;
/// Or when this many iterations gain less than this share, as along a valley that has no end.
const STALL: (usize, f64) = (50, 1e-5);

#[derive(Clone)]
pub(super) struct Descent {
    pub point: Vec<f64>,
    pub value: f64,
    /// Twice the inverse Hessian, which a descent on a similar function starts from.
    inverse: Vec<f64>,
}

impl Descent {
    pub fn from(point: Vec<f64>) -> Self {
        let inverse = identity(point.len());
        Self {
            point,
            value: f64::INFINITY,
            inverse,
        }
    }

    /// Goes down to a minimum, or until the function says that its value is enough. The function
    /// writes its gradient, and may be infinite: a descent that starts there stays there.
    pub fn run(
        &mut self,
        function: &mut impl FnMut(&[f64], &mut [f64]) -> (f64, bool),
        iterations: usize,
        control: &Control,
    ) -> Found<()> {
        control.check().map_err(|_| Fault::Optimiser)?;
        let n = self.point.len();
        let [mut gradient, mut next, mut step, mut trial] = [(); 4].map(|()| vec![0.0; n]);
        let mut is_enough;
        (self.value, is_enough) = function(&self.point, &mut gradient);
        let mut earlier = f64::INFINITY;
        for iteration in 0.. {
            if iteration % STALL.0 == 0 {
                is_enough |= earlier - self.value < STALL.1 * self.value;
                earlier = self.value;
            }
            let rows = self.inverse.chunks_exact(n.max(1));
            (step.iter_mut().zip(rows)).for_each(|(x, row)| *x = -0.5 * dot(row, &gradient));
            let slope = dot(&step, &gradient);
            if is_enough || !self.value.is_finite() || -slope < TOLERANCE * (1.0 + self.value) {
                break;
            }
            if iteration == iterations || !slope.is_finite() {
                return Err(Fault::Optimiser);
            }
            // The first steps are short, so as not to leap out of the start's valley.
            let longest = iteration as f64 + 1.0;
            let mut part = (longest / dot(&step, &step).sqrt()).min(1.0);
            let value = loop {
                control.check().map_err(|_| Fault::Optimiser)?;
                trial.copy_from_slice(&self.point);
                add_scaled(&mut trial, part, &step);
                let value;
                (value, is_enough) = function(&trial, &mut next);
                if value <= self.value + 1e-4 * part * slope {
                    break value;
                }
                let parabola = -slope * part / (2.0 * (value - self.value - part * slope));
                part *= parabola.clamp(0.1, 0.5);
                if -slope * part < TOLERANCE {
                    return Ok(()); // rounding hides whatever is left to gain
                }
            };
            step.iter_mut().for_each(|x| *x *= part);
            (gradient.iter_mut().zip(&next)).for_each(|(old, new)| *old = 0.5 * (new - *old));
            self.value = value;
            self.point.copy_from_slice(&trial);
            self.learn(&step, &gradient, &mut trial);
            gradient.copy_from_slice(&next);
        }
        Ok(())
    }

    fn learn(&mut self, step: &[f64], change: &[f64], spare: &mut [f64]) {
        let (n, curvature) = (step.len(), dot(step, change));
        if curvature <= 1e-8 * (dot(step, step) * dot(change, change)).sqrt() {
            // The function is concave along this step, so the next one can be longer.
            self.inverse.iter_mut().for_each(|x| *x *= 2.0);
            return;
        }
        let rows = self.inverse.chunks_exact(n);
        (spare.iter_mut().zip(rows)).for_each(|(x, row)| *x = dot(row, change) / curvature);
        let weight = (1.0 + dot(spare, change)) / curvature;
        for (i, row) in self.inverse.chunks_exact_mut(n).enumerate() {
            add_scaled(row, weight * step[i] - spare[i], step);
            add_scaled(row, -step[i], spare);
        }
    }
}
