//! Omega as a product: restrictions that share no shock at any date are independent.

use std::collections::BTreeSet;

use super::given::Given;
use super::{Draw, OmegaInput};
use crate::Error;
use crate::restrictions::{Condition, Importance, Measure, Operator, Quantity, Rank};

/// One shock in one period: `(shock, period)`.
pub(super) type Cell = (usize, usize);

/// A condition, and the position of the restriction that it is part of.
type Part<'a> = (usize, &'a Condition);

pub(super) struct Block {
    pub conditions: Vec<Condition>,
    /// The thresholds that its simulated shocks are made to meet.
    pub given: Vec<Given>,
    /// How many blocks, at different dates, have these conditions.
    pub copies: usize,
    /// The restrictions behind the first of them.
    sources: Vec<usize>,
}

pub(super) fn cells_of(shock: usize, measure: Measure) -> impl Iterator<Item = Cell> {
    let periods = measure.window().into_iter().flat_map(|w| w.periods());
    periods.map(move |period| (shock, period))
}

pub(super) fn cells(condition: &Condition, n: usize) -> BTreeSet<Cell> {
    let measures = condition.measures(n).into_iter();
    measures.flat_map(|(s, m)| cells_of(s, m)).collect()
}

/// Whether a condition's verdict on given shocks depends on the draw.
pub(super) fn depends_on_draw(condition: &Condition) -> bool {
    fn varies(quantity: &Quantity) -> bool {
        match quantity {
            Quantity::Constant(_) => false,
            Quantity::Parameter(_) => true,
            Quantity::Measure { measure, .. } => !matches!(measure, Measure::Total(_)),
            Quantity::Abs(inner) => varies(inner),
            Quantity::Binary(_, a, b) => varies(a) || varies(b),
        }
    }
    match condition {
        Condition::Greater { left, right, .. } => varies(left) || varies(right),
        Condition::Importance(_) | Condition::Zero { .. } => true,
        Condition::All(parts) | Condition::Any(parts) => parts.iter().any(depends_on_draw),
    }
}

impl Block {
    /// Moves the conditions `shift` periods earlier.
    fn new(parts: &[Part], shift: usize) -> Self {
        let sources: BTreeSet<_> = parts.iter().map(|part| part.0).collect();
        Self {
            conditions: parts.iter().map(|part| part.1.earlier(shift)).collect(),
            given: Vec::new(),
            copies: 1,
            sources: sources.into_iter().collect(),
        }
    }

    /// The same block, for simulation given the thresholds that all draws share.
    pub fn conditioned(&self, draw: Draw) -> Self {
        let (given, conditions) = Given::split(&self.conditions, draw);
        Self {
            conditions,
            given,
            copies: self.copies,
            sources: self.sources.clone(),
        }
    }

    fn same_shape(&self, other: &Self) -> bool {
        let (these, those) = (&self.conditions, &other.conditions);
        let is_same = these.len() == those.len() && these.iter().all(|x| those.contains(x));
        is_same
            || self
                .ranked_event()
                .is_some_and(|event| other.ranked_event() == Some(event))
    }

    /// A rank with one threshold on a shock, whose direction makes no difference to omega.
    fn ranked_event(&self) -> Option<(Importance, &Quantity, f64)> {
        let ([
            Condition::Importance(rank),
            Condition::Greater { left, right, .. },
        ]
        | [
            Condition::Greater { left, right, .. },
            Condition::Importance(rank),
        ]) = &self.conditions[..]
        else {
            return None;
        };
        let (shock, bound) = match (left, right) {
            (shock, Quantity::Constant(bound)) => (shock, *bound),
            (Quantity::Constant(bound), shock) => (shock, -bound),
            _ => return None,
        };
        let is_shock = matches!(
            shock,
            Quantity::Measure {
                measure: Measure::Total(_),
                ..
            }
        );
        is_shock.then_some((*rank, shock, bound))
    }

    /// The draws that need an estimate of their own: all of them, or just the first.
    pub fn distinct_draws(&self, input: OmegaInput) -> usize {
        if self.conditions.iter().any(depends_on_draw) {
            input.draws
        } else {
            input.draws.min(1)
        }
    }

    pub fn zero(&self, draw: usize, simulations: u64) -> Error {
        Error::ZeroOmega {
            draw,
            conditions: self.sources.clone(),
            simulations,
        }
    }
}

/// The same restriction, with the sign of a multiple of a shock read off the shock itself.
pub(super) fn without_factors(condition: &Condition) -> Condition {
    use Operator::{Divide, Multiply, Subtract};
    use Quantity::{Binary, Constant};
    let (mut quantity, mut is_positive) = match condition {
        Condition::All(parts) => {
            return Condition::All(parts.iter().map(without_factors).collect());
        }
        Condition::Greater {
            left,
            right: Constant(0.0),
            ..
        } => (left, true),
        Condition::Greater {
            left: Constant(0.0),
            right,
            ..
        } => (right, false),
        _ => return condition.clone(),
    };
    while let Binary(operator, a, b) = quantity {
        let (factor, inner) = match (operator, &**a, &**b) {
            (Multiply, Constant(c), x) | (Multiply | Divide, x, Constant(c)) if *c != 0.0 => {
                (*c, x)
            }
            (Subtract, Constant(0.0), x) => (-1.0, x),
            _ => break,
        };
        (quantity, is_positive) = (inner, is_positive == (factor > 0.0));
    }
    if !matches!(
        quantity,
        Quantity::Measure {
            measure: Measure::Total(_),
            ..
        }
    ) {
        return condition.clone();
    }
    let (mut left, mut right) = (quantity.clone(), Constant(0.0));
    if !is_positive {
        std::mem::swap(&mut left, &mut right);
    }
    // A sum of normal shocks is never exactly zero.
    let strict = true;
    Condition::Greater {
        left,
        right,
        strict,
    }
}

