//! The responses of one reduced form as linear functions of a column of the rotation, and their
//! extremes over some columns.

use crate::Draws;
use crate::simd::{Lanes, vectorized};
use crate::var::responses_to_axes;

pub(super) const WIDTH: usize = 8;
pub(super) type Block = Lanes<f64, WIDTH>;

/// The responses that are to be bounded.
#[derive(Clone, Copy)]
pub struct Wanted<'a> {
    pub horizon: usize,
    /// Whether each variable's responses are summed over horizons.
    pub cumulative: &'a [bool],
    /// Those to the first so many shocks.
    pub named: usize,
}

impl Wanted<'_> {
    /// A cell is a variable and then a horizon, so that neighbours have similar responses.
    pub(super) fn cells(self) -> usize {
        self.cumulative.len() * (self.horizon + 1)
    }

    /// The numbers in `(lower or upper, horizon, variable, shock)`.
    pub(super) fn size(self) -> usize {
        2 * self.cells() * self.named
    }

    /// The position there of an upper bound, or of a lower one.
    pub(super) fn place(self, is_upper: bool, cell: usize, shock: usize) -> usize {
        let (variable, horizon) = (cell / (self.horizon + 1), cell % (self.horizon + 1));
        let row = usize::from(is_upper) * self.cells() + horizon * self.cumulative.len() + variable;
        row * self.named + shock
    }

    /// The tables of up to eight reduced forms, end to end.
    pub(super) fn tabulate(
        self,
        reduced_forms: Draws,
        first: usize,
        count: usize,
        out: &mut Vec<f64>,
    ) {
        let width = self.cells().next_multiple_of(WIDTH);
        crate::memory::resize(out, count * self.cumulative.len() * width, 0.0);
        responses_to_axes(
            reduced_forms,
            first,
            (self.horizon, self.cumulative),
            width,
            out,
        );
    }
}

/// `(axis, cell)`, padded to whole blocks: the response of each cell to each unrotated shock.
#[derive(Clone, Copy)]
pub(super) struct Table<'a> {
    pub values: &'a [f64],
    pub n: usize,
}

impl Table<'_> {
    pub fn width(self) -> usize {
        self.values.len() / self.n
    }

    /// Sets `out` to a cell's responses, in a unit that keeps their squares in range, and returns
    /// that unit. It is not finite if they have overflowed.
    #[inline(always)]
    pub fn loadings(self, cell: usize, out: &mut [f64]) -> f64 {
        let width = self.width();
        (out.iter_mut().enumerate()).for_each(|(axis, x)| *x = self.values[axis * width + cell]);
        let unit: f64 = out.iter().map(|x| x.abs()).sum();
        if unit == 0.0 || (1e-100..1e100).contains(&unit) {
            return 1.0;
        }
        out.iter_mut()
            .for_each(|x| *x = if unit.is_finite() { *x / unit } else { 0.0 });
        unit
    }
}

/// For each cell, the largest value of minus its response and of its response, and the numbers of
/// the columns that reach them.
#[derive(Clone, Default)]
pub(super) struct Records {
    values: Vec<[Block; 2]>,
    holders: Vec<[Block; 2]>,
    loadings: Vec<Block>,
}

impl Records {
    pub fn reset(&mut self, table: Table) {
        let blocks = table.width() / WIDTH;
        self.values.clear();
        (self.values).resize(blocks, [Block::splat(f64::NEG_INFINITY); 2]);
        self.holders.resize(blocks, [Block::splat(0.0); 2]);
    }

    #[inline(always)]
    pub fn get(&self, is_upper: bool, cell: usize) -> (f64, usize) {
        let read = |all: &[[Block; 2]]| all[cell / WIDTH][usize::from(is_upper)].0[cell % WIDTH];
        (read(&self.values), read(&self.holders) as usize)
    }

    /// Takes in the columns that begin every `stride` numbers, the first of which is number `first`.
    pub fn include(&mut self, table: Table, columns: &[f64], stride: usize, first: usize) {
        let (rows, blocks) = (table.values.as_chunks::<WIDTH>().0, self.values.len());
        vectorized!(for block in 0..blocks {
            self.loadings.clear();
            (self.loadings).extend((0..table.n).map(|axis| Lanes(rows[axis * blocks + block])));
            let (mut values, mut holders) = (self.values[block], self.holders[block]);
            for (number, column) in (first..).zip(columns.chunks(stride)) {
                let response = Block::splat(0.0).plus_rows(column, &self.loadings);
                for (side, sign) in [-1.0, 1.0].into_iter().enumerate() {
                    for i in 0..WIDTH {
                        let (value, best) = (sign * response.0[i], values[side].0[i]);
                        let holder = holders[side].0[i];
                        holders[side].0[i] = if value > best { number as f64 } else { holder };
                        values[side].0[i] = if value > best { value } else { best };
                    }
                }
            }
            (self.values[block], self.holders[block]) = (values, holders);
        });
    }
}
