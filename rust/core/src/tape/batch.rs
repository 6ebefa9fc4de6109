use std::ops::Range;

use super::Row;
use super::program::Stage;
use crate::memory;
use crate::simd::{positive_lanes, set_bits, unzip, vectorized};

/// The outputs of the proposals in one vector that passed every test.
pub(crate) struct Batch<'a> {
    pub(super) rows: &'a [Row],
    pub(super) outputs: &'a [usize],
    pub(super) stage: &'a Stage,
    pub(super) passed: u64,
}

impl Batch<'_> {
    pub fn count(&self) -> usize {
        self.passed.count_ones() as usize
    }

    /// Each survivor's lane, and its position among the proposals of the run.
    pub fn survivors(&self) -> impl Iterator<Item = (usize, u64)> {
        set_bits(self.passed).map(|lane| (lane, self.rows[self.stage.ordinals].0[lane] as u64))
    }

    /// Each survivor's weight, which is 1 unless a stage has retries.
    pub fn weights(&self) -> impl Iterator<Item = f64> {
        let weights = self.stage.weights.map(|row| &self.rows[row].0);
        set_bits(self.passed).map(move |lane| weights.map_or(1.0, |row| row[lane]))
    }

    pub fn output(&self, index: usize, lane: usize) -> f64 {
        self.rows[self.outputs[index]].0[lane]
    }

    /// Fills `out (survivor, output)` with some of the outputs.
    pub fn write(&self, outputs: Range<usize>, mut out: &mut [f64]) {
        let (width, rows) = (outputs.len(), &self.outputs[outputs]);
        for (part, mask) in self.passed.to_le_bytes().into_iter().enumerate() {
            let own;
            (own, out) = out.split_at_mut(mask.count_ones() as usize * width);
            if mask != 0 {
                unzip(
                    |i| &self.rows[rows[i]].0.as_chunks().0[part],
                    width,
                    mask,
                    own,
                );
            }
        }
    }

    pub fn append(&self, outputs: Range<usize>, out: &mut Vec<f64>) {
        let start = out.len();
        memory::resize(out, start + self.count() * outputs.len(), 0.0);
        self.write(outputs, &mut out[start..]);
    }

    /// For each output, the mask of the lanes in which it is positive.
    pub fn positive(&self) -> impl Iterator<Item = u64> {
        let mask = |row: &usize| self.passed & vectorized!(positive_lanes(&self.rows[*row]));
        self.outputs.iter().map(mask)
    }
}
