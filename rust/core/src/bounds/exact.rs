//! Exact bounds for one shock whose restrictions are linear in its column q of the rotation.
//!
//! The largest `c'q` on the sphere within a cone is the length of the projection of c on the cone
//! (Gafarov, Meier and Montiel Olea 2018). If that is zero, it is reached on one of the cone's rays.

use super::linear::{Faces, Form};
use super::projection::Projector;
use super::rays::{Rays, Verdict, length_in, split_off};
use super::responses::{Block, Table, WIDTH, Wanted};
use super::system::System;
use crate::linalg::{add_scaled, dot, identity, normalize, project_off};
use crate::random::Generator;
use crate::simd::{Lanes, larger, vectorized};
use crate::{Control, Result};

/// A form vanishes if the zeros leave less than this share of its length. A bound this near zero,
/// as a share of the largest possible response, is rounding noise.
const VANISHING: f64 = 1e-11;
/// A shorter projection may be zero but for rounding, so the rays decide.
const DOUBTFUL: f64 = 1e-4;
/// Uniform columns that are tried before a walk takes over, and the walk's steps for each axis.
const TRIES: usize = 20_000;
const STEPS: usize = 300;

#[derive(Default)]
struct Cone {
    /// `(face, coordinate)`: the unit normals.
    faces: Vec<f64>,
    edges: Rays,
    /// `(block, coordinate)`: the rays again, one in each lane.
    blocks: Vec<Block>,
    projector: Projector,
    /// Whether the last largest value was on a ray. The next, for a similar form, usually is too.
    was_on_ray: bool,
}

/// The identified set of the first shock at one reduced form.
#[derive(Default)]
pub(super) struct Cones {
    n: usize,
    /// Orthonormal: the directions that the zeros leave, and those that they rule out.
    free: Vec<f64>,
    held: Vec<f64>,
    /// The first `count` have an interior. The others only keep their memory.
    cones: Vec<Cone>,
    count: usize,
}

impl Cones {
    pub fn find(
        &mut self,
        (system, loadings): (&System, &[f64]),
        cones: &[Faces],
        control: &Control,
    ) -> Result<Verdict> {
        let n = system.n;
        (self.n, self.free, self.count) = (n, identity(n), 0);
        self.held.clear();
        for zero in &system.leaves[..system.zeros] {
            let normal = &loadings[zero.start..][..n];
            if length_in(&self.free, normal) > VANISHING * dot(normal, normal).sqrt() {
                self.held.extend(split_off(&mut self.free, normal));
            }
        }
        let mut normal = vec![0.0; n];
        for forms in cones {
            (self.cones).resize_with(self.cones.len().max(self.count + 1), Cone::default);
            let mut cone = std::mem::take(&mut self.cones[self.count]);
            cone.faces.clear();
            let mut verdict = Verdict::Found;
            for form in forms {
                if self.direction((system, loadings), form, &mut normal) > 0.0 {
                    cone.faces.extend(&normal);
                } else if !form.is_weak {
                    verdict = Verdict::Empty;
                }
            }
            if verdict == Verdict::Found {
                verdict = cone.edges.find(&self.free, &cone.faces, n, control)?;
                cone.prepare(n);
            }
            self.cones[self.count] = cone;
            match verdict {
                Verdict::TooComplex => return Ok(verdict),
                _ => self.count += usize::from(verdict == Verdict::Found),
            }
        }
        Ok([Verdict::Empty, Verdict::Found][self.count.min(1)])
    }

    /// Sets `out` to the unit vector along which a form grows within the zeros. Returns its slope.
    fn direction(
        &self,
        (system, loadings): (&System, &[f64]),
        form: &Form,
        out: &mut [f64],
    ) -> f64 {
        out.fill(0.0);
        let mut scale = 0.0;
        for (weight, leaf) in &form.terms {
            let own = &loadings[system.leaves[*leaf].start..][..self.n];
            add_scaled(out, *weight, own);
            scale += weight.abs() * dot(own, own).sqrt();
        }
        project_off(out, &self.held);
        Some(normalize(out))
            .filter(|slope| *slope > VANISHING * scale)
            .unwrap_or(0.0)
    }

    /// Whether a form holds in some part of the set. None if rounding defeats the search.
    pub fn allows(&mut self, at: (&System, &[f64]), form: &Form) -> Option<bool> {
        let (mut c, mut best) = (vec![0.0; self.n], f64::NEG_INFINITY);
        let slope = self.direction(at, form, &mut c);
        if slope == 0.0 {
            return Some(form.constant > 0.0 || (form.constant == 0.0 && form.is_weak));
        }
        for cone in &mut self.cones[..self.count] {
            best = best.max(cone.largest(&c)?);
        }
        Some(form.constant + slope * best > 0.0)
    }

