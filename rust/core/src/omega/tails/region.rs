//! The shocks that meet a block's conditions, as a union of disjoint convex cases.
//!
//! Every sum of shocks and every contribution is a multiple of a standard normal *axis*. A case
//! holds each axis within an interval. That settles the thresholds, and the signs of the ranked
//! contributions, so that each ranking is a set of linear inequalities.

use super::event::Event;
use crate::linalg::{dot, normalize};
use crate::omega::Draw;
use crate::omega::blocks::{Cell, cells_of};
use crate::omega::normal::Interval;
use crate::omega::thresholds::Thresholds;
use crate::restrictions::{Condition, Importance, Measure, Rank};

/// Each case costs a simulation of its own, so further rankings first get only this many.
pub(super) const FEW_CASES: usize = 8;
pub(super) const MOST_CASES: usize = 4096;

pub(super) struct Axis {
    pub shock: usize,
    /// `(cell)`, of length one.
    pub direction: Vec<f64>,
}

/// A measure, as `scale` times an axis.
#[derive(Clone, Copy)]
pub(super) struct Term {
    pub axis: usize,
    pub scale: f64,
}

pub(super) struct Ranking {
    pub rank: Rank,
    pub subject: Term,
    /// From the smallest scale to the largest. No scale of a ranking is negative.
    pub rivals: Vec<Term>,
}

#[derive(Clone)]
pub(super) struct Case {
    /// How many mirror images it stands for.
    pub copies: f64,
    /// `(axis)`.
    pub intervals: Vec<Interval>,
}

impl Case {
    fn within(mut self, axis: usize, interval: Interval) -> Option<Self> {
        self.intervals[axis] = self.intervals[axis].meet(interval)?;
        Some(self)
    }
}

fn reads_sign(condition: &Condition, shock: usize, n: usize) -> bool {
    match condition {
        Condition::Importance(_) => false,
        Condition::All(parts) | Condition::Any(parts) => {
            parts.iter().any(|x| reads_sign(x, shock, n))
        }
        _ => condition.measures(n).iter().any(|read| read.0 == shock),
    }
}

pub(super) struct Region {
    /// Those of the thresholds come first.
    pub axes: Vec<Axis>,
    pub cases: Vec<Case>,
    pub rankings: Vec<Ranking>,
    /// What the cases and the rankings leave to be checked in each simulation.
    pub checked: Vec<Condition>,
    terms: Vec<((usize, Measure), Term)>,
}

impl Region {
    /// A ranking after the first is only checked, if it would make more than `most_cases`.
    pub fn new(event: &Event, draw: Draw, most_cases: usize) -> Self {
        let n = draw.variables;
        let mut region = Self {
            axes: Vec::new(),
            cases: Vec::new(),
            rankings: Vec::new(),
            checked: event.others.clone(),
            terms: Vec::new(),
        };
        let ranks = Vec::from_iter(event.ranks.iter().map(|x| Condition::Importance(*x)));
        for condition in event.thresholds.iter().chain(&ranks).chain(&event.others) {
            let mut measures = condition.measures(n);
            if let Condition::Importance(_) = condition {
                // The largest rival comes last, where a sum that is bounded has the most slack.
                measures[1..].sort_by(|a, b| draw.scale(a.0, a.1).total_cmp(&draw.scale(b.0, b.1)));
            }
            for key in measures {
                region.register(key, &event.cells, draw);
            }
        }
        region.cases.push(Case {
            copies: 1.0,
            intervals: vec![Interval::ALL; region.axes.len()],
        });
        for threshold in &event.thresholds {
            region.cut(threshold, draw);
        }
        for importance in &event.ranks {
            let is_first = region.rankings.is_empty();
            region.rank(
                *importance,
                n,
                if is_first { MOST_CASES } else { most_cases },
            );
        }
        region
    }

    pub fn term(&self, key: (usize, Measure)) -> Term {
        let known = self.terms.iter().find(|known| known.0 == key);
        known.expect("every measure of the event has an axis").1
    }

