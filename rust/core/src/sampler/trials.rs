//! The short runs that choose and tune a strategy.
//!
//! They have a stream of their own and count work, not time, so the choice depends on the model alone.

use super::assignment::{Assigned, Assigner, MOST_SHOCKS};
use super::split_into_tests;
use super::strategy::{Head, Method, Strategy, Tuning, tests_of};
use crate::random::{Purpose, Stream};
use crate::structure::{Structure, column_order, column_tested_by, is_signed_on_impact};
use crate::tape::{Cost, Graph, LANES, Machine, Node, Program, Step};
use crate::{Condition, Control, Data, Error, NormalInverseWishart, Result};

/// Rejection gives equal weights, and is kept unless a draw would take this many times the cycles
/// of another method, and `ALLOWANCE` more.
const PREFERENCE: f64 = 4.0;
const ALLOWANCE: f64 = 3e4;
/// The allowance where nothing else rejects or weights a draw: a thousand still take no time.
const SOLE_ALLOWANCE: f64 = 4e5;
/// A trial doubles until it has this many survivors, or has taken this many cycles.
const SURVIVORS: usize = 100;
const TRIAL_COST: f64 = 1e8;
/// A stage is tuned by guesswork if it takes more cycles than this to bring a vector to it.
const ARRIVAL_COST: f64 = 2e9;
/// The trials in which the tries of a stage may settle.
const ROUNDS: usize = 3;
/// The cycles that all the tries of one proposal may take in a stage.
const TRIES_COST: f64 = 4e6;

impl Strategy {
    /// The quickest way, or the tuning of a given `method`.
    pub fn choose(
        data: Data,
        posterior: NormalInverseWishart,
        restrictions: &[Condition],
        method: Option<Method>,
        control: &Control,
    ) -> Result<Self> {
        let n = data.shape.variables;
        posterior.check(n)?;
        let mut conditions = split_into_tests(restrictions).1;
        let is_sole = conditions.iter().all(|c| column_tested_by(c, n).is_some());
        let allowance = if is_sole { SOLE_ALLOWANCE } else { ALLOWANCE };
        conditions.retain(|c| c.is_zero() || column_tested_by(c, n).is_some());
        let trials = Trials {
            data,
            posterior,
            conditions: &conditions,
            control,
        };
        let tested = |shock: &usize| !tests_of(&[*shock], &conditions, n).is_empty();
        let shocks: Vec<_> = (0..n).filter(tested).collect();
        if shocks.len() < 2 && method != Some(Method::Assignment) {
            return Ok(Self::default());
        }
        let (shocks, rates) = trials.hardest_first(&shocks)?;
        let rejection = Self {
            shocks: shocks.clone(),
            ..Self::default()
        };
        let has_zeros = conditions.iter().any(|c| c.is_zero());
        let is_signed = |shock: &usize| !has_zeros && is_signed_on_impact(*shock, &conditions, n);
        let assignable: Vec<_> = shocks
            .iter()
            .copied()
            .filter(is_signed)
            .take(MOST_SHOCKS)
            .collect();
        let assigner = || Assigner::new(data, posterior, &conditions, &assignable, control);
        match method {
            Some(Method::Rejection) => return Ok(rejection),
            Some(Method::Assignment) if assignable.is_empty() => return Err(Error::NotAssignable),
            Some(Method::Assignment) => return trials.assignment(&assigner()?, &assignable),
            _ => {}
        }
        let chain = trials.chain(&shocks, &rates)?;
        if method.is_some() {
            return Ok(chain.strategy);
        }
        let limit = (chain.plain_cost - allowance) / PREFERENCE;
        if chain.is_hopeless || limit <= 0.0 {
            return Ok(rejection);
        }
        if !assignable.is_empty() {
            // The assignments that pass in a proposal, and the chance that the other shocks do.
            let (mut expected, mut others) = (1.0, 1.0);
            for (shock, rate) in shocks.iter().zip(&chain.rates) {
                match assignable.iter().position(|candidate| candidate == shock) {
                    Some(taken) => expected *= rate * (n - taken) as f64,
                    None => others *= rate,
                }
            }
            let assigner = assigner()?;
            if assigner.cost * (1.0 + 1.0 / expected) / others < limit.min(chain.cost) {
                return trials.assignment(&assigner, &assignable);
            }
        }
        Ok(if chain.cost < limit {
            chain.strategy
        } else {
            rejection
        })
    }
}

