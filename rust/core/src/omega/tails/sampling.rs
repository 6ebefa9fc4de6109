//! Weighted points within a region: how each case is tuned, and how many points it gets.
//!
//! The points are those of a lattice, under independent random shifts. The spread over the shifts
//! gives the standard error. All draws share the shifts.

use super::event::Event;
use super::polyhedron::{Polyhedron, Proposal};
use super::region::{FEW_CASES, MOST_CASES, Region};
use crate::linalg::dot;
use crate::omega::estimate::Effort;
use crate::omega::normal::log_add;
use crate::omega::thresholds::holds;
use crate::omega::{Draw, Estimate};
use crate::random::{Purpose, Stream};
use crate::restrictions::Condition;
use crate::{Control, Result};

const SHIFTS: usize = 16;
/// Korobov's multiplier, for a lattice that stays good each time that it doubles.
const MULTIPLIER: u32 = 17_797;
const PILOT_POINTS: u32 = 64;
/// As a rule, and while the weights stay very uneven.
const PILOT_ROUNDS: (usize, usize) = (4, 16);
const FIRST_POINTS: u32 = 8;
/// What a draw counts for in the progress bar.
pub(super) const USUAL_POINTS: u64 = 1 << 10;
/// If few cases would take more points than this, the region is cut into many.
const FEW_POINTS: f64 = 65_536.0;
/// No round starts once a draw has had this many points, unless more simulations were asked for.
const LIMIT: u64 = 1 << 22;
/// The cases that are left out hold at most this share of the probability.
const LEFT_OUT: f64 = 1e-6;

/// A lattice under one shift, with each side folded so that the integrand is periodic.
struct Lattice(Vec<u32>);

impl Lattice {
    fn new(stream: &mut Stream, dimensions: usize) -> Self {
        let uniforms = std::iter::repeat_with(|| stream.uniforms::<8>()).flatten();
        let shifts = uniforms.map(|u| (u * f64::from(u32::MAX)) as u32);
        Self(shifts.take(dimensions).collect())
    }

    fn fill(&self, index: u32, uniforms: &mut [f64]) {
        let mut place = index.reverse_bits();
        for (u, shift) in uniforms.iter_mut().zip(&self.0) {
            *u = (f64::from(place.wrapping_add(*shift) as i32) + 0.5).abs() / 2_147_483_648.0;
            place = place.wrapping_mul(MULTIPLIER);
        }
    }
}

/// One draw's region, and what the simulation of it needs.
struct Problem<'a> {
    event: &'a Event,
    region: Region,
    draw: Draw<'a>,
    key: (u64, u64),
    control: &'a Control,
}

