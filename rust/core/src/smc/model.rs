//! A posterior and its restrictions, compiled for the particles.

use super::evaluator::Evaluator;
use super::layout::{Layout, Registers, Row, Source};
use super::operations::Operation;
use super::stand_in::{Event, events};
use super::surface::{Stage, stages};
use super::volume::Volume;
use super::walls::{Block, compile_walls};
use crate::random::{Generator, Noise, Purpose, Stream};
use crate::restrictions::zeros_by_shock;
use crate::sampler::split_into_tests;
use crate::simd::octet::ZERO;
use crate::{Condition, Control, Data, NormalInverseWishart, Result};

/// The groups of prior draws on which the margins are scaled.
const SCALING_GROUPS: u64 = 2;
/// A response has no one scale if the quartiles of its gradient's length differ by more than this factor.
const UNEVEN: f64 = 2.0;

/// The weights that the posterior has beside the restrictions themselves.
#[derive(Clone, Copy, Default)]
pub struct Weights<'a> {
    /// One over omega.
    pub omega: bool,
    /// Those of the zeros, with the variables in these units.
    pub units: Option<&'a [f64]>,
}

/// Two shocks to rotate together, and the kind of pair that they are tuned as.
pub(super) struct Pair {
    pub shocks: [usize; 2],
    pub kind: usize,
}

pub(super) struct Model {
    pub layout: Layout,
    pub blocks: Vec<Block>,
    pub stages: Vec<Stage>,
    pub events: Vec<Event>,
    pub volume: Option<Volume>,
    /// With zeros, the first registers of the rows of the impact matrix.
    pub impact: Vec<usize>,
    pub restrictions: usize,
    /// The shocks that restrictions name come before this one.
    pub named: usize,
    pub pairs: Vec<Pair>,
    /// For each kind of pair, the first registers of the rows that a trial of its rotation reads.
    pub kinds: Vec<Vec<usize>>,
    /// The rotations of a pair that are tried in a row. With zeros, each reads all rows anyway.
    pub tries: usize,
    /// Whether the reduced form is fixed, so that only rotations move.
    pub is_fixed: bool,
}

impl Model {
    /// A posterior with no `row_factor` stands for one reduced form: its mean, and `C C' / degrees`.
    pub fn new(
        data: Data,
        posterior: NormalInverseWishart,
        restrictions: &[Condition],
        weights: Weights,
        control: &Control,
    ) -> Result<Self> {
        let compile =
            |is_relative| Self::compile(data, posterior, restrictions, weights, is_relative);
        let mut model = compile(false);
        // Where responses die out, their size at a far horizon varies by orders of magnitude, and
        // walls would shrink it rather than turn it. The cure costs the paths of all shocks.
        if !model.is_fixed && model.has_uneven_responses(control)? {
            model = compile(true);
        }
        model.scale_margins(control)?;
        Ok(model)
    }

    fn compile(
        data: Data,
        posterior: NormalInverseWishart,
        restrictions: &[Condition],
        weights: Weights,
        is_relative: bool,
    ) -> Self {
        let (n, mut registers) = (data.shape.variables, Registers::new(data));
        let (owners, conditions) = split_into_tests(restrictions);
        let zeros = zeros_by_shock(conditions.iter().copied());
        let held: Vec<_> = zeros
            .iter()
            .flat_map(|(shock, x)| x.iter().map(|x| (*shock, *x)))
            .collect();
        let owned: Vec<_> = owners.into_iter().zip(conditions.iter().copied()).collect();
        let (blocks, stages) = (
            compile_walls(&owned, &held, is_relative, &mut registers),
            stages(&zeros, &mut registers),
        );
        let events = if weights.omega {
            events(&conditions, &mut registers)
        } else {
            Vec::new()
        };
        let units = weights.units.filter(|_| !zeros.is_empty());
        let volume = units.map(|units| Volume::new(&zeros, &stages, units, &mut registers));
        let mut impact = Vec::new();
        if !zeros.is_empty() {
            impact.extend((0..n).map(|variable| {
                registers.whole(Row::Response {
                    variable,
                    horizon: 0,
                })
            }));
            registers.read_all_columns();
        }
        // With no shocks to be its rivals, a rank names its subject alone.
        let subjects = conditions
            .iter()
            .flat_map(|condition| condition.measures(0));
        let mut model = Self {
            layout: Layout::new(&registers, posterior),
            blocks,
            stages,
            events,
            volume,
            impact,
            restrictions: restrictions.len(),
            named: subjects.map(|read| read.0 + 1).max().unwrap_or(0),
            pairs: Vec::new(),
            kinds: Vec::new(),
            tries: if zeros.is_empty() { 2 } else { 1 },
            is_fixed: posterior.row_factor.is_empty(),
        };
        model.choose_pairs();
        model
    }

