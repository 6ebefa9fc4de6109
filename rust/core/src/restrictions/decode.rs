use super::{Condition, Importance, Measure, Operator, Quantity, Rank, Window};
use crate::{Error, Result};

/// The operations of compiled restrictions. An operation's code is its position here.
pub const OPCODES: [&str; 24] = [
    "constant",
    "parameter",
    "response",
    "cumulative_response",
    "coefficient",
    "total",
    "contribution",
    "variance_share",
    "long_run",
    "correlation",
    "abs",
    "+",
    "-",
    "*",
    "/",
    ">",
    ">=",
    "==",
    "most_important",
    "least_important",
    "overwhelming",
    "negligible",
    "&",
    "|",
];

/// Reads restrictions from postfix code, and returns those left on the stack.
///
/// `code` is `(row, 5)`: operation, shock, variable, first, last. `first` is a horizon, a lag, the
/// start of a window, a position in `constants`, a parameter's column, an outside series, or the
/// number of parts that `&` and `|` join. `last` is the end of a window.
pub fn decode(code: &[i64], constants: &[f64]) -> Result<Vec<Condition>> {
    let mut stacks = Stacks::default();
    for (index, row) in code.chunks(5).enumerate() {
        stacks.step(row, constants).ok_or_else(|| {
            Error::Invalid(format!(
                "row {index} of the compiled restrictions is malformed"
            ))
        })?;
    }
    Ok(stacks.conditions)
}

#[derive(Default)]
struct Stacks {
    quantities: Vec<Quantity>,
    conditions: Vec<Condition>,
}

impl Stacks {
    fn step(&mut self, row: &[i64], constants: &[f64]) -> Option<()> {
        let field = |i: usize| usize::try_from(*row.get(i)?).ok();
        let name = *OPCODES.get(field(0)?)?;
        let (shock, variable, first, end) = (field(1)?, field(2)?, field(3)?, field(4)?);
        let window = (first <= end).then_some(Window { start: first, end });
        let (horizon, lag) = (first, first);
        let of_shock = |measure| Quantity::Measure { shock, measure };
        let importance = |rank| {
            Some(Condition::Importance(Importance {
                rank,
                shock,
                variable,
                window: window?,
            }))
        };
        let condition = match name {
            ">" | ">=" => Some(Condition::Greater {
                right: self.quantities.pop()?,
                left: self.quantities.pop()?,
                strict: name == ">",
            }),
            "==" => match self.quantities.pop()? {
                Quantity::Measure { shock, measure } => Some(Condition::Zero { shock, measure }),
                _ => return None,
            },
            "most_important" => importance(Rank::MostImportant),
            "least_important" => importance(Rank::LeastImportant),
            "overwhelming" => importance(Rank::Overwhelming),
            "negligible" => importance(Rank::Negligible),
            "&" => Some(Condition::All(self.parts(first)?)),
            "|" => Some(Condition::Any(self.parts(first)?)),
            _ => None,
        };
        if let Some(condition) = condition {
            self.conditions.push(condition);
            return Some(());
        }
        let quantity = match name {
            "constant" => Quantity::Constant(*constants.get(first)?),
            "parameter" => Quantity::Parameter(first),
            "response" => of_shock(Measure::Response { variable, horizon }),
            "cumulative_response" => of_shock(Measure::CumulativeResponse { variable, horizon }),
            "coefficient" => of_shock(Measure::Coefficient { variable, lag }),
            "total" => of_shock(Measure::Total(window?)),
            "contribution" => of_shock(Measure::Contribution {
                variable,
                window: window?,
            }),
            "variance_share" => of_shock(Measure::VarianceShare { variable, horizon }),
            "long_run" => of_shock(Measure::LongRun { variable }),
            "correlation" => of_shock(Measure::Correlation { series: first }),
            "abs" => Quantity::Abs(Box::new(self.quantities.pop()?)),
            "+" => self.binary(Operator::Add)?,
            "-" => self.binary(Operator::Subtract)?,
            "*" => self.binary(Operator::Multiply)?,
            "/" => self.binary(Operator::Divide)?,
            _ => return None,
        };
        self.quantities.push(quantity);
        Some(())
    }

    fn binary(&mut self, operator: Operator) -> Option<Quantity> {
        let (right, left) = (self.quantities.pop()?, self.quantities.pop()?);
        Some(Quantity::Binary(operator, Box::new(left), Box::new(right)))
    }

    fn parts(&mut self, count: usize) -> Option<Vec<Condition>> {
        let start = self.conditions.len().checked_sub(count)?;
        (count > 0).then(|| self.conditions.split_off(start))
    }
}