/// A tuned sequential search.
struct Chain {
    strategy: Strategy,
    /// Whether a stage let no trial proposal through.
    is_hopeless: bool,
    /// Each shock's pass rate, given those before it.
    rates: Vec<f64>,
    /// The cycles for each impact matrix that passes, and the same with one try at each column.
    cost: f64,
    plain_cost: f64,
}

/// What came through the last of some stages.
struct Trial {
    entered: f64,
    /// The chance that a try passes.
    rate: f64,
    weights: Vec<f64>,
}

impl Trial {
    /// Thins to the mean weight of the posterior, which leaves the weights nearly even at the cost
    /// of a modest share of the survivors.
    fn tuning(&self, tries: u32, is_thinned: bool) -> Tuning {
        let sum = |power| self.weights.iter().map(|w| w.powi(power)).sum::<f64>();
        let threshold = if is_thinned && sum(1) > 0.0 {
            sum(2) / sum(1)
        } else {
            1.0
        };
        let kept: f64 = self.weights.iter().map(|w| (w / threshold).min(1.0)).sum();
        Tuning {
            tries,
            threshold,
            survivors: kept.max(0.5) / self.entered.max(1.0),
        }
    }
}

/// The tuning of a stage whose tries pass independently, at a given rate.
fn guessed(tries: f64, rate: f64) -> Tuning {
    let threshold = 1.0 + (tries - 1.0) * rate;
    Tuning {
        tries: tries as u32,
        threshold,
        survivors: tries * rate / threshold,
    }
}

struct Trials<'a> {
    data: Data<'a>,
    posterior: NormalInverseWishart<'a>,
    /// The zeros, and the inequalities on single impact columns.
    conditions: &'a [&'a Condition],
    control: &'a Control,
}

