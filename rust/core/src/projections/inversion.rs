//! The subset Anderson-Rubin test, and the effects that it does not reject.
//!
//! For fixed nuisance parameters the accepted effects are one arc, in closed form, and the set is
//! the union of those arcs. So no grid is needed. Each edge is pushed out by minimising there and
//! adding the minimiser's arc, which is Newton's method. An arc exists wherever the nuisance
//! moments alone are accepted, and moves continuously, so a further piece can come only from a
//! further valley of their criterion. The restarts look for those, and for a lower minimum at
//! each edge.

use std::f64::consts::FRAC_PI_2;

use super::columns::length;
use super::descent::Descent;
use super::estimate::Estimate;
use super::gaps::{Gaps, accepted};
use super::moments::Criterion;
use super::{Fault, Found, Inference};
use crate::Control;
use crate::linalg::normalize;

/// An edge stays where the minimum is within this share of the critical value.
const SETTLED: f64 = 1e-9;
/// A restart that comes within this squared distance of a known minimum is bound for it.
const SAME_VALLEY: f64 = 0.25;
/// An edge takes a handful of moves, but thousands along a narrow valley that it barely accepts.
const MOST_MOVES: usize = 50_000;
/// A statistic uses growth only as one more start.
const TRIAL_MOVES: usize = 500;

/// What is left to accept, and the points that accepted the rest.
type Growth = (Gaps<Descent>, Vec<Vec<f64>>);

pub(super) struct Test<'a> {
    criterion: Criterion,
    estimate: f64,
    /// The change in the effect for a unit of the angle's tangent; 0 if the fit is exact.
    unit: f64,
    /// The statistic is the criterion times this, because projecting out k controls shrinks the
    /// moments' variance by (T - k) / T.
    freedom: f64,
    restarts: usize,
    iterations: usize,
    control: &'a Control,
}

impl<'a> Test<'a> {
    pub fn new(estimate: &Estimate, wanted: Inference, control: &'a Control) -> Found<Self> {
        let criterion = Criterion::new(estimate)?;
        let (residuals, n) = (estimate.residuals.as_deref(), criterion.parameters());
        Ok(Self {
            estimate: estimate.effect,
            unit: residuals.map_or(0.0, length) / length(&estimate.policy),
            freedom: estimate.freedom,
            restarts: wanted.restarts.filter(|_| n > 0).unwrap_or(2 * n),
            iterations: wanted.max_iterations,
            criterion,
            control,
        })
    }

    fn origin(&self) -> Descent {
        Descent::from(vec![0.0; self.criterion.parameters()])
    }

    /// The landmarks, and then opposite pairs: along each axis, and in scattered directions.
    fn starts(&self) -> impl Iterator<Item = Descent> + use<> {
        let n = self.criterion.parameters();
        let finite = (0..self.restarts).map(move |i| {
            let (pair, mut point) = (i / 2, vec![0.0; n]);
            let spread = |j: usize| (pair as f64 * (j as f64 + 2.0).ln().sqrt()).fract();
            let mut radius = 3.0;
            if pair < n {
                point[pair] = 1.0;
            } else {
                (0..n).for_each(|j| point[j] = spread(j) - 0.5);
                normalize(&mut point);
                radius = 2.0 * 8f64.powf(spread(n));
            }
            let reach = if i % 2 == 0 { radius } else { -radius };
            point.iter().map(|x| reach * x).collect()
        });
        let landmarks = self
            .criterion
            .landmarks()
            .into_iter()
            .filter(move |_| n > 0);
        landmarks.chain(finite).map(Descent::from)
    }

    /// Minimises from `descent`, but gives up near a `known` minimum that is lower.
    fn descend(
        &mut self,
        descent: &mut Descent,
        angle: Option<f64>,
        known: &[Descent],
    ) -> Found<()> {
        let criterion = &mut self.criterion;
        let mut function = |point: &[f64], gradient: &mut [f64]| {
            let value = criterion.value(point, angle, gradient);
            let is_near = |other: &Descent| {
                other.value <= value && criterion.distance(point, &other.point) < SAME_VALLEY
            };
            (value, known.iter().any(is_near))
        };
        let outcome = descent.run(&mut function, self.iterations, self.control);
        // A start that wanders above a known minimum has found nothing, and has not failed.
        let is_above = known.iter().any(|other| other.value < descent.value);
        if is_above && self.control.check().is_ok() {
            Ok(())
        } else {
            outcome
        }
    }

