//! The edges of a polyhedral cone, by the double description method of Motzkin and others (1953).

use crate::linalg::{add_scaled, dot, normalize};
use crate::simd::vectorized;
use crate::{Control, Result};

/// A ray of length one lies on a face if it is nearer than this.
const ON_FACE: f64 = 1e-12;
/// A face with less than this length along the cone's lines holds them all.
const NO_RANK: f64 = 1e-10;
/// Their number can grow like a power of the faces, and the work like its square.
const MOST_RAYS: usize = 20_000;

#[derive(Clone, Copy, PartialEq, Debug)]
pub(super) enum Verdict {
    /// The cone has no interior.
    Empty,
    Found,
    TooComplex,
}

/// A cone is the sums of its rays with positive weights, and of its lines with any weights.
#[derive(Default)]
pub(super) struct Rays {
    /// `(ray, coordinate)`, of length one and orthogonal to the lines.
    pub rays: Vec<f64>,
    /// `(line, coordinate)`, orthonormal.
    pub lines: Vec<f64>,
    /// The faces that were not redundant when their turn came.
    pub needed: Vec<usize>,
    /// `(word, ray)`: a bit for each needed face that the ray lies on.
    masks: Vec<Vec<u64>>,
    heights: Vec<f64>,
    shared: Vec<u32>,
    below: Vec<usize>,
}

/// Takes from an orthonormal basis the direction of a normal's part in it, and returns that.
pub(super) fn split_off(basis: &mut Vec<f64>, normal: &[f64]) -> Vec<f64> {
    let n = normal.len();
    let mut direction = basis.split_off(basis.len() - n);
    let mut along = dot(&direction, normal);
    for line in basis.chunks_exact_mut(n) {
        let other = dot(line, normal);
        let length = (along * along + other * other).sqrt();
        if length > 0.0 {
            let (cos, sin) = (along / length, other / length);
            for (x, y) in direction.iter_mut().zip(line) {
                (*x, *y) = (cos * *x + sin * *y, cos * *y - sin * *x);
            }
            along = length;
        }
    }
    direction.iter_mut().for_each(|x| *x *= along.signum());
    direction
}

/// The length of a vector's part in an orthonormal basis.
pub(super) fn length_in(basis: &[f64], x: &[f64]) -> f64 {
    let squares = basis.chunks_exact(x.len()).map(|line| dot(line, x).powi(2));
    squares.sum::<f64>().sqrt()
}

impl Rays {
    /// For the cone in the span of the orthonormal `basis` that has the unit normals `faces`, all
    /// in `n` coordinates.
    pub fn find(
        &mut self,
        basis: &[f64],
        faces: &[f64],
        n: usize,
        control: &Control,
    ) -> Result<Verdict> {
        let face = |index: usize| &faces[index * n..][..n];
        let mut waiting: Vec<_> = (0..faces.len() / n).map(|index| (0.0, index)).collect();
        self.rays.clear();
        self.needed.clear();
        self.masks.clear();
        self.lines.clear();
        self.lines.extend(basis);
        // The most independent faces come first, and each turns a line into a ray.
        loop {
            (waiting.iter_mut()).for_each(|x| x.0 = length_in(&self.lines, face(x.1)));
            let best = (0..waiting.len()).max_by(|a, b| waiting[*a].0.total_cmp(&waiting[*b].0));
            let Some(best) = best.filter(|best| waiting[*best].0 > NO_RANK) else {
                break;
            };
            let (length, index) = waiting.swap_remove(best);
            self.open(index, face(index), length);
        }
        // Deep cuts leave least for the later ones to do.
        let rank = self.needed.len();
        let mut centre = vec![0.0; n];
        (self.rays.chunks_exact(n)).for_each(|ray| add_scaled(&mut centre, 1.0, ray));
        (waiting.iter_mut()).for_each(|x| x.0 = dot(&centre, face(x.1)));
        waiting.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        for (_, index) in waiting {
            match vectorized!(self.cut(index, face(index), rank, control))? {
                Verdict::Found => {}
                verdict => return Ok(verdict),
            }
        }
        Ok(Verdict::Found)
    }

    /// Gives a face its word and bit in the masks.
    #[inline(always)]
    fn enrol(&mut self, index: usize, rays: usize) -> (usize, u64) {
        let place = self.needed.len();
        if place.is_multiple_of(64) {
            self.masks.push(vec![0; rays]);
        }
        self.needed.push(index);
        (place / 64, 1 << (place % 64))
    }

    fn open(&mut self, index: usize, face: &[f64], length: f64) {
        let (direction, earlier) = (split_off(&mut self.lines, face), self.needed.len());
        for ray in self.rays.chunks_exact_mut(face.len()) {
            add_scaled(ray, -dot(ray, face) / length, &direction);
            normalize(ray);
        }
        self.rays.extend(direction);
        let (word, bit) = self.enrol(index, earlier);
        self.masks[word].iter_mut().for_each(|mask| *mask |= bit);
        for (own, masks) in self.masks.iter_mut().enumerate() {
            masks.push(if own < word { !0 } else { bit - 1 });
        }
    }