    /// Fills `out (lower or upper, horizon, variable)`. None if rounding defeats a search.
    pub fn bound(&mut self, table: Table, wanted: Wanted, out: &mut [f64]) -> Option<()> {
        let mut c = vec![0.0; self.n];
        for (index, cone) in self.cones[..self.count].iter_mut().enumerate() {
            for (is_upper, sign) in [(false, -1.0), (true, 1.0)] {
                for cell in 0..wanted.cells() {
                    let unit = table.loadings(cell, &mut c);
                    let whole = dot(&c, &c);
                    project_off(&mut c, &self.held);
                    let (square, mut value) = (dot(&c, &c), 0.0);
                    if square > VANISHING * VANISHING * whole {
                        let length = square.sqrt();
                        let inverse = 1.0 / length;
                        c.iter_mut().for_each(|x| *x *= sign * inverse);
                        value = length * cone.largest(&c)?;
                    }
                    value *= unit;
                    let bound = &mut out[wanted.place(is_upper, cell, 0)];
                    if index == 0 || value > sign * *bound {
                        // Adding zero turns minus zero into zero.
                        *bound = sign * value + 0.0;
                    }
                }
            }
        }
        Some(())
    }

    /// A uniform rotation `(shock, coordinate)` with its first column in the set. A set that is too
    /// thin to be hit gives the end of a walk inside one of its cones, which is nearly uniform there.
    pub fn rotation(&self, is_thin: bool, generator: &mut Generator) -> Vec<f64> {
        let (n, cones) = (self.n, &self.cones[..self.count]);
        let mut q = vec![0.0; n * n];
        let column = &mut q[..n];
        let is_hit = (0..if is_thin { 0 } else { TRIES }).any(|_| {
            column.iter_mut().for_each(|x| *x = generator.normal());
            project_off(column, &self.held);
            let holds = |cone: &Cone| cone.faces.chunks_exact(n).all(|a| dot(a, column) > 0.0);
            cones.iter().any(holds)
        });
        if !is_hit {
            cones[pick(generator, cones.len())].walk(column, generator);
        }
        normalize(column);
        for j in 1..n {
            let (earlier, column) = q[..(j + 1) * n].split_at_mut(j * n);
            column.iter_mut().for_each(|x| *x = generator.normal());
            (0..2).for_each(|_| project_off(column, earlier));
            normalize(column);
        }
        q
    }
}

fn pick(generator: &mut Generator, count: usize) -> usize {
    ((1.0 - generator.uniform()) * count as f64) as usize
}

impl Cone {
    /// Readies the searches, once the edges are known.
    fn prepare(&mut self, n: usize) {
        self.projector.reset(n);
        for face in &self.edges.needed {
            self.projector.require(&self.faces[face * n..][..n], 0.0);
        }
        self.blocks.clear();
        for rays in self.edges.rays.chunks(WIDTH * n) {
            // The last block is filled up with its last ray.
            let entry = |lane: usize, i: usize| rays[(lane * n).min(rays.len() - n) + i];
            let row = |i| Lanes(std::array::from_fn(|lane| entry(lane, i)));
            self.blocks.extend((0..n).map(row));
        }
        self.was_on_ray = false;
    }

    fn largest_on_rays(&self, c: &[f64]) -> f64 {
        let mut best = Block::splat(f64::NEG_INFINITY);
        vectorized!(for block in self.blocks.chunks_exact(c.len()) {
            let heights = Block::splat(0.0).plus_rows(c, block);
            best = best.zip(&heights, larger);
        });
        best.0.into_iter().fold(f64::NEG_INFINITY, larger)
    }

    /// The largest `c'q`, for c of length one.
    #[inline(always)]
    fn largest(&mut self, c: &[f64]) -> Option<f64> {
        let is_pointed = self.edges.lines.is_empty();
        let mut square = None;
        if !self.was_on_ray {
            square = self.projector.project(c);
            if let Some(square) = square.filter(|square| *square > DOUBTFUL * DOUBTFUL) {
                return Some(square.sqrt());
            }
        }
        let mut value = self.largest_on_rays(c);
        self.was_on_ray = is_pointed && value <= VANISHING;
        if !self.was_on_ray {
            value = square.or_else(|| self.projector.project(c))?.sqrt();
        }
        Some(if value.abs() > VANISHING { value } else { 0.0 })
    }

    /// Slice sampling of a standard normal vector in the cone, along its rays and lines. Those
    /// follow its shape, however thin it is.
    fn walk(&self, x: &mut [f64], generator: &mut Generator) {
        let (n, edges) = (x.len(), [&self.edges.rays[..], &self.edges.lines].concat());
        x.fill(0.0);
        edges.chunks(n).for_each(|edge| add_scaled(x, 1.0, edge));
        normalize(x);
        let (mut along, count) = (vec![0.0; n], edges.len() / n);
        for step in 0..STEPS * n {
            along.copy_from_slice(&edges[pick(generator, count) * n..][..n]);
            // A difference of two leads across the cone.
            let other = &edges[pick(generator, count) * n..][..n];
            add_scaled(&mut along, -((step % 2) as f64), other);
            if normalize(&mut along) == 0.0 {
                continue;
            }
            let centre = -dot(x, &along);
            let reach = (centre * centre - 2.0 * libm::log(generator.uniform())).sqrt();
            let (mut low, mut high) = (centre - reach, centre + reach);
            for face in self.faces.chunks(n) {
                let (height, slope) = (dot(face, x), dot(face, &along));
                if slope > 0.0 {
                    low = low.max(-height / slope);
                } else if slope < 0.0 {
                    high = high.min(-height / slope);
                }
            }
            add_scaled(x, low + (high - low) * generator.uniform(), &along);
        }
    }
}