impl Problem<'_> {
    /// The part of a point's weight that counts.
    fn credit(&self, proposal: &Proposal, point: &[f64]) -> f64 {
        let measure = |key| {
            let term = self.region.term(key);
            term.scale * dot(&proposal.axes[term.axis], point)
        };
        let is_met = |condition: &&Condition| holds(condition, self.draw, &measure);
        let events = self.event.union.iter().filter(is_met).count().max(1);
        f64::from(self.region.checked.iter().all(|x| is_met(&x))) / events as f64
    }

    /// The effective share of a few points, and tilts that would put them nearer the target. At
    /// the best tilt, the weighted quantiles of a coordinate average a half.
    fn pilot(&self, proposal: &Proposal, stream: &mut Stream) -> (f64, Proposal) {
        let size = proposal.coordinates.len();
        let lattice = Lattice::new(stream, size);
        let simulate = |index| {
            let (mut uniforms, mut point) = (vec![0.0; size], vec![0.0; size]);
            lattice.fill(index, &mut uniforms);
            (proposal.draw(&uniforms, &mut point), uniforms, point)
        };
        let mut points: Vec<_> = (0..PILOT_POINTS).map(simulate).collect();
        points.retain(|x| x.0.is_finite());
        let highest = points.iter().fold(f64::MIN, |a, x| a.max(x.0));
        let weights = Vec::from_iter(points.iter().map(|x| libm::exp(x.0 - highest)));
        let effective = weights.iter().sum::<f64>().powi(2) / dot(&weights, &weights).max(1.0);
        let mut next = proposal.clone();
        for (index, coordinate) in next.coordinates.iter_mut().enumerate() {
            let (mut lean, mut spread) = (0.0, 0.0);
            for (weight, (_, uniforms, point)) in weights.iter().zip(&points) {
                lean += weight * (uniforms[index] - 0.5) * 12f64.sqrt();
                spread += weight * coordinate.range(point).spread(coordinate.tilt);
            }
            if spread > 0.0 {
                // A few heavy points tell little.
                coordinate.tilt += lean / spread * effective / (effective + 3.0);
            }
        }
        (effective / f64::from(PILOT_POINTS), next)
    }

    /// The best of a few proposals. Its points are not used again, so the choice adds no bias.
    fn tune(&self, polyhedron: &Polyhedron, stream: &mut Stream) -> Proposal {
        let mut best: Option<(f64, Proposal)> = None;
        for is_by_force in [false, true] {
            let mut proposal = polyhedron.proposal(&self.region, is_by_force);
            for round in 0..PILOT_ROUNDS.1 {
                if round >= PILOT_ROUNDS.0 && best.as_ref().is_some_and(|best| best.0 > 0.25) {
                    break;
                }
                let (share, next) = self.pilot(&proposal, stream);
                if share > 0.95 {
                    return proposal;
                }
                if best.as_ref().is_none_or(|best| share > best.0) {
                    best = Some((share, proposal));
                }
                proposal = next;
            }
            if best.as_ref().is_some_and(|best| best.0 > 0.7) {
                break;
            }
        }
        best.expect("there was a pilot").1
    }

    fn start(&self, case: usize, polyhedron: &Polyhedron) -> Result<Tally> {
        // The length of the name keeps these streams apart from those of plain simulation.
        let stream = &mut Stream::new(self.key.0, Purpose::Shocks, &[self.key.1, case as u64]);
        let lattices = [(); SHIFTS].map(|()| Lattice::new(stream, self.region.axes.len()));
        let mut tally = Tally {
            proposal: self.tune(polyhedron, stream),
            lattices,
            log_copies: libm::log(self.region.cases[case].copies),
            log_bound: polyhedron.log_bound,
            points: 0,
            log_sums: [f64::NEG_INFINITY; SHIFTS],
            log_unchecked: f64::NEG_INFINITY,
        };
        self.double(&mut tally)?;
        Ok(tally)
    }

    fn double(&self, tally: &mut Tally) -> Result<()> {
        let (proposal, points) = (&tally.proposal, FIRST_POINTS.max(2 * tally.points));
        let size = proposal.coordinates.len();
        let (mut uniforms, mut point) = (vec![0.0; size], vec![0.0; size]);
        for (lattice, log_sum) in tally.lattices.iter().zip(&mut tally.log_sums) {
            // The sums are in units of the highest weight so far.
            let (mut highest, mut passed, mut all) = (f64::MIN, 0.0, 0.0);
            for index in tally.points..points {
                self.control.check()?;
                lattice.fill(index, &mut uniforms);
                let log_weight = proposal.draw(&uniforms, &mut point);
                if log_weight > highest {
                    let shrink = libm::exp(highest - log_weight);
                    (highest, passed, all) = (log_weight, passed * shrink, all * shrink);
                }
                let weight = libm::exp(log_weight - highest);
                all += weight;
                if weight > 0.0 {
                    passed += weight * self.credit(proposal, &point);
                }
            }
            *log_sum = log_add(*log_sum, highest + libm::log(passed));
            tally.log_unchecked = log_add(tally.log_unchecked, highest + libm::log(all));
        }
        tally.points = points;
        Ok(())
    }

    /// Doubles the points of the case that gains most, until `is_done` with the estimate and the
    /// number of points. Returns both.
    fn solve(&self, is_done: impl Fn(Estimate, u64) -> bool) -> Result<(Estimate, u64)> {
        let mut cases = Vec::new();
        for (index, case) in self.region.cases.iter().enumerate() {
            self.control.check()?;
            let bounded = |x: Polyhedron| (x.log_bound + libm::log(case.copies), index, x);
            cases.extend(Polyhedron::new(&self.region, case).map(bounded));
        }
        cases.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (mut tallies, mut total) = (Vec::new(), f64::NEG_INFINITY);
        for (log_bound, index, polyhedron) in &cases {
            if *log_bound < total + libm::log(LEFT_OUT / cases.len() as f64) {
                break;
            }
            let tally = self.start(*index, polyhedron)?;
            total = log_add(total, tally.log_mean());
            tallies.push(tally);
        }
        loop {
            let means = tallies.iter().map(Tally::log_mean);
            let log_value = means.fold(f64::NEG_INFINITY, log_add);
            let log_variances: Vec<_> = tallies.iter().map(Tally::log_variance).collect();
            let relative = |log_variance: &f64| libm::exp(log_variance - 2.0 * log_value);
            let estimate = Estimate {
                log_value,
                relative_variance: log_variances.iter().map(relative).sum(),
            };
            let points = tallies.iter().map(Tally::count).sum();
            let gain = |i: usize| log_variances[i] - libm::log(tallies[i].count() as f64);
            match (0..tallies.len()).max_by(|a, b| gain(*a).total_cmp(&gain(*b))) {
                Some(case) if !is_done(estimate, points) => self.double(&mut tallies[case])?,
                _ => return Ok((estimate, points)),
            }
        }
    }
}

