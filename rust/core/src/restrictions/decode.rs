use std::collections::BTreeMap;

use super::{Condition, Importance, Measure, Operator, Quantity, Rank, Window};
use crate::{Error, Result};

#[derive(Clone, Copy)]
enum Operation {
    Constant,
    Parameter,
    /// From a row's `variable`, `first` and `last`.
    Measure(fn(usize, usize, usize) -> Measure),
    Abs,
    Binary(Operator),
    Greater {
        strict: bool,
    },
    Zero,
    Rank(Rank),
    Join(fn(Vec<Condition>) -> Condition),
}

/// The operations of compiled restrictions. An operation's code is its position here.
#[rustfmt::skip]
const OPERATIONS: &[(&str, Operation)] = {
    use {Measure as M, Operation as O};
    &[
        ("constant", O::Constant),
        ("parameter", O::Parameter),
        ("response", O::Measure(|variable, horizon, _| M::Response { variable, horizon })),
        ("cumulative_response", O::Measure(|variable, horizon, _| {
            M::CumulativeResponse { variable, horizon }
        })),
        ("coefficient", O::Measure(|variable, lag, _| M::Coefficient { variable, lag })),
        ("total", O::Measure(|_, start, end| M::Total(Window { start, end }))),
        ("contribution", O::Measure(|variable, start, end| {
            M::Contribution { variable, window: Window { start, end } }
        })),
        ("variance_share", O::Measure(|variable, horizon, _| {
            M::VarianceShare { variable, horizon }
        })),
        ("long_run", O::Measure(|variable, _, _| M::LongRun { variable })),
        ("correlation", O::Measure(|_, series, _| M::Correlation { series })),
        ("abs", O::Abs),
        ("+", O::Binary(Operator::Add)),
        ("-", O::Binary(Operator::Subtract)),
        ("*", O::Binary(Operator::Multiply)),
        ("/", O::Binary(Operator::Divide)),
        (">", O::Greater { strict: true }),
        (">=", O::Greater { strict: false }),
        ("==", O::Zero),
        ("most_important", O::Rank(Rank::MostImportant)),
        ("least_important", O::Rank(Rank::LeastImportant)),
        ("overwhelming", O::Rank(Rank::Overwhelming)),
        ("negligible", O::Rank(Rank::Negligible)),
        ("&", O::Join(Condition::All)),
        ("|", O::Join(Condition::Any)),
    ]
};

/// Each operation's name and properties, in the order of their codes.
pub fn operations() -> Vec<(&'static str, BTreeMap<&'static str, bool>)> {
    use Operation as O;
    let describe = |&(name, operation): &(_, O)| {
        let (measure, rank) = match operation {
            O::Measure(build) => (Some(build(0, 0, 0)), None),
            O::Rank(rank) => (None, Some(rank)),
            // These read a shock only through their operands.
            O::Constant | O::Parameter | O::Abs | O::Binary(_) => (None, None),
            O::Greater { .. } | O::Zero | O::Join(_) => (None, None),
        };
        let is_narrative = rank.is_some() || measure.and_then(Measure::window).is_some();
        let properties = [
            ("measure", measure.is_some()),
            ("odd", measure.is_some_and(Measure::is_odd)),
            ("linear", measure.is_some_and(Measure::is_linear)),
            ("response", measure.is_some_and(Measure::is_response)),
            ("can_be_zero", measure.is_some_and(Measure::can_be_zero)),
            ("narrative", is_narrative),
            ("rank", rank.is_some()),
            ("largest", rank.is_some_and(Rank::is_largest)),
        ];
        (name, properties.into())
    };
    OPERATIONS.iter().map(describe).collect()
}

/// Reads restrictions from postfix code, and returns those left on the stack.
///
/// `code` is `(row, 5)`: operation, shock, variable, first, last. `first` is a horizon, a lag, the
/// start of a window, a position in `constants`, a parameter's column, an outside series, or the
/// number of parts that `&` and `|` join. `last` is the end of a window.
pub fn decode(code: &[i64], constants: &[f64]) -> Result<Vec<Condition>> {
    let mut stacks = (Vec::new(), Vec::new());
    for (index, row) in code.chunks(5).enumerate() {
        step(row, constants, &mut stacks).ok_or_else(|| {
            Error::Invalid(format!(
                "row {index} of the compiled restrictions is malformed"
            ))
        })?;
    }
    Ok(stacks.1)
}

type Stacks = (Vec<Quantity>, Vec<Condition>);

fn step(row: &[i64], constants: &[f64], (quantities, conditions): &mut Stacks) -> Option<()> {
    let field = |i: usize| usize::try_from(*row.get(i)?).ok();
    let (shock, variable, first, end) = (field(1)?, field(2)?, field(3)?, field(4)?);
    let window = (first <= end).then_some(Window { start: first, end });
    match OPERATIONS.get(field(0)?)?.1 {
        Operation::Constant => quantities.push(Quantity::Constant(*constants.get(first)?)),
        Operation::Parameter => quantities.push(Quantity::Parameter(first)),
        Operation::Measure(build) => {
            let measure = build(variable, first, end);
            if measure.window().is_some() && window.is_none() {
                return None;
            }
            quantities.push(Quantity::Measure { shock, measure });
        }
        Operation::Abs => {
            let inner = quantities.pop()?;
            quantities.push(Quantity::Abs(Box::new(inner)));
        }
        Operation::Binary(operator) => {
            let (right, left) = (quantities.pop()?, quantities.pop()?);
            quantities.push(Quantity::Binary(operator, Box::new(left), Box::new(right)));
        }
        Operation::Greater { strict } => conditions.push(Condition::Greater {
            right: quantities.pop()?,
            left: quantities.pop()?,
            strict,
        }),
        Operation::Zero => match quantities.pop()? {
            Quantity::Measure { shock, measure } if measure.can_be_zero() => {
                conditions.push(Condition::Zero { shock, measure });
            }
            _ => return None,
        },
        Operation::Rank(rank) => conditions.push(Condition::Importance(Importance {
            rank,
            shock,
            variable,
            window: window?,
        })),
        Operation::Join(whole) => {
            let start = conditions.len().checked_sub(first).filter(|_| first > 0)?;
            let parts = conditions.split_off(start);
            conditions.push(whole(parts));
        }
    }
    Some(())
}
