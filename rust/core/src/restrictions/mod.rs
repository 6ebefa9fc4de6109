//! Restrictions as expression trees over shocks, variables and periods that are given by position.

mod decode;
mod properties;

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

pub use decode::{decode, operations};
pub(crate) use properties::Form;

/// The periods from `start` to `end`, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Window {
    pub start: usize,
    pub end: usize,
}

impl Window {
    pub(crate) fn single(period: usize) -> Self {
        Self {
            start: period,
            end: period,
        }
    }

    pub(crate) fn periods(self) -> std::ops::RangeInclusive<usize> {
        self.start..=self.end
    }

    pub(crate) fn length(self) -> usize {
        self.end - self.start + 1
    }
}

/// Something that can be measured about one shock.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Measure {
    Response {
        variable: usize,
        horizon: usize,
    },
    CumulativeResponse {
        variable: usize,
        horizon: usize,
    },
    /// The response summed over all horizons.
    LongRun {
        variable: usize,
    },
    /// The correlation with an outside series.
    Correlation {
        series: usize,
    },
    /// The numerator of that correlation.
    Covariance {
        series: usize,
    },
    /// An entry of A0 (lag 0) or of A+, in the shock's column.
    Coefficient {
        variable: usize,
        lag: usize,
    },
    /// The sum of the shock over a window.
    Total(Window),
    /// The shock's part in the variable's unexpected change over a window (H in the paper).
    Contribution {
        variable: usize,
        window: Window,
    },
    VarianceShare {
        variable: usize,
        horizon: usize,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
}

impl Operator {
    pub(crate) fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Quantity {
    Constant(f64),
    /// A column of a table that holds a value for each draw.
    Parameter(usize),
    Measure {
        shock: usize,
        measure: Measure,
    },
    Abs(Box<Quantity>),
    Binary(Operator, Box<Quantity>, Box<Quantity>),
}

/// How a shock's absolute contribution compares with those of the other shocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rank {
    /// Type A: larger than each.
    MostImportant,
    /// Type A: smaller than each.
    LeastImportant,
    /// Type B: larger than their sum.
    Overwhelming,
    /// Type B: smaller than their sum.
    Negligible,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Importance {
    pub rank: Rank,
    pub shock: usize,
    pub variable: usize,
    pub window: Window,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Condition {
    Greater {
        left: Quantity,
        right: Quantity,
        strict: bool,
    },
    /// A linear measure is zero. It may not stand inside `Any`.
    Zero {
        shock: usize,
        measure: Measure,
    },
    Importance(Importance),
    All(Vec<Condition>),
    Any(Vec<Condition>),
}

/// A change to the shock of a measure or a rank, and to its window if it has one.
type Move<'a> = &'a dyn Fn(&mut usize, Option<&mut Window>);

impl Quantity {
    fn apply(&mut self, change: Move) {
        match self {
            Self::Constant(_) | Self::Parameter(_) => {}
            Self::Measure { shock, measure } => change(shock, measure.window_mut()),
            Self::Abs(inner) => inner.apply(change),
            Self::Binary(_, a, b) => [a, b].into_iter().for_each(|x| x.apply(change)),
        }
    }

    /// Every measure in the expression, with its shock.
    pub(crate) fn measures(&self) -> Vec<(usize, Measure)> {
        match self {
            Self::Constant(_) | Self::Parameter(_) => Vec::new(),
            Self::Measure { shock, measure } => vec![(*shock, *measure)],
            Self::Abs(inner) => inner.measures(),
            Self::Binary(_, a, b) => [a.measures(), b.measures()].concat(),
        }
    }
}

impl Condition {
    /// The same condition, `shift` periods earlier.
    pub(crate) fn earlier(&self, shift: usize) -> Self {
        self.moved(&|_, window| {
            if let Some(window) = window {
                (window.start, window.end) = (window.start - shift, window.end - shift);
            }
        })
    }

    /// The same inequality on one shock, said of another.
    pub(crate) fn about(&self, shock: usize) -> Self {
        self.moved(&|subject, _| *subject = shock)
    }

    pub(crate) fn is_zero(&self) -> bool {
        match self {
            Self::Zero { .. } => true,
            Self::Greater { .. } | Self::Importance(_) | Self::All(_) | Self::Any(_) => false,
        }
    }

    fn moved(&self, change: Move) -> Self {
        let mut moved = self.clone();
        match &mut moved {
            Self::Greater { left, right, .. } => {
                left.apply(change);
                right.apply(change);
            }
            Self::Importance(rank) => change(&mut rank.shock, Some(&mut rank.window)),
            Self::Zero { .. } => {}
            Self::All(parts) | Self::Any(parts) => {
                parts.iter_mut().for_each(|x| *x = x.moved(change))
            }
        }
        moved
    }

    /// The conditions that must all hold for this one to hold.
    pub(crate) fn conjuncts(&self) -> Vec<&Self> {
        match self {
            Self::All(parts) => parts.iter().flat_map(Self::conjuncts).collect(),
            Self::Greater { .. } | Self::Zero { .. } | Self::Importance(_) | Self::Any(_) => {
                vec![self]
            }
        }
    }

    /// Every measure that the condition reads in a model of `n` shocks, with its shock.
    pub(crate) fn measures(&self, n: usize) -> Vec<(usize, Measure)> {
        match self {
            Self::Greater { left, right, .. } => [left.measures(), right.measures()].concat(),
            Self::Zero { shock, measure } => vec![(*shock, *measure)],
            Self::Importance(importance) => {
                let others = (0..n).filter(|shock| *shock != importance.shock);
                let measure = Measure::Contribution {
                    variable: importance.variable,
                    window: importance.window,
                };
                let shocks = [importance.shock].into_iter().chain(others);
                shocks.map(|shock| (shock, measure)).collect()
            }
            Self::All(parts) | Self::Any(parts) => {
                parts.iter().flat_map(|part| part.measures(n)).collect()
            }
        }
    }
}

/// The shocks that have zeros, with their measures, in the order in which their columns are drawn:
/// most zeros first, and then by the zeros themselves, so that the shocks' own order plays no part.
pub(crate) fn zeros_by_shock<'a>(
    conditions: impl IntoIterator<Item = &'a Condition>,
) -> Vec<(usize, Vec<Measure>)> {
    let mut zeros = BTreeMap::<usize, BTreeSet<Measure>>::new();
    for condition in conditions {
        if let Condition::Zero { shock, measure } = condition {
            zeros.entry(*shock).or_default().insert(*measure);
        }
    }
    let mut zeros: Vec<_> = zeros
        .into_iter()
        .map(|(s, set)| (s, Vec::from_iter(set)))
        .collect();
    zeros.sort_by_cached_key(|(_, measures)| (Reverse(measures.len()), measures.clone()));
    zeros
}