    /// Drops the rays below a face, and adds one where each edge from them to those above meets it.
    #[inline(always)]
    fn cut(
        &mut self,
        index: usize,
        face: &[f64],
        rank: usize,
        control: &Control,
    ) -> Result<Verdict> {
        let n = face.len();
        self.heights.clear();
        (self.heights).extend(self.rays.chunks_exact(n).map(|ray| dot(ray, face)));
        let count = self.heights.len();
        self.below.clear();
        (self.below).extend((0..count).filter(|ray| self.heights[*ray] < -ON_FACE));
        if self.below.is_empty() {
            return Ok(Verdict::Found);
        }
        if !self.heights.iter().any(|height| *height > ON_FACE) {
            return Ok(Verdict::Empty);
        }
        let (word, bit) = self.enrol(index, count);
        for place in 0..self.below.len() {
            let low = self.below[place];
            self.shared.clear();
            self.shared.resize(count, 0);
            for masks in &self.masks {
                let own = masks[low];
                for (shared, mask) in self.shared.iter_mut().zip(masks) {
                    *shared += (own & mask).count_ones();
                }
            }
            for first in (0..count).step_by(64) {
                let pairs = self.shared[first..].iter().zip(&self.heights[first..]);
                let mut near = 0;
                for (lane, (shared, height)) in pairs.take(64).enumerate() {
                    near |= u64::from((*shared + 2 >= rank as u32) & (*height > ON_FACE)) << lane;
                }
                for high in crate::simd::set_bits(near).map(|lane| first + lane) {
                    if self.are_neighbours(low, high, rank) {
                        self.join(low, high, n, (word, bit));
                    }
                }
            }
            if self.rays.len() > MOST_RAYS * n {
                return Ok(Verdict::TooComplex);
            }
            control.check()?;
        }
        for (mask, height) in self.masks[word].iter_mut().zip(&self.heights) {
            *mask |= if height.abs() <= ON_FACE { bit } else { 0 };
        }
        for low in self.below.iter().rev() {
            let last = self.rays.len() - n;
            self.rays.copy_within(last.., low * n);
            self.rays.truncate(last);
            (self.masks.iter_mut()).for_each(|masks| _ = masks.swap_remove(*low));
        }
        Ok(Verdict::Found)
    }

    /// For rays that share enough faces. If one lies on more faces than it must, those faces may
    /// depend on each other, and then hold a third ray too.
    #[inline(always)]
    fn are_neighbours(&self, low: usize, high: usize, rank: usize) -> bool {
        let holds = |ray: &usize| self.masks.iter().all(|m| m[low] & m[high] & !m[*ray] == 0);
        (self.shared[low] as usize) < rank || (0..self.shared.len()).filter(holds).count() == 2
    }

    #[inline(always)]
    fn join(&mut self, low: usize, high: usize, n: usize, (word, bit): (usize, u64)) {
        let (start, weights) = (self.rays.len(), (self.heights[high], -self.heights[low]));
        for i in 0..n {
            let entry = weights.0 * self.rays[low * n + i] + weights.1 * self.rays[high * n + i];
            self.rays.push(entry);
        }
        normalize(&mut self.rays[start..]);
        for (own, masks) in self.masks.iter_mut().enumerate() {
            masks.push(masks[low] & masks[high] | if own == word { bit } else { 0 });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn find(mut faces: Vec<f64>, n: usize) -> (Verdict, usize, usize) {
        faces.chunks_mut(n).for_each(|face| _ = normalize(face));
        let (mut found, basis) = (Rays::default(), crate::linalg::identity(n));
        let verdict = found.find(&basis, &faces, n, &Control::default()).unwrap();
        (verdict, found.rays.len() / n, found.lines.len() / n)
    }

    #[test]
    fn cones_over_known_polytopes_have_a_ray_for_each_vertex() {
        // Each vertex of a cross-polytope lies on half of the faces, which is far more than it must.
        for size in 2..=7usize {
            let sign = |signs: usize, i: usize| if signs >> i & 1 == 1 { -1.0 } else { 1.0 };
            let face = |signs| (0..=size).map(move |i| sign(signs, i)).chain([0.0]);
            let faces = (0..1 << size).flat_map(face).collect();
            assert_eq!(find(faces, size + 2), (Verdict::Found, 2 * size, 1));

            let entry = |f: usize, i| f64::from(i == size) + sign(f, 0) * f64::from(i == f / 2);
            let cube = (0..2 * size).flat_map(|f| (0..=size).map(move |i| entry(f, i)));
            assert_eq!(
                find(cube.collect(), size + 1),
                (Verdict::Found, 1 << size, 0)
            );
        }
    }

    #[test]
    fn a_flat_cone_is_empty() {
        let faces = vec![1.0, 0.0, 0.0, 0.0, 1.0, 0.0, -1.0, -1.0, 0.0];
        assert_eq!(find(faces, 3).0, Verdict::Empty);
    }
}
