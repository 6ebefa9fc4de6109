//! Counts the simulated shocks that meet a block's conditions.
//!
//! All draws share the shocks, which are made a small batch at a time and never stored. Single
//! precision doubles the lanes, and changes a verdict about once in ten million simulations.

use super::blocks::{Block, Cell, cells, depends_on_draw};
use super::given::Given;
use super::recipe::{Join, Recipe, Step, Terms};
use super::{Draw, OmegaInput};
use crate::random::Stream;
use crate::restrictions::Operator;
use crate::simd::{Lanes, first_lanes, larger, positive_lanes, set_bits, smaller, vectorized};

const LANES: usize = 64;
type Tile = Lanes<f32, LANES>;
const ZERO: Tile = Lanes([0.0; LANES]);
/// The tiles in a batch fit the processor's nearest cache.
const BATCH_TILES: usize = 96;
/// With fewer draws, sifting the shocks costs more than it saves.
const DRAWS_TO_SIFT: usize = 8;

pub(super) struct Simulator<'a> {
    cells: Vec<Cell>,
    given: &'a [Given],
    /// The conditions that are the same in all draws, and their weights.
    sieve: Option<(Recipe, Vec<f32>)>,
    recipe: Recipe,
}

impl<'a> Simulator<'a> {
    /// The counts do not depend on the number of `draws`; the best way to reach them does.
    pub fn new(block: &'a Block, input: OmegaInput, draws: usize) -> Self {
        let n = input.variables;
        let conditions = block.conditions.iter();
        let mut cells: Vec<Cell> = conditions.clone().flat_map(|c| cells(c, n)).collect();
        cells.extend(block.given.iter().flat_map(Given::cells));
        cells.sort_unstable();
        cells.dedup();
        let (own, shared): (Vec<_>, Vec<_>) =
            conditions.partition(|c| draws < DRAWS_TO_SIFT || depends_on_draw(c));
        let sieve = (!shared.is_empty()).then(|| {
            let (recipe, mut weights) = (Recipe::new(&shared, &cells, n), Vec::new());
            recipe.weigh(input.draw(0), &mut weights);
            (recipe, weights)
        });
        Self {
            given: &block.given,
            sieve,
            recipe: Recipe::new(&own, &cells, n),
            cells,
        }
    }

    /// The weights of each draw in turn.
    pub fn weights<'b>(&self, draws: impl Iterator<Item = Draw<'b>>) -> Vec<f32> {
        let mut weights = Vec::new();
        draws.for_each(|draw| self.recipe.weigh(draw, &mut weights));
        weights
    }

    /// The number of weights for each draw.
    pub fn width(&self) -> usize {
        self.recipe.width
    }

    /// For each draw in `weights`, how many of the next `simulations` pass.
    pub fn count(&self, stream: &mut Stream, simulations: usize, weights: &[f32]) -> Vec<u32> {
        let mut hits = vec![0; weights.len() / self.width()];
        let mut batch = Batch::new(&self.recipe, BATCH_TILES);
        let mut sieve = (self.sieve.as_ref()).map(|(recipe, w)| (Batch::new(recipe, 1), w));
        let mut shocks = crate::memory::filled(ZERO, self.cells.len());
        for first in (0..simulations).step_by(LANES) {
            let count = LANES.min(simulations - first);
            let mut passed = first_lanes(count);
            vectorized!(for shock in &mut shocks {
                stream.normals_f32(shock);
            });
            for given in self.given {
                given.impose(stream, &self.cells, &mut shocks);
            }
            match &mut sieve {
                None => batch.push_tile(&shocks, count),
                Some((sieve, weights)) => {
                    sieve.push_tile(&shocks, count);
                    passed &= vectorized!(positive_lanes(&sieve.margins(weights)[0]));
                    sieve.length = 0;
                    batch.push_lanes(&shocks, passed);
                }
            }
            if batch.is_full() || first + count == simulations {
                batch.drain(weights, &mut hits);
            }
        }
        hits
    }
}

/// Simulations that wait to be judged.
struct Batch<'a> {
    recipe: &'a Recipe,
    /// `(tile, row)`.
    rows: Vec<Tile>,
    tiles: usize,
    length: usize,
    /// `(depth, tile)`.
    stack: Vec<Tile>,
}

