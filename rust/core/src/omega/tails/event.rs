//! A block's conditions, as a union of events in which thresholds and rankings must all hold.

use crate::omega::blocks::{Cell, cells};
use crate::omega::thresholds::Thresholds;
use crate::restrictions::{Condition, Importance, Quantity, Rank};

/// An `|` that would make more events than this is only checked.
const MOST_EVENTS: usize = 32;

pub(in crate::omega) struct Event {
    pub thresholds: Vec<Condition>,
    pub ranks: Vec<Importance>,
    /// What can only be checked, in each simulation.
    pub others: Vec<Condition>,
    /// All the events of the union, if there are several. They may overlap, so a point counts for
    /// one over the number of them that hold (Karp and Luby 1983).
    pub union: Vec<Condition>,
    pub cells: Vec<Cell>,
}

fn is_threshold(condition: &Condition, n: usize) -> bool {
    Thresholds::cutting(std::slice::from_ref(condition), n).is_some()
}

fn asks_only_signs(condition: &Condition) -> bool {
    use Quantity::{Constant, Measure};
    match condition {
        Condition::Greater { left, right, .. } => matches!(
            (left, right),
            (Measure { .. }, Constant(0.0)) | (Constant(0.0), Measure { .. })
        ),
        Condition::All(parts) | Condition::Any(parts) => parts.iter().all(asks_only_signs),
        Condition::Importance(_) | Condition::Zero { .. } => false,
    }
}

/// Lists of conditions, such that `conditions` all hold where those of some list do.
fn alternatives(conditions: &[Condition], n: usize) -> Vec<Vec<Condition>> {
    let mut lists = vec![Vec::new()];
    for condition in conditions.iter().flat_map(Condition::conjuncts) {
        let mut endings = Vec::new();
        if let Condition::Any(parts) = condition
            && !is_threshold(condition, n)
        {
            endings.extend(parts.chunks(1).flat_map(|part| alternatives(part, n)));
        }
        if endings.is_empty() || lists.len() * endings.len() > MOST_EVENTS {
            endings = vec![vec![condition.clone()]];
        }
        let joined = lists
            .iter()
            .flat_map(|list| endings.iter().map(|end| [&list[..], end].concat()));
        lists = joined.collect();
    }
    lists
}

impl Event {
    /// None unless some threshold asks for more than a sign.
    pub fn union_of(conditions: &[Condition], n: usize) -> Option<Vec<Self>> {
        let mut cells: Vec<_> = conditions.iter().flat_map(|c| cells(c, n)).collect();
        cells.sort_unstable();
        cells.dedup();
        let lists = alternatives(conditions, n);
        let union = lists.iter().filter(|_| lists.len() > 1).cloned();
        let union: Vec<_> = union.map(Condition::All).collect();
        let sort = |list: Vec<Condition>| {
            let (mut thresholds, mut ranks, mut others) = (Vec::new(), Vec::new(), Vec::new());
            for condition in list {
                match condition {
                    Condition::Importance(importance) => ranks.push(importance),
                    _ if is_threshold(&condition, n) => thresholds.push(condition),
                    _ => others.push(condition),
                }
            }
            // Beside a large shock, a low rank is the least likely to hold by chance.
            ranks.sort_by_key(|x| matches!(x.rank, Rank::MostImportant | Rank::Overwhelming));
            // This always holds, but it tells the region what the count of events reads.
            others.extend((!union.is_empty()).then(|| Condition::Any(union.clone())));
            Self {
                thresholds,
                ranks,
                others,
                union: union.clone(),
                cells: cells.clone(),
            }
        };
        let events: Vec<_> = lists.into_iter().map(sort).collect();
        let is_plain = events
            .iter()
            .flat_map(|x| &x.thresholds)
            .all(asks_only_signs);
        (!is_plain).then_some(events)
    }
}