/// The simulations of one case.
struct Tally {
    proposal: Proposal,
    lattices: [Lattice; SHIFTS],
    log_copies: f64,
    log_bound: f64,
    /// Under each shift.
    points: u32,
    log_sums: [f64; SHIFTS],
    /// The sum of all the weights, with those of the points that fail a check.
    log_unchecked: f64,
}

impl Tally {
    fn count(&self) -> u64 {
        u64::from(self.points) * SHIFTS as u64
    }

    fn log_mean(&self) -> f64 {
        let sum = self.log_sums.into_iter().fold(f64::NEG_INFINITY, log_add);
        self.log_copies + sum - libm::log(self.count() as f64)
    }

    /// It allows for one more point's weight, since all shifts may have missed a small part.
    fn log_variance(&self) -> f64 {
        let log_count = libm::log(self.count() as f64);
        if self.log_unchecked == f64::NEG_INFINITY {
            return 2.0 * (self.log_copies + self.log_bound - log_count);
        }
        let shares = self.log_sums.map(|x| libm::exp(x - self.log_unchecked));
        let (shifts, count) = (SHIFTS as f64, self.count() as f64);
        let deviations = shares.map(|x| x - shares.iter().sum::<f64>() / shifts);
        let spread = dot(&deviations, &deviations) * shifts / (shifts - 1.0);
        let log_scale = self.log_copies + self.log_unchecked - log_count;
        2.0 * log_scale + libm::log(spread + 1.0 / (count * count))
    }
}

fn estimate_one(
    event: &Event,
    draw: Draw,
    effort: Effort,
    key: (u64, u64),
    control: &Control,
) -> Result<(Estimate, u64)> {
    let target = effort.relative_variance;
    let problem = |most_cases| Problem {
        event,
        region: Region::new(event, draw, most_cases),
        draw,
        key,
        control,
    };
    let (few, many) = (problem(FEW_CASES), problem(MOST_CASES));
    if many.region.rankings.len() > few.region.rankings.len() {
        let (estimate, points) = few.solve(|estimate, points| {
            let needed = points as f64 * estimate.relative_variance / target;
            needed <= points as f64 || (points >= 4 * USUAL_POINTS && needed > FEW_POINTS)
        })?;
        if estimate.relative_variance <= target {
            return Ok((estimate, points));
        }
    }
    // A lattice has 2^32 points.
    let limit = effort.simulations.clamp(LIMIT, 1 << 34);
    many.solve(|estimate, points| estimate.relative_variance <= target || points >= limit)
}

/// The probability of a union of events, and the number of points, which is zero if all are empty.
pub(super) fn estimate(
    events: &[Event],
    draw: Draw,
    effort: Effort,
    (seed, block): (u64, u64),
    control: &Control,
) -> Result<(Estimate, u64)> {
    let (mut parts, mut points) = (Vec::new(), 0);
    for (index, event) in (0..).zip(events) {
        let (part, count) =
            estimate_one(event, draw, effort, (seed, block | index << 32), control)?;
        parts.extend(part.log_value.is_finite().then_some(part));
        points += count;
    }
    let log_value = parts
        .iter()
        .map(|x| x.log_value)
        .fold(f64::NEG_INFINITY, log_add);
    let share = |x: &Estimate| x.relative_variance * libm::exp(2.0 * (x.log_value - log_value));
    let estimate = Estimate {
        log_value,
        relative_variance: parts.iter().map(share).sum(),
    };
    Ok((estimate, points))
}