impl<'a> Batch<'a> {
    fn new(recipe: &'a Recipe, room: usize) -> Self {
        let tiles = (room / recipe.rows.len().max(1)).max(2);
        Self {
            recipe,
            rows: crate::memory::filled(ZERO, tiles * recipe.rows.len()),
            tiles,
            length: 0,
            stack: crate::memory::filled(ZERO, tiles * recipe.steps.len()),
        }
    }

    fn is_full(&self) -> bool {
        self.length + LANES > self.tiles * LANES
    }

    /// Adds the first `count` lanes to a batch that holds whole tiles.
    fn push_tile(&mut self, shocks: &[Tile], count: usize) {
        let sources = &self.recipe.rows;
        let rows = &mut self.rows[self.length / LANES * sources.len()..];
        vectorized!(for (row, source) in rows.iter_mut().zip(sources) {
            let shock = shocks[source.cell];
            *row = if source.absolute {
                shock.map(f32::abs)
            } else {
                shock
            };
        });
        self.length += count;
    }

    fn push_lanes(&mut self, shocks: &[Tile], mask: u64) {
        let sources = &self.recipe.rows;
        for lane in set_bits(mask) {
            let rows = &mut self.rows[self.length / LANES * sources.len()..];
            for (row, source) in rows.iter_mut().zip(sources) {
                let shock = shocks[source.cell].0[lane];
                row.0[self.length % LANES] = if source.absolute { shock.abs() } else { shock };
            }
            self.length += 1;
        }
    }

    /// Adds each draw's passes to `hits`, and empties the batch.
    fn drain(&mut self, weights: &[f32], hits: &mut [u32]) {
        let (recipe, length) = (self.recipe, self.length);
        match (&recipe.steps[..], recipe.rows.len()) {
            ([Step::Sum(_)], 2) => self.count_sums::<2>(weights, hits),
            ([Step::Sum(_)], 3) => self.count_sums::<3>(weights, hits),
            ([Step::Sum(_)], 4) => self.count_sums::<4>(weights, hits),
            ([Step::Sum(_)], 5) => self.count_sums::<5>(weights, hits),
            ([Step::Sum(_)], 6) => self.count_sums::<6>(weights, hits),
            ([Step::Sum(_)], 7) => self.count_sums::<7>(weights, hits),
            ([Step::Sum(_)], 8) => self.count_sums::<8>(weights, hits),
            _ => vectorized!(
                for (weights, hits) in weights.chunks(recipe.width).zip(hits) {
                    let (margins, mut counter) = (self.margins(weights), Counter::new());
                    clear_spare_lanes(margins, 1, length);
                    for tile in margins {
                        counter.add(&half(tile, 0));
                        counter.add(&half(tile, 1));
                    }
                    *hits += counter.total();
                }
            ),
        }
        self.length = 0;
    }

    /// Type B in one period is a single sum. With the number of its terms known, the weights and
    /// the sum stay in registers.
    fn count_sums<const N: usize>(&mut self, weights: &[f32], hits: &mut [u32]) {
        let rows = &mut self.rows[..self.length.div_ceil(LANES) * N];
        clear_spare_lanes(rows, N, self.length);
        vectorized!(
            for (weights, hits) in weights.as_chunks::<N>().0.iter().zip(hits) {
                let mut counter = Counter::new();
                for rows in rows.as_chunks::<N>().0 {
                    for part in 0..2 {
                        let mut sum = half(&rows[0], part).map(|x| weights[0] * x);
                        for i in 1..N {
                            sum.add_scaled(weights[i], &half(&rows[i], part));
                        }
                        counter.add(&sum);
                    }
                }
                *hits += counter.total();
            }
        );
    }

