//! Local optimisation over the rotations that meet the restrictions.
//!
//! A step turns Q into `Q (I + S)` for a skew-symmetric S, found by a quadratic programme in which
//! the measures are linear in S. A margin with kinks enters as many of its linear pieces as it takes.
//! Newton steps then lead back inside the restrictions, so each point that is kept is a solution.

use std::sync::Arc;

use super::margin::Margin;
use super::projection::Projector;
use super::system::{Reading, System};
use crate::linalg::{add_scaled, dot, multiply, normalize, project_off};
use crate::restrictions::{Form, Measure};

/// A solution may break a restriction by this angle.
const ROUNDING: f64 = 1e-11;
const MOST_STEPS: usize = 300;
const MOST_REPAIRS: usize = 6;
const MOST_PIECES: usize = 12;
/// A repair aims this share of the worst violation inside, so that one is usually enough.
const INWARD: f64 = 0.05;

/// A rotation `(shock, coordinate)`, and the leaves there.
#[derive(Default)]
struct Point {
    q: Vec<f64>,
    values: Vec<f64>,
    /// `(leaf, coordinate)`: the derivatives by the leaf's own column.
    gradients: Vec<f64>,
}

pub(super) struct Climber<'a> {
    system: &'a System,
    /// The system's leaves, and then the response that is being bounded, with their loadings.
    leaves: Vec<Reading>,
    loadings: Vec<f64>,
    /// The most that each leaf can be, and the system's tests in those units.
    sizes: Vec<f64>,
    tests: Arc<[Margin]>,
    /// `(shock, other)`: the coordinate of the step that turns one column to another, and its sign.
    /// Columns that nothing reads need not turn among themselves.
    turns: Vec<(usize, f64)>,
    /// The last coordinate of a step is the gain in the objective.
    size: usize,
    points: [Point; 2],
    /// `(leaf, other)`: the derivatives by the turn of the leaf's column to each other.
    slopes: Vec<f64>,
    /// The length of each zero's and each test's gradient.
    scales: Vec<f64>,
    projector: Projector,
    step: Vec<f64>,
    normal: Vec<f64>,
    predicted: Vec<f64>,
}

impl<'a> Climber<'a> {
    pub fn new(system: &'a System, named: usize) -> Self {
        let n = system.n;
        let is_read = |s: usize| s < named || system.leaves.iter().any(|leaf| leaf.shock == s);
        let (mut turns, mut size) = (vec![(0, 0.0); n * n], 0);
        for (s, j) in (0..n).flat_map(|s| (0..s).map(move |j| (s, j))) {
            if is_read(s) || is_read(j) {
                (turns[s * n + j], turns[j * n + s]) = ((size, 1.0), (size, -1.0));
                size += 1;
            }
        }
        let response = Reading {
            shock: 0,
            measure: Measure::LongRun { variable: 0 },
            start: 0,
        };
        let leaves = [&system.leaves[..], &[response]].concat();
        let point = || Point {
            q: vec![0.0; n * n],
            values: vec![0.0; leaves.len()],
            gradients: vec![0.0; leaves.len() * n],
        };
        Self {
            system,
            loadings: Vec::new(),
            sizes: Vec::new(),
            tests: Arc::new([]),
            turns,
            size: size + 1,
            points: [point(), point()],
            slopes: vec![0.0; leaves.len() * n],
            scales: vec![0.0; system.zeros + system.tests.len()],
            projector: Projector::default(),
            step: vec![0.0; size + 1],
            normal: vec![0.0; size + 1],
            predicted: vec![0.0; leaves.len()],
            leaves,
        }
    }

    /// Moves to a reduced form.
    pub fn load(&mut self, loadings: &[f64]) {
        self.loadings.clear();
        self.loadings.extend(loadings);
        self.loadings.resize(loadings.len() + self.system.n, 0.0);
        self.leaves[self.system.leaves.len()].start = loadings.len();
        let n = self.system.n;
        let size = |leaf: &Reading| {
            let own = match leaf.measure.form() {
                Form::Normalised => return 1.0,
                Form::Linear => &loadings[leaf.start..][..n],
                Form::Quadratic => &loadings[leaf.start + n..][..n * n],
            };
            dot(own, own).sqrt()
        };
        self.sizes = self.system.leaves.iter().map(size).collect();
        self.tests = self.system.tests.iter().map(|x| self.balanced(x)).collect();
    }

    /// A margin in the form that can be evaluated at this reduced form.
    pub fn balanced(&self, margin: &Margin) -> Margin {
        margin.balanced(&self.sizes)
    }