/// The conditions that must all hold, less those that repeat or follow from another.
fn distinct_parts(restrictions: &[Condition]) -> Vec<Part<'_>> {
    let mut parts: Vec<Part> = Vec::new();
    for (source, restriction) in restrictions.iter().enumerate() {
        for condition in restriction.conjuncts() {
            if parts.iter().all(|part| part.1 != condition) {
                parts.push((source, condition));
            }
        }
    }
    let all = parts.clone();
    parts.retain(|part| !all.iter().any(|other| implies(other.1, part.1)));
    parts
}

/// Whether one rank of a shock's contribution makes another, different one say nothing more.
fn implies(strong: &Condition, weak: &Condition) -> bool {
    let Condition::Importance(importance) = *strong else {
        return false;
    };
    let rank = match importance.rank {
        Rank::Overwhelming => Rank::MostImportant,
        Rank::LeastImportant => Rank::Negligible,
        Rank::MostImportant | Rank::Negligible => return false,
    };
    *weak == Condition::Importance(Importance { rank, ..importance })
}

/// All the restrictions as one block, if there are any.
pub(super) fn joint(restrictions: &[Condition]) -> Vec<Block> {
    let parts = distinct_parts(restrictions);
    Vec::from_iter((!parts.is_empty()).then(|| Block::new(&parts, 0)))
}

/// Omega is a half to the returned power, times the probabilities of the returned blocks.
pub(super) fn split(restrictions: &[Condition], n: usize) -> (usize, Vec<Block>) {
    let (mut halvings, mut blocks) = (0, Vec::<Block>::new());
    let mut waiting = components(distinct_parts(restrictions), n);
    while let Some((cells, mut parts)) = waiting.pop() {
        if let Some(sign) = (0..parts.len()).find(|i| halves(&parts, *i, n)) {
            parts.remove(sign);
            halvings += 1;
            waiting.extend(components(parts, n));
            continue;
        }
        let first = cells.iter().map(|cell| cell.1).min();
        let block = Block::new(&parts, first.unwrap_or(0));
        match blocks.iter_mut().find(|known| known.same_shape(&block)) {
            Some(known) => known.copies += 1,
            None => blocks.push(block),
        }
    }
    (halvings, blocks)
}

/// Groups the parts that are linked by shared cells. The first group comes last.
fn components(parts: Vec<Part<'_>>, n: usize) -> Vec<(BTreeSet<Cell>, Vec<Part<'_>>)> {
    let mut groups: Vec<(BTreeSet<Cell>, Vec<Part>)> = Vec::new();
    for part in parts.into_iter().rev() {
        let own = cells(part.1, n);
        let mut merged = (own.clone(), vec![part]);
        for (cells, parts) in groups.extract_if(.., |group| !group.0.is_disjoint(&own)) {
            merged.0.extend(cells);
            merged.1.extend(parts);
        }
        groups.push(merged);
    }
    groups
}

/// Whether a part is the sign of a shock whose sign no other part reads. Negating that shock in
/// all periods then pairs each outcome that passes with one that fails this part alone.
fn halves(parts: &[Part], index: usize, n: usize) -> bool {
    let Condition::Greater { left, right, .. } = parts[index].1 else {
        return false;
    };
    let (shock, measure) = match (left, right) {
        (Quantity::Measure { shock, measure }, Quantity::Constant(0.0))
        | (Quantity::Constant(0.0), Quantity::Measure { shock, measure }) => (shock, measure),
        _ => return false,
    };
    let blind = |(i, part): (usize, &Part)| {
        i == index
            || matches!(part.1, Condition::Importance(_))
            || part.1.measures(n).iter().all(|read| read.0 != *shock)
    };
    matches!(measure, Measure::Total(_)) && parts.iter().enumerate().all(blind)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::restrictions::Window;

    fn positive(shock: usize, period: usize) -> Condition {
        let measure = Measure::Total(Window::single(period));
        Condition::Greater {
            left: Quantity::Measure { shock, measure },
            right: Quantity::Constant(0.0),
            strict: true,
        }
    }

    fn important(start: usize, end: usize) -> Condition {
        Condition::Importance(Importance {
            rank: Rank::MostImportant,
            shock: 0,
            variable: 0,
            window: Window { start, end },
        })
    }

    #[test]
    fn events_of_one_shape_share_a_block() {
        let events = [3, 9, 40].map(|t| [positive(0, t), important(t, t), positive(0, t)]);
        let (halvings, blocks) = split(events.as_flattened(), 3);
        assert_eq!((halvings, blocks.len(), blocks[0].copies), (3, 1, 3));
        assert_eq!(blocks[0].conditions, [important(0, 0)]);
    }

    #[test]
    fn a_chain_of_overlapping_windows_is_one_block() {
        let (_, blocks) = split(&[important(0, 1), important(4, 5), important(1, 4)], 2);
        assert_eq!((blocks.len(), &blocks[0].sources), (1, &vec![0, 1, 2]));
    }

    #[test]
    fn two_signs_of_one_shock_stay_with_their_window() {
        let restrictions = [
            positive(0, 0),
            positive(0, 1),
            positive(1, 1),
            important(0, 1),
        ];
        let (halvings, blocks) = split(&restrictions, 2);
        assert_eq!((halvings, &blocks[0].sources), (1, &vec![0, 1, 3]));
    }
}