impl Trials<'_> {
    /// The program of some stages, and the cost of the last.
    fn program(graph: &Graph, tests: &[Node], head: &Head) -> (Program, Cost) {
        let steps = head.iter().map(|step| step.0.clone());
        let steps: Vec<_> = steps.chain([Step::once(Vec::new())]).collect();
        let program = Program::new(graph, tests, &steps, &[]);
        let cost = program.costs().nth(head.len() - 1);
        (program, cost.expect("the head has a stage"))
    }

    /// `arrival` is the cycles that it takes to get one proposal to the last stage of `head`.
    fn run(&self, graph: &Graph, tests: &[Node], head: &Head, arrival: f64) -> Result<Trial> {
        let (program, cost) = Self::program(graph, tests, head);
        let (mut machine, mut weights) = (Machine::new(&program), Vec::new());
        let stream = &mut Stream::new(0, Purpose::Pilot, &[2]);
        let (last, earlier) = head.split_last().expect("the head has a stage");
        let reach: f64 = earlier.iter().map(|step| step.1).product();
        let (mut planned, mut arrivals) = (0.0, LANES as f64);
        while weights.len() < SURVIVORS && planned * (arrival + cost.total()) < TRIAL_COST {
            let (count, stop) = ((arrivals / reach) as u64, &|| self.control.check().is_err());
            machine.run_until(count, stream, stop, &mut |batch| {
                weights.extend(batch.weights())
            });
            self.control.check()?;
            planned += arrivals;
            arrivals = planned;
        }
        let tests = &last.0.tests;
        let tried = machine.tallies[tests[0]].reached as f64;
        let passed = machine.tallies[tests[tests.len() - 1]].passed as f64;
        Ok(Trial {
            entered: tried / f64::from(last.0.retries.map_or(1, |retries| retries.tries)),
            rate: passed.max(0.5) / tried.max(1.0),
            weights,
        })
    }

    /// The shocks in the order in which their columns are drawn, and each one's own pass rate.
    fn hardest_first(&self, shocks: &[usize]) -> Result<(Vec<usize>, Vec<f64>)> {
        let n = self.data.shape.variables;
        let mut structure = Structure::drawn(self.data, self.posterior, &[], &[]);
        let mut rates = vec![1.0; n];
        for shock in shocks {
            let places = tests_of(&[*shock], self.conditions, n);
            let screened: Vec<_> = places.iter().map(|i| self.conditions[*i]).collect();
            let margins = structure.screen_column(&screened, 0);
            let tests = structure.graph.nodes(&margins);
            let head = vec![(Step::once((0..tests.len()).collect()), 1.0)];
            rates[*shock] = self.run(&structure.graph, &tests, &head, 0.0)?.rate;
        }
        let mut sorted = shocks.to_vec();
        sorted.sort_by(|a, b| rates[*a].total_cmp(&rates[*b]));
        let order = column_order(self.conditions, n, &sorted).into_iter();
        Ok(order
            .filter(|s| shocks.contains(s))
            .map(|s| (s, rates[s]))
            .unzip())
    }

    /// Tunes the stages one after another, from a guess at each one's pass rate.
    fn chain(&self, shocks: &[usize], guesses: &[f64]) -> Result<Chain> {
        let n = self.data.shape.variables;
        let mut structure = Structure::drawn(self.data, self.posterior, self.conditions, shocks);
        let margins = structure.screen(self.conditions);
        let tests = structure.graph.nodes(&margins);
        // The last column is all but fixed by the others, so one try is enough.
        let last = column_order(self.conditions, n, shocks)[n - 1];
        let mut chain = Chain {
            strategy: Strategy {
                method: Method::Sequential,
                shocks: shocks.to_vec(),
                tunings: Vec::new(),
            },
            is_hopeless: false,
            rates: Vec::new(),
            cost: 0.0,
            plain_cost: 0.0,
        };
        for (turn, (shock, guess)) in shocks.iter().zip(guesses).enumerate() {
            let head = |tries| {
                let mut strategy = chain.strategy.clone();
                strategy.tunings.push(Tuning {
                    tries,
                    threshold: 1.0,
                    survivors: 1.0,
                });
                strategy.head(&structure, self.conditions, n)
            };
            let cost = Self::program(&structure.graph, &tests, &head(2)).1;
            // With k tries, an effective draw costs (arrival + k each) (1 + 1 / (k rate)).
            let best = |rate: f64| match turn > 0 && *shock != last && !chain.is_hopeless {
                true => ((chain.cost + cost.once) / (cost.each_try * rate))
                    .sqrt()
                    .min(TRIES_COST / cost.each_try),
                false => 1.0,
            };
            let (mut tries, mut trial) = (best(*guess).ceil(), None);
            let is_tried = !chain.is_hopeless && chain.cost * (LANES as f64) < ARRIVAL_COST;
            for round in (1..=ROUNDS).take_while(|_| is_tried) {
                let outcome =
                    self.run(&structure.graph, &tests, &head(tries as u32), chain.cost)?;
                let better = best(trial.insert(outcome).rate).ceil();
                if round == ROUNDS || (0.5..=2.0).contains(&(better / tries)) {
                    break;
                }
                tries = better;
            }
            let (rate, tuning) = match trial {
                None => (*guess, guessed(tries, *guess)),
                // More tries would only prolong the search.
                Some(trial) if trial.weights.is_empty() => {
                    chain.is_hopeless = true;
                    (trial.rate, guessed(1.0, trial.rate))
                }
                Some(trial) => (trial.rate, trial.tuning(tries as u32, tries > 1.0)),
            };
            let tries = f64::from(tuning.tries);
            chain.cost = (chain.cost + cost.once + tries * cost.each_try) / tuning.survivors;
            chain.plain_cost = (chain.plain_cost + cost.once + cost.each_try) / rate;
            chain.rates.push(rate);
            chain.strategy.tunings.push(tuning);
        }
        Ok(chain)
    }

    fn assignment(&self, assigner: &Assigner, shocks: &[usize]) -> Result<Strategy> {
        let (mut machine, mut assigned) =
            (Machine::new(&assigner.plan.program), Assigned::default());
        let stream = &mut Stream::new(0, Purpose::Pilot, &[3]);
        let mut trial = Trial {
            entered: 0.0,
            rate: f64::NAN,
            weights: Vec::new(),
        };
        while trial.weights.len() < SURVIVORS && trial.entered * assigner.cost < TRIAL_COST {
            let count = trial.entered.max(LANES as f64);
            assigner.run(
                &mut machine,
                (count as u64, 1.0),
                stream,
                &mut assigned,
                self.control,
            );
            self.control.check()?;
            trial.entered += count;
            trial.weights.extend(&assigned.weights);
        }
        Ok(Strategy {
            method: Method::Assignment,
            shocks: shocks.to_vec(),
            tunings: vec![trial.tuning(1, true)],
        })
    }
}