    /// `first`, and the bottom of every other valley that the restarts find.
    fn minima(&mut self, first: Descent, angle: Option<f64>) -> Found<Vec<Descent>> {
        let mut known = vec![first];
        for mut descent in self.starts() {
            self.descend(&mut descent, angle, &known)?;
            let is_new = |other: &Descent| {
                descent.value < other.value
                    || self.criterion.distance(&descent.point, &other.point) >= SAME_VALLEY
            };
            if descent.value.is_finite() && known.iter().all(is_new) {
                known.push(descent);
            }
        }
        Ok(known)
    }

    /// The minimum at one angle. The path along which a set grows can reach a valley that no start
    /// does, so the minimum is also tried as a critical value.
    fn least(&mut self, angle: f64) -> Found<f64> {
        let mut first = self.origin();
        self.descend(&mut first, Some(angle), &[])?;
        let mut minima = self.minima(first, Some(angle))?;
        let lowest = |all: &[Descent]| all.iter().map(|x| x.value).fold(f64::INFINITY, f64::min);
        let critical = lowest(&minima);
        if !critical.is_finite() {
            return Err(Fault::Singular);
        }
        if self.unit > 0.0 && self.criterion.parameters() > 0 {
            // Far out, growth may crawl without end. The minimum found so far then stands.
            let witnesses = self
                .grow(0.99 * critical, TRIAL_MOVES)
                .map_or(Vec::new(), |growth| growth.1);
            for witness in witnesses {
                let mut descent = Descent::from(witness);
                self.descend(&mut descent, Some(angle), &minima)?;
                minima.push(descent);
            }
        }
        Ok(self.freedom * lowest(&minima))
    }

    /// Equation 20, for the hypothesis that the effect is `value`.
    pub fn statistic(&mut self, value: f64) -> Found<f64> {
        let change = value - self.estimate;
        if self.unit > 0.0 {
            self.least((change / self.unit).atan())
        } else if change.abs() <= 1e-10 * self.estimate.abs() {
            Ok(0.0)
        } else {
            self.least(FRAC_PI_2)
        }
    }

    fn accept(&mut self, (gaps, points): &mut Growth, witness: &Descent, critical: f64) {
        let at = self.criterion.conditional(&witness.point);
        if let Some(arc) = at.and_then(|at| accepted(&at, critical)) {
            gaps.accept(arc, witness);
            points.push(witness.point.clone());
        }
    }

    /// Equation 21.
    pub fn invert(&mut self, critical: f64) -> Found<Vec<(f64, f64)>> {
        if self.unit == 0.0 {
            let all = self.least(FRAC_PI_2)? <= critical;
            let reach = if all { f64::INFINITY } else { 0.0 };
            return Ok(vec![(self.estimate - reach, self.estimate + reach)]);
        }
        let (gaps, _) = self.grow(critical / self.freedom, MOST_MOVES)?;
        let pieces = gaps.tangents().into_iter();
        let effect = |tangent| self.estimate + self.unit * tangent;
        Ok(pieces.map(|(a, b)| (effect(a), effect(b))).collect())
    }

    fn grow(&mut self, critical: f64, moves: usize) -> Found<Growth> {
        let (mut growth, mut origin) = ((Gaps::new(), Vec::new()), self.origin());
        origin.value = 0.0;
        self.accept(&mut growth, &origin, critical);
        if !growth.0.is_empty() {
            for valley in &self.minima(origin, None)?[1..] {
                self.accept(&mut growth, valley, critical);
            }
        }
        let inside = critical - SETTLED * (1.0 + critical);
        for _ in 0..moves {
            let Some((angle, mut witness)) = growth.0.take_unsettled() else {
                return Ok(growth);
            };
            self.descend(&mut witness, Some(angle), &[])?;
            let found = if witness.value < inside {
                vec![witness]
            } else {
                self.minima(witness, Some(angle))?
            };
            for witness in found.iter().filter(|witness| witness.value < inside) {
                self.accept(&mut growth, witness, critical);
            }
        }
        Err(Fault::Optimiser)
    }
}
