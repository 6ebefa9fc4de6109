//! Restrictions as explicit functions of the rotation, at any given reduced form.

use super::margin::Margin::{self, Binary, Constant, Leaf, Max, Min};
use crate::restrictions::{Importance, Measure, Operator, Quantity, Rank, zeros_by_shock};
use crate::sampler::split_into_tests;
use crate::structure::{Structure, simplified};
use crate::tape::{Machine, Program};
use crate::{Condition, Data, Draws};

/// A fraction with more terms stays a quotient, since nested ones multiply out to very many.
const LARGEST_FRACTION: usize = 64;

/// A measure of a shock.
#[derive(Clone, Copy)]
pub(super) struct Reading {
    pub shock: usize,
    pub measure: Measure,
    /// Where its loadings begin.
    pub start: usize,
}

pub(super) struct System {
    pub n: usize,
    /// The leaves of the margins. The first `zeros` of them are held at zero.
    pub leaves: Vec<Reading>,
    pub zeros: usize,
    /// The other restrictions.
    pub tests: Vec<Margin>,
    /// The margin of a statement about the solutions.
    pub statement: Margin,
    /// From B and a factor of Sigma to the loadings of the leaves.
    program: Program,
}

impl System {
    pub fn new(data: Data, restrictions: &[Condition], statement: Option<&Condition>) -> Self {
        let (n, conditions) = (data.shape.variables, split_into_tests(restrictions).1);
        let (mut writer, mut margin) = Writer::read(n, &conditions, statement, true);
        if writer.pools > 1 || writer.leaves.iter().any(|leaf| (1..n).contains(&leaf.0)) {
            (writer, margin) = Writer::read(n, &conditions, statement, false);
        }

        let (mut structure, mut values) = (Structure::given(data), Vec::new());
        let (mut leaves, mut known) = (Vec::new(), Vec::new());
        for (shock, measure) in writer.leaves {
            let key = (shock == n, measure);
            if !known.iter().any(|(other, _)| *other == key) {
                known.push((key, values.len()));
                let own = structure.loadings(measure);
                values.extend(if key.0 {
                    structure.of_the_others(own)
                } else {
                    own
                });
            }
            let start = known
                .iter()
                .find(|(other, _)| *other == key)
                .expect("it is known")
                .1;
            leaves.push(Reading {
                shock: shock % n,
                measure,
                start,
            });
        }
        let outputs = structure.graph.nodes(&values);
        writer.positive.retain(|test| *test != Constant(1.0));
        Self {
            n,
            leaves,
            zeros: writer.zeros,
            tests: writer.positive,
            statement: margin,
            program: Program::straight(&structure.graph, &outputs),
        }
    }

    /// Whether the zeros leave nothing free but signs.
    pub fn is_point(&self) -> bool {
        self.zeros == self.n * (self.n - 1) / 2
    }

    pub fn machine(&self) -> Machine<'_> {
        Machine::new(&self.program)
    }
}

/// Sets the lanes of a system's machine to some reduced forms. Its outputs are then their loadings.
pub(super) fn load(machine: &mut Machine, reduced_forms: Draws, first: usize, count: usize) {
    machine.load(|index, lanes| reduced_forms.gather(index, first, &mut lanes[..count]));
}

struct Writer {
    n: usize,
    /// Shock number `n` stands for the sum over all shocks but the first.
    leaves: Vec<(usize, Measure)>,
    zeros: usize,
    /// What the restrictions make positive.
    positive: Vec<Margin>,
    /// Whether the first shock's rivals may be pooled, and how often they were.
    may_pool: bool,
    pools: usize,
}

impl Writer {
    /// Also returns the margin of the statement.
    fn read(
        n: usize,
        conditions: &[&Condition],
        statement: Option<&Condition>,
        may_pool: bool,
    ) -> (Self, Margin) {
        let held = zeros_by_shock(conditions.iter().copied()).into_iter();
        let leaves: Vec<_> = held
            .flat_map(|(shock, measures)| measures.into_iter().map(move |m| (shock, m)))
            .collect();
        let mut writer = Self {
            n,
            zeros: leaves.len(),
            leaves,
            positive: Vec::new(),
            may_pool,
            pools: 0,
        };
        // The first reading finds the signs that spare the second its cases.
        for _ in 0..2 {
            writer.pools = 0;
            let margins: Vec<_> = conditions.iter().map(|c| writer.margin(c)).collect();
            writer.positive = Min(margins).conjuncts();
        }
        // A statement is also negated, and then the least favourable columns count.
        writer.may_pool = false;
        let statement = statement.map_or(Constant(1.0), |c| writer.margin(c));
        (writer, statement)
    }

    fn leaf(&mut self, shock: usize, measure: Measure) -> Margin {
        let known = self.leaves.iter().position(|x| *x == (shock, measure));
        match known {
            Some(leaf) if leaf < self.zeros => Constant(0.0),
            Some(leaf) => Leaf(leaf),
            None => {
                self.leaves.push((shock, measure));
                Leaf(self.leaves.len() - 1)
            }
        }
    }