    /// The margin that equals `c'q` for a shock's column q.
    pub fn response(&mut self, shock: usize, c: &[f64]) -> Margin {
        let leaf = self.system.leaves.len();
        self.leaves[leaf].shock = shock;
        self.loadings[self.leaves[leaf].start..].copy_from_slice(c);
        Margin::Leaf(leaf)
    }

    pub fn value_at(&mut self, objective: &Margin, q: &[f64]) -> f64 {
        self.points[0].q.copy_from_slice(q);
        self.evaluate(0);
        objective.value(&self.points[0].values)
    }

    /// Raises the objective from the solution `q`, until it passes `enough` or a step promises less
    /// than `tolerance`. Returns the point and its value. All three are in units of the objective's
    /// size and slope at the start, if it is not a `response`, whose loadings have length one.
    pub fn climb(
        &mut self,
        objective: &Margin,
        q: &[f64],
        (tolerance, enough): (f64, f64),
    ) -> (&[f64], f64) {
        let mut value = self.value_at(objective, q);
        self.differentiate(0);
        let mut scale = 1.0;
        if *objective != Margin::Leaf(self.system.leaves.len()) {
            self.predicted.copy_from_slice(&self.points[0].values);
            self.linearise(objective, 0);
            scale = libm::hypot(value, dot(&self.normal, &self.normal).sqrt()).max(1e-300);
        }
        value /= scale;
        let (mut pull, mut radius) = (2.0, 0.7);
        for _ in 0..MOST_STEPS {
            if value > enough || self.plan(0, Some((objective, scale, pull)), 0.0).is_none() {
                break;
            }
            let (turn, gain) = self.step.split_at(self.size - 1);
            let length = dot(turn, turn).sqrt();
            let share = (radius / length).min(1.0);
            let promised = share * gain[0];
            if promised.is_nan() || promised <= tolerance {
                break;
            }
            self.turn(0, share);
            let reached = self
                .repair()
                .then(|| objective.value(&self.points[1].values) / scale);
            // A quadratic is at its peak where half of the promise is kept.
            let kept = reached.map_or(-1.0, |reached| (reached - value) / promised);
            let factor = (0.5 / (1.0 - kept).max(0.0)).clamp(0.25, 3.0);
            pull = (pull * factor).clamp(1e-3, 1e3);
            if kept > 0.0 {
                self.points.swap(0, 1);
                value += kept * promised;
                radius = (2.0 * radius).min(0.7);
            } else {
                radius = 0.4 * share * length;
            }
            self.differentiate(0);
        }
        (&self.points[0].q, value)
    }

    fn evaluate(&mut self, at: usize) {
        let (n, point) = (self.system.n, &mut self.points[at]);
        let outputs = point
            .values
            .iter_mut()
            .zip(point.gradients.chunks_exact_mut(n));
        for (leaf, (value, gradient)) in self.leaves.iter().zip(outputs) {
            let (q, own) = (
                &point.q[leaf.shock * n..][..n],
                &self.loadings[leaf.start..],
            );
            if leaf.measure.is_linear() {
                gradient.copy_from_slice(&own[..n]);
                *value = dot(gradient, q);
                continue;
            }
            let rows = gradient.iter_mut().zip(own[n..].chunks_exact(n));
            rows.for_each(|(x, row)| *x = 2.0 * dot(row, q));
            let square = 0.5 * dot(gradient, q);
            *value = square;
            if leaf.measure.form() == Form::Normalised {
                let root = square.sqrt();
                *value = dot(own, q) / root;
                let pairs = gradient.iter_mut().zip(own);
                pairs.for_each(|(x, a)| *x = a / root - 0.5 * *value * *x / square);
            }
        }
    }

    fn differentiate(&mut self, at: usize) {
        let (n, point) = (self.system.n, &self.points[at]);
        let rows = self.slopes.chunks_exact_mut(n);
        for (slopes, gradient) in rows.zip(point.gradients.chunks_exact(n)) {
            multiply(slopes, &point.q, n, gradient);
        }
    }

    /// Sets `normal` to the slopes of a margin's piece at the `predicted` leaves, and returns that
    /// piece's value before the step.
    fn linearise(&mut self, margin: &Margin, at: usize) -> f64 {
        let (n, mut value) = (self.system.n, margin.value(&self.predicted));
        self.normal.fill(0.0);
        margin.slopes(&self.predicted, 1.0, &mut |leaf, weight| {
            value += weight * (self.points[at].values[leaf] - self.predicted[leaf]);
            let turns = &self.turns[self.leaves[leaf].shock * n..][..n];
            for ((coordinate, sign), slope) in turns.iter().zip(&self.slopes[leaf * n..]) {
                self.normal[*coordinate] += weight * sign * slope;
            }
        });
        value
    }