    fn choose_pairs(&mut self) {
        let (n, named) = (self.layout.n, self.named);
        let is_rank = |x: &(usize, Operation)| matches!(x.1, Operation::Rank(..));
        let first_shocks = if self.blocks[n].operations.iter().any(is_rank) {
            n
        } else {
            named
        };
        let is_free = |shock: &usize| {
            !self
                .stages
                .iter()
                .any(|x| x.shock == *shock && x.is_pinned())
        };
        let mut kinds = Vec::new();
        for i in (0..first_shocks).filter(is_free) {
            for j in (i + 1..n).filter(is_free) {
                let kind = [i.min(named), j.min(named)];
                if kinds.last() != Some(&kind) {
                    kinds.push(kind);
                }
                self.pairs.push(Pair {
                    shocks: [i, j],
                    kind: kinds.len() - 1,
                });
            }
        }
        let read = |[i, j]: [usize; 2]| match self.stages.is_empty() {
            true => Vec::from_iter(
                &(&self.blocks[i].rows | &self.blocks[j].rows) | &self.blocks[n].rows,
            ),
            false => self.layout.rows.clone(),
        };
        self.kinds = kinds.into_iter().map(read).collect();
    }

    fn has_uneven_responses(&self, control: &Control) -> Result<bool> {
        let layout = &self.layout;
        let is_far = |source: &&Source| source.place + layout.n < layout.response_at(0);
        let far = layout.combined.iter().filter(is_far);
        let registers: Vec<_> = far.map(|x| x.register + x.columns - 1).collect();
        let quartiles = self.gradient_lengths(&registers, control)?;
        Ok(quartiles.iter().any(|[low, high]| *high > UNEVEN * low))
    }

    /// Gives each margin a gradient of length about one, so that one level suits all walls.
    fn scale_margins(&mut self, control: &Control) -> Result<()> {
        for are_inner in [true, false] {
            let registers = |block: &Block| match are_inner {
                true => Vec::from_iter(block.inner.iter().map(|i| block.operations[*i].0)),
                false => block.walls.iter().map(|wall| wall.register).collect(),
            };
            let registers: Vec<_> = self.blocks.iter().flat_map(registers).collect();
            let quartiles = self.gradient_lengths(&registers, control)?;
            let mut lengths = quartiles.into_iter().map(|x| x[1]);
            let mut next = || lengths.next().filter(|length| length.is_normal());
            for block in &mut self.blocks {
                for i in block.inner.iter().filter(|_| are_inner) {
                    if let (Some(length), Operation::Affine(terms, constant)) =
                        (next(), &mut block.operations[*i].1)
                    {
                        terms.iter_mut().for_each(|term| term.1 /= length);
                        *constant /= length;
                    }
                }
                for wall in block.walls.iter_mut().filter(|_| !are_inner) {
                    let length = next().map_or(1.0, |length| length * wall.weight.abs());
                    (wall.weight, wall.constant) = (wall.weight / length, wall.constant / length);
                }
            }
        }
        Ok(())
    }

    /// The quartiles of each in some prior draws. A mean would follow the rare draws near a pole.
    fn gradient_lengths(&self, registers: &[usize], control: &Control) -> Result<Vec<[f64; 2]>> {
        let (mut evaluator, mut lengths) =
            (Evaluator::new(self), vec![Vec::new(); registers.len()]);
        let mut x = vec![ZERO; self.size()];
        for group in 0..SCALING_GROUPS {
            let stream = |part: u64| Stream::new(0, Purpose::Pilot, &[group, part]);
            evaluator.draw(
                &mut x,
                &mut Noise::new(stream(0)),
                &mut Generator::new(stream(1)),
            );
            for (register, lengths) in registers.iter().zip(&mut lengths) {
                control.check()?;
                lengths.extend(evaluator.gradient_length(&x, *register).lanes());
            }
        }
        let quartile = |mut lengths: Vec<f64>| {
            lengths.sort_by(f64::total_cmp);
            [
                lengths[lengths.len() / 4],
                lengths[3 * lengths.len() / 4 - 1],
            ]
        };
        Ok(lengths.into_iter().map(quartile).collect())
    }

    /// The entries of X.
    pub fn size(&self) -> usize {
        self.layout.height * self.layout.n
    }

    pub fn has_weights(&self) -> bool {
        !self.events.is_empty() || self.volume.is_some()
    }

    /// About how many cycles a group takes for a gradient, and for a rotation of two shocks.
    pub fn costs(&self, is_weighted: bool) -> [usize; 2] {
        let (layout, n) = (&self.layout, self.layout.n);
        let rows = layout.rows.len();
        let walls = |blocks: &[Block]| blocks.iter().map(|block| block.cost(n)).sum::<usize>();
        let zeros: usize = self.stages.iter().map(|stage| stage.cost(rows)).sum();
        let functionals = layout.widths.iter().sum::<usize>() * n;
        let paths = layout.horizon * (layout.path_columns[0] * n * n * (layout.lags + 4) + 200);
        let dense = 2 * n * n * n + functionals + paths + 8 * self.size() + 2 * rows * n;
        let mut rotation = 80 + 3 * self.kinds.first().map_or(0, Vec::len);
        rotation += match zeros {
            0 => walls(&self.blocks[n..]) + walls(&self.blocks[..n]) / self.named.max(1),
            _ => walls(&self.blocks) + zeros + rows * n,
        };
        if is_weighted {
            rotation += self.events.iter().map(|event| event.cost(n)).sum::<usize>();
            rotation += self.volume.as_ref().map_or(0, |volume| volume.sizes()[1]);
        }
        [
            500 + dense + 3 * (walls(&self.blocks) + zeros),
            self.tries * rotation + 5 * (rows + n),
        ]
    }
}