    fn margin(&mut self, condition: &Condition) -> Margin {
        match &simplified(condition) {
            Condition::Greater {
                left,
                right,
                strict,
            } => {
                let sides = (self.fraction(left), self.fraction(right));
                match self.sign_of(combine(Operator::Subtract, sides.0, sides.1)) {
                    Constant(x) if x > 0.0 || (x == 0.0 && !strict) => Constant(1.0),
                    Constant(_) => Constant(-1.0),
                    margin if *strict => margin,
                    margin => margin.weakened(),
                }
            }
            // A zero that is not imposed holds in no part of the set that has any volume.
            Condition::Zero { shock, measure } => match self.leaf(*shock, *measure) {
                Constant(_) => Constant(1.0),
                _ => Constant(-1.0),
            },
            Condition::Importance(importance) => self.importance(importance),
            Condition::All(parts) if parts.is_empty() => Constant(1.0),
            Condition::All(parts) => Min(parts.iter().map(|c| self.margin(c)).collect()),
            Condition::Any(parts) => Max(parts.iter().map(|c| self.margin(c)).collect()),
        }
    }

    fn importance(&mut self, importance: &Importance) -> Margin {
        let (variable, window) = (importance.variable, importance.window);
        let part = Measure::Contribution { variable, window };
        let rivals = match importance.rank {
            Rank::Overwhelming => Some(1.0),
            Rank::MostImportant => Some((self.n - 1) as f64),
            Rank::LeastImportant | Rank::Negligible => None,
        };
        // If nothing else reads the other columns, they can be turned until their contributions are
        // equal, which is when they compete least. The first column alone then decides.
        if let Some(rivals) = rivals.filter(|_| self.may_pool && importance.shock == 0) {
            self.pools += 1;
            let (own, rest) = (self.leaf(0, part).abs(), self.leaf(self.n, part).abs());
            return Margin::sum([(1.0, own), (-1.0 / rivals, rest)]);
        }
        let mut others: Vec<_> = (0..self.n).map(|s| self.leaf(s, part).abs()).collect();
        let own = others.remove(importance.shock);
        let sign = match importance.rank {
            Rank::MostImportant | Rank::Overwhelming => 1.0,
            Rank::LeastImportant | Rank::Negligible => -1.0,
        };
        let against = |others: &[Margin]| {
            let terms = others.iter().map(|other| (-sign, other.clone()));
            Margin::sum(terms.chain([(sign, own.clone())]))
        };
        match importance.rank {
            Rank::Overwhelming | Rank::Negligible => against(&others),
            Rank::MostImportant | Rank::LeastImportant => {
                Min(others.chunks(1).map(against).collect())
            }
        }
    }

    /// A numerator and a denominator.
    fn fraction(&mut self, quantity: &Quantity) -> [Margin; 2] {
        match quantity {
            Quantity::Constant(value) => [Constant(*value), Constant(1.0)],
            Quantity::Parameter(_) => unreachable!("only omega reads a table of parameters"),
            Quantity::Measure { shock, measure } => [self.leaf(*shock, *measure), Constant(1.0)],
            Quantity::Abs(inner) => self.fraction(inner).map(Margin::abs),
            Quantity::Binary(operator, a, b) => {
                combine(*operator, self.fraction(a), self.fraction(b))
            }
        }
    }

    /// A margin with the sign of a fraction, and none of its poles.
    fn sign_of(&self, [above, below]: [Margin; 2]) -> Margin {
        let is_positive = |x: &Margin| [x, &x.weakened()].iter().any(|x| self.positive.contains(x));
        let negated = [above.negated(), below.negated()];
        match below {
            Constant(_) | Margin::Abs(_) => above,
            _ if is_positive(&below) => above,
            _ if is_positive(&negated[1]) => above.negated(),
            _ => Max(vec![Min(vec![above, below]), Min(negated.to_vec())]),
        }
    }
}

/// A denominator that is a constant is one, unless it is zero.
fn combine(operator: Operator, [a, b]: [Margin; 2], [c, d]: [Margin; 2]) -> [Margin; 2] {
    let sign = if operator == Operator::Add { 1.0 } else { -1.0 };
    let [above, below] = match operator {
        Operator::Multiply => [a.times(c), b.times(d)],
        Operator::Divide => [a.times(d), b.times(c)],
        _ if b == d => [Margin::sum([(1.0, a), (sign, c)]), b],
        _ => {
            let terms = [(1.0, a.times(d.clone())), (sign, c.times(b.clone()))];
            [Margin::sum(terms), b.times(d)]
        }
    };
    match below {
        Constant(0.0) => [above, below],
        Constant(value) => [Margin::sum([(1.0 / value, above)]), Constant(1.0)],
        _ if above.size() + below.size() > LARGEST_FRACTION => {
            let quotient = Binary(Operator::Divide, Box::new([above, below]));
            [quotient, Constant(1.0)]
        }
        _ => [above, below],
    }
}