    /// Requires `normal . step + value >= inward`, and returns the length that `normal` had.
    fn require(&mut self, value: f64, inward: f64) -> f64 {
        let length = normalize(&mut self.normal);
        if length > 0.0 {
            self.projector
                .require(&self.normal, value / length - inward);
        }
        length
    }

    /// Requires the objective to gain as much as the step's last coordinate.
    fn require_gain(&mut self, (objective, scale, _): (&Margin, f64, f64), at: usize) {
        let lead = self.linearise(objective, at) - objective.value(&self.points[at].values);
        self.normal[self.size - 1] = -scale;
        self.require(lead.max(0.0), 0.0);
    }

    /// Finds the step within the linearised restrictions. With an objective, its scale and a pull,
    /// it trades its length against its gain. Without, it is the shortest.
    fn plan(&mut self, at: usize, aim: Option<(&Margin, f64, f64)>, inward: f64) -> Option<()> {
        let (system, tests, last) = (self.system, self.tests.clone(), self.size - 1);
        // A solution stays one if it does not move, whatever rounding and curvature say.
        let floor = aim.map_or(f64::NEG_INFINITY, |_| 0.0);
        self.projector.reset(self.size);
        self.predicted.copy_from_slice(&self.points[at].values);
        for zero in 0..system.zeros {
            let value = self.linearise(&Margin::Leaf(zero), at);
            self.scales[zero] = self.require(if aim.is_some() { 0.0 } else { value }, 0.0);
            if self.scales[zero] > 0.0 {
                self.projector.hold();
            }
        }
        for (index, test) in (system.zeros..).zip(&*tests) {
            let value = self.linearise(test, at);
            self.scales[index] = self.require(value.max(floor), inward);
        }
        aim.inspect(|aim| self.require_gain(*aim, at));
        for _ in 0..MOST_PIECES {
            self.step.fill(0.0);
            self.step[last] = aim.map_or(0.0, |aim| aim.2);
            self.projector.project(&self.step)?;
            self.projector.solution(&mut self.step);
            self.predict(at);
            // What is left over is for the next repair.
            let allowed = 1e-3 * dot(&self.step[..last], &self.step).sqrt();
            let mut is_settled = true;
            for (index, test) in (system.zeros..).zip(&*tests) {
                if test.value(&self.predicted) < -allowed * self.scales[index] {
                    let value = self.linearise(test, at);
                    self.require(value.max(floor), inward);
                    is_settled = false;
                }
            }
            if let Some(aim @ (objective, scale, _)) = aim {
                let gain =
                    objective.value(&self.predicted) - objective.value(&self.points[at].values);
                if gain < (0.9 * self.step[last] - ROUNDING) * scale {
                    self.require_gain(aim, at);
                    is_settled = false;
                }
            }
            if is_settled {
                break;
            }
        }
        Some(())
    }

    fn predict(&mut self, at: usize) {
        let n = self.system.n;
        let each = self.leaves.iter().zip(self.slopes.chunks_exact(n));
        self.predicted.copy_from_slice(&self.points[at].values);
        for ((leaf, slopes), value) in each.zip(&mut self.predicted) {
            for ((coordinate, sign), slope) in self.turns[leaf.shock * n..].iter().zip(slopes) {
                *value += sign * slope * self.step[*coordinate];
            }
        }
    }

    /// Sets the second point to a share of the step from either.
    fn turn(&mut self, from: usize, share: f64) {
        let (n, start) = (self.system.n, self.points[from].q.clone());
        let q = &mut self.points[1].q;
        q.copy_from_slice(&start);
        for s in 0..n {
            let (earlier, column) = q[..(s + 1) * n].split_at_mut(s * n);
            for ((coordinate, sign), other) in self.turns[s * n..].iter().zip(start.chunks(n)) {
                add_scaled(column, share * sign * self.step[*coordinate], other);
            }
            project_off(column, earlier);
            normalize(column);
        }
        self.evaluate(1);
    }

    /// Whether the second point could be brought inside the restrictions.
    fn repair(&mut self) -> bool {
        for _ in 0..MOST_REPAIRS {
            let values = &self.points[1].values;
            let zeros = values[..self.system.zeros].iter().map(|value| value.abs());
            let faults = zeros.chain(self.tests.iter().map(|test| -test.value(values)));
            let angles = faults
                .zip(&self.scales)
                .map(|(fault, scale)| fault / scale.max(1e-300));
            let worst = angles.max_by(|a, b| a.total_cmp(b)).unwrap_or(0.0);
            if worst <= ROUNDING && values.iter().all(|value| value.is_finite()) {
                return true;
            }
            self.differentiate(1);
            let found = self.plan(1, None, INWARD * worst);
            if found.is_none() || dot(&self.step, &self.step) > 1.0 {
                return false;
            }
            self.turn(1, 1.0);
        }
        false
    }
}