    fn register(&mut self, key: (usize, Measure), cells: &[Cell], draw: Draw) {
        if self.terms.iter().any(|known| known.0 == key) {
            return;
        }
        let (shock, measure) = key;
        let size = draw.scale(shock, measure);
        let loadings: Vec<_> = match measure {
            Measure::Contribution { variable, window } if size > 0.0 => {
                let loadings = draw.loadings(shock, variable, window);
                loadings.map(|x| x / size).collect()
            }
            // Any direction will do for a contribution that is always zero.
            _ => cells_of(shock, measure).map(|_| 1.0).collect(),
        };
        let mut direction = vec![0.0; cells.len()];
        for (cell, loading) in cells_of(shock, measure).zip(loadings) {
            direction[cells.partition_point(|other| *other < cell)] = loading;
        }
        normalize(&mut direction);
        let cosine = |axis: &Axis| dot(&axis.direction, &direction);
        let parallel = self.axes.iter().position(|x| cosine(x).abs() > 1.0 - 1e-14);
        let term = Term {
            axis: parallel.unwrap_or(self.axes.len()),
            scale: parallel.map_or(size, |axis| size.copysign(cosine(&self.axes[axis]))),
        };
        if parallel.is_none() {
            self.axes.push(Axis { shock, direction });
        }
        self.terms.push((key, term));
    }

    fn cut(&mut self, threshold: &Condition, draw: Draw) {
        let thresholds = Thresholds::cutting(std::slice::from_ref(threshold), draw.variables);
        let thresholds = thresholds.expect("the event has sorted its conditions");
        let boxes = thresholds.boxes(draw);
        if self.cases.len() * boxes.len() > MOST_CASES {
            return self.checked.push(threshold.clone());
        }
        let terms: Vec<_> = thresholds.keys().map(|key| self.term(key)).collect();
        let narrow = |case: Case, (term, side): (&Term, &Interval)| {
            case.within(
                term.axis,
                if term.scale < 0.0 {
                    side.negated()
                } else {
                    *side
                },
            )
        };
        let mut cases = Vec::new();
        for case in &self.cases {
            for sides in &boxes {
                cases.extend(terms.iter().zip(sides).try_fold(case.clone(), narrow));
            }
        }
        self.cases = cases;
    }

    fn rank(&mut self, importance: Importance, n: usize, most_cases: usize) {
        let condition = Condition::Importance(importance);
        let unsigned = |term: Term| Term {
            scale: term.scale.abs(),
            ..term
        };
        let measures = condition.measures(n).into_iter();
        let mut terms: Vec<_> = measures.map(|key| unsigned(self.term(key))).collect();
        let mut cases = self.cases.clone();
        for term in &terms {
            let halves = |case: Case| {
                let sides = [Interval::POSITIVE, Interval::POSITIVE.negated()];
                sides.map(|side| case.clone().within(term.axis, side))
            };
            cases = cases.into_iter().flat_map(halves).flatten().collect();
            if self.rankings.is_empty() {
                cases = self.folded(cases, term.axis, n);
            }
            if cases.len() > most_cases.max(self.cases.len()) {
                return self.checked.push(condition);
            }
        }
        let subject = terms.remove(0);
        terms.sort_by(|a, b| a.scale.total_cmp(&b.scale));
        self.cases = cases;
        self.rankings.push(Ranking {
            rank: importance.rank,
            subject,
            rivals: terms,
        });
    }

    /// Negates a shock in the cases where this axis of it is negative, and merges those that are
    /// then the same. No ranking can tell, but another condition might.
    fn folded(&self, cases: Vec<Case>, axis: usize, n: usize) -> Vec<Case> {
        let shock = self.axes[axis].shock;
        if self.checked.iter().any(|x| reads_sign(x, shock, n)) {
            return cases;
        }
        let mut merged: Vec<Case> = Vec::new();
        for mut case in cases {
            if case.intervals[axis].lower < 0.0 {
                let sides = case.intervals.iter_mut().zip(&self.axes);
                for (side, _) in sides.filter(|side| side.1.shock == shock) {
                    *side = side.negated();
                }
            }
            match merged.iter_mut().find(|x| x.intervals == case.intervals) {
                Some(twin) => twin.copies += case.copies,
                None => merged.push(case),
            }
        }
        merged
    }
}
