//! The arithmetic from the rows to the margins of the restrictions, and its derivatives.

use crate::restrictions::Rank;
use crate::simd::octet::{ONE, Octet, ZERO};

/// Each works on registers.
#[derive(Clone)]
pub(super) enum Operation {
    /// Registers with their weights, and a constant.
    Affine(Vec<(usize, f64)>, f64),
    /// A sum of products.
    Dot(Vec<[usize; 2]>),
    Divide([usize; 2]),
    Abs(usize),
    Sqrt(usize),
    Min([usize; 2]),
    Max([usize; 2]),
    /// By how much a shock has its rank. The rows of responses and of shocks come in pairs.
    Rank(Rank, usize, Vec<[usize; 2]>),
}

#[inline(always)]
fn contribution(rows: &[[usize; 2]], shock: usize, values: &[Octet]) -> Octet {
    let mut sum = ZERO;
    for [response, size] in rows {
        sum.add_product(values[response + shock], values[size + shock]);
    }
    sum
}

/// The shock's absolute contribution, and what it is compared with.
#[inline(always)]
fn compared(
    rank: Rank,
    shock: usize,
    rows: &[[usize; 2]],
    n: usize,
    values: &[Octet],
) -> [Octet; 2] {
    let mut rivals = Octet::splat(if rank == Rank::LeastImportant {
        f64::INFINITY
    } else {
        0.0
    });
    macro_rules! fold {
        ($size:ident => $next:expr) => {
            if let [[response, size]] = *rows {
                let (responses, sizes) = (&values[response..][..n], &values[size..][..n]);
                for other in (0..n).filter(|other| *other != shock) {
                    let $size = (responses[other] * sizes[other]).abs();
                    rivals = $next;
                }
            } else {
                for other in (0..n).filter(|other| *other != shock) {
                    let $size = contribution(rows, other, values).abs();
                    rivals = $next;
                }
            }
        };
    }
    match rank {
        Rank::MostImportant => fold!(size => size.at_least(rivals)),
        Rank::LeastImportant => fold!(size => size.at_most(rivals)),
        Rank::Overwhelming | Rank::Negligible => fold!(size => size + rivals),
    }
    [contribution(rows, shock, values).abs(), rivals]
}

impl Operation {
    #[inline(always)]
    pub fn value(&self, n: usize, values: &[Octet]) -> Octet {
        match self {
            Self::Affine(terms, constant) => {
                let mut sum = Octet::splat(*constant);
                for (register, weight) in terms {
                    sum.add_product(*weight, values[*register]);
                }
                sum
            }
            Self::Dot(pairs) => contribution(pairs, 0, values),
            Self::Divide([a, b]) => values[*a] / values[*b],
            Self::Abs(a) => values[*a].abs(),
            Self::Sqrt(a) => values[*a].sqrt(),
            Self::Min([a, b]) => values[*a].at_most(values[*b]),
            Self::Max([a, b]) => values[*a].at_least(values[*b]),
            Self::Rank(rank, shock, rows) => {
                let [size, rivals] = compared(*rank, *shock, rows, n, values);
                if rank.is_largest() {
                    size - rivals
                } else {
                    rivals - size
                }
            }
        }
    }

    /// Adds to the adjoints of its operands, given the register of its own value.
    #[inline(always)]
    pub fn pull_back(&self, register: usize, n: usize, values: &[Octet], adjoints: &mut [Octet]) {
        let (slope, value) = (adjoints[register], values[register]);
        match self {
            Self::Affine(terms, _) => {
                for (register, weight) in terms {
                    adjoints[*register].add_product(*weight, slope);
                }
            }
            Self::Dot(pairs) => spread(pairs, 0, slope, values, adjoints),
            Self::Divide([a, b]) => {
                let share = slope / values[*b];
                adjoints[*a] += share;
                adjoints[*b] += -share * value;
            }
            Self::Abs(a) => adjoints[*a] += slope.turned_by(values[*a]),
            Self::Sqrt(a) => adjoints[*a] += slope / (value * 2.0),
            Self::Min([a, b]) | Self::Max([a, b]) => {
                let [if_less, if_not] = if matches!(self, Self::Min(_)) {
                    [a, b]
                } else {
                    [b, a]
                };
                adjoints[*if_less] += values[*a].if_below(values[*b], slope, ZERO);
                adjoints[*if_not] += values[*a].if_below(values[*b], ZERO, slope);
            }
            Self::Rank(rank, shock, rows) => {
                let rivals = compared(*rank, *shock, rows, n, values)[1];
                let slope = if rank.is_largest() { slope } else { -slope };
                for other in 0..n {
                    let part = contribution(rows, other, values);
                    let share = match rank {
                        _ if other == *shock => ONE,
                        Rank::MostImportant => part.abs().if_below(rivals, ZERO, -ONE),
                        Rank::LeastImportant => rivals.if_below(part.abs(), ZERO, -ONE),
                        Rank::Overwhelming | Rank::Negligible => -ONE,
                    };
                    spread(
                        rows,
                        other,
                        (slope * share).turned_by(part),
                        values,
                        adjoints,
                    );
                }
            }
        }
    }

    /// About how many vector instructions it takes.
    pub fn cost(&self, n: usize) -> usize {
        4 + match self {
            Self::Affine(terms, _) => terms.len(),
            Self::Dot(pairs) => 2 * pairs.len(),
            Self::Rank(_, _, rows) => 3 * n * rows.len(),
            Self::Divide(_) | Self::Sqrt(_) => 8,
            Self::Abs(_) | Self::Min(_) | Self::Max(_) => 1,
        }
    }
}

#[inline(always)]
fn spread(
    rows: &[[usize; 2]],
    shock: usize,
    slope: Octet,
    values: &[Octet],
    adjoints: &mut [Octet],
) {
    for [a, b] in rows {
        adjoints[a + shock].add_product(slope, values[b + shock]);
        adjoints[b + shock].add_product(slope, values[a + shock]);
    }
}