    #[inline(always)]
    fn margins(&mut self, weights: &[f32]) -> &mut [Tile] {
        let (tiles, width) = (self.length.div_ceil(LANES), self.recipe.rows.len());
        let mut top = 0;
        for step in &self.recipe.steps {
            let (below, free) = self.stack.split_at_mut(top);
            macro_rules! push {
                (|$rows:ident| $tile:expr) => {{
                    for (tile, slot) in free[..tiles].iter_mut().enumerate() {
                        let $rows = &self.rows[tile * width..];
                        *slot = $tile;
                    }
                    top += tiles;
                }};
            }
            match *step {
                Step::Weight(index) => push!(|_rows| Lanes::splat(weights[index])),
                Step::Sum(terms) => push!(|rows| sum(terms, rows, weights)),
                Step::Largest(terms) => push!(|rows| fold(terms, rows, weights, 0.0, larger)),
                Step::Smallest(terms) => {
                    push!(|rows| fold(terms, rows, weights, f32::MAX, smaller))
                }
                Step::Abs => {
                    for tile in &mut below[top - tiles..] {
                        *tile = tile.map(f32::abs);
                    }
                }
                Step::Join(how) => {
                    let (a, b) = below[top - 2 * tiles..].split_at_mut(tiles);
                    join(how, a, b);
                    top -= tiles;
                }
            }
        }
        &mut self.stack[..tiles]
    }
}

#[inline(always)]
fn pairs<'a>(
    terms: Terms,
    rows: &'a [Tile],
    weights: &'a [f32],
) -> impl Iterator<Item = (&'a f32, &'a Tile)> {
    let weights = &weights[terms.weight..][..terms.count];
    weights.iter().zip(&rows[terms.row..][..terms.count])
}

#[inline(always)]
fn sum(terms: Terms, rows: &[Tile], weights: &[f32]) -> Tile {
    let mut sum = ZERO;
    for (weight, row) in pairs(terms, rows, weights) {
        sum.add_scaled(*weight, row);
    }
    sum
}

#[inline(always)]
fn fold(
    terms: Terms,
    rows: &[Tile],
    weights: &[f32],
    start: f32,
    pick: impl Fn(f32, f32) -> f32,
) -> Tile {
    let mut best = Lanes::splat(start);
    for (weight, row) in pairs(terms, rows, weights) {
        best = best.zip(row, |best, x| pick(best, weight * x));
    }
    best
}

#[inline(always)]
fn join(how: Join, a: &mut [Tile], b: &[Tile]) {
    // Naming the operation in each arm moves the choice out of the loop over lanes.
    macro_rules! each {
        ($f:expr) => {
            for (a, b) in a.iter_mut().zip(b) {
                *a = a.zip(b, $f);
            }
        };
    }
    match how {
        Join::Arithmetic(Operator::Add) => each!(|a, b| a + b),
        Join::Arithmetic(Operator::Subtract) => each!(|a, b| a - b),
        Join::Arithmetic(Operator::Multiply) => each!(|a, b| a * b),
        Join::Arithmetic(Operator::Divide) => each!(|a, b| a / b),
        Join::Min => each!(smaller),
        Join::Max => each!(larger),
        Join::Greater { strict: true } => each!(|a, b| if a > b { 1.0 } else { -1.0 }),
        Join::Greater { strict: false } => each!(|a, b| if a >= b { 1.0 } else { -1.0 }),
    }
}

/// Zeroes what lies past `length` in the last `width` tiles, so that it does not count.
#[inline(always)]
fn clear_spare_lanes(tiles: &mut [Tile], width: usize, length: usize) {
    if !length.is_multiple_of(LANES) {
        for tile in tiles.iter_mut().rev().take(width) {
            tile.0[length % LANES..].fill(0.0);
        }
    }
}

/// Sums and counts of this size fit in AVX2's registers beside their weights.
type Half = Lanes<f32, { LANES / 2 }>;

#[inline(always)]
fn half(tile: &Tile, part: usize) -> Half {
    Lanes(tile.0.as_chunks().0[part])
}

/// Counts positive lanes. It counts in floats, for which that is a single masked addition.
struct Counter(Half);

impl Counter {
    #[inline(always)]
    fn new() -> Self {
        Self(Lanes::splat(0.0))
    }

    #[inline(always)]
    fn add(&mut self, half: &Half) {
        self.0 = self
            .0
            .zip(half, |count, x| if x > 0.0 { count + 1.0 } else { count });
    }

    #[inline(always)]
    fn total(&self) -> u32 {
        // Adding 2^23 leaves a small whole number in the low bits, and integers add in any order.
        let whole = |count: &f32| (count + 8_388_608.0).to_bits() & 0xffff;
        self.0.0.iter().map(whole).sum()
    }
}
