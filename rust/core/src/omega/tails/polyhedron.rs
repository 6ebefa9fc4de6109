//! One case of a region as linear inequalities, and weighted normal points that meet them.
//!
//! The coordinates are drawn in turn, each within the bounds that the earlier ones leave it (Genz
//! 1992). Each is also tilted towards the inequalities still to come, so that the weights stay
//! even far out in a tail (Botev 2017). Any tilt gives an unbiased estimate.

use super::region::{Case, Region, Term};
use crate::linalg::{add_scaled, cholesky, dot, normalize, project_off, solve_square};
use crate::omega::normal::Interval;
use crate::restrictions::Rank;

const NEWTON_STEPS: usize = 200;
/// A distance below this is rounding. It also keeps Newton's step defined where faces coincide.
const THIN: f64 = 1e-14;

/// `normal'z > bound`, where the normal has length one.
struct Face {
    normal: Vec<f64>,
    bound: f64,
}

/// None if a ranking compares contributions that are all zero.
fn faces(region: &Region, case: &Case) -> Option<Vec<Face>> {
    let mut faces = Vec::new();
    for (axis, interval) in region.axes.iter().zip(&case.intervals) {
        for (sign, bound) in [(1.0, interval.lower), (-1.0, -interval.upper)] {
            let normal = axis.direction.iter().map(|x| sign * x).collect();
            faces.extend(bound.is_finite().then_some(Face { normal, bound }));
        }
    }
    for ranking in &region.rankings {
        let rivals = &ranking.rivals[..];
        let (sign, groups) = match ranking.rank {
            Rank::MostImportant => (1.0, rivals.chunks(1).collect()),
            Rank::LeastImportant => (-1.0, rivals.chunks(1).collect()),
            Rank::Overwhelming => (1.0, vec![rivals]),
            Rank::Negligible => (-1.0, vec![rivals]),
        };
        for group in groups {
            let scales = group.iter().map(|rival| rival.scale);
            let largest = scales.fold(ranking.subject.scale, f64::max);
            if largest == 0.0 {
                return None;
            }
            let mut normal = vec![0.0; region.axes[0].direction.len()];
            let mut add_size = |term: &Term, sign: f64| {
                let is_negative = case.intervals[term.axis].lower < 0.0;
                let weight = if is_negative { -sign } else { sign } * term.scale / largest;
                add_scaled(&mut normal, weight, &region.axes[term.axis].direction);
            };
            add_size(&ranking.subject, sign);
            group.iter().for_each(|rival| add_size(rival, -sign));
            normalize(&mut normal);
            faces.push(Face { normal, bound: 0.0 });
        }
    }
    Some(faces)
}

/// How hard each face pushes at the centre z, which maximises the normal density times the product
/// of the distances to the faces; and the log of the Chernoff bound that these forces give.
/// None if there is no interior, or one too thin for double precision.
fn forces(faces: &[Face], cells: usize) -> Option<(Vec<f64>, f64)> {
    let m = faces.len();
    let cosine = |i: usize| dot(&faces[i / m].normal, &faces[i % m].normal);
    let gram: Vec<_> = (0..m * m).map(cosine).collect();
    // Primal-dual Newton steps, towards z = sum force normal and force distance = 1.
    let (mut forces, mut distances, mut z) = (vec![0.0; m], vec![1.0; m], vec![0.0; cells]);
    let mut step = vec![1.0; m];
    for _ in 0..NEWTON_STEPS {
        for ((force, change), face) in forces.iter_mut().zip(&step).zip(faces) {
            *force += change;
            add_scaled(&mut z, *change, &face.normal);
        }
        let gaps = Vec::from_iter(faces.iter().map(|x| dot(&x.normal, &z) - x.bound));
        if forces.iter().any(|force| THIN * force > 1.0) {
            return None;
        }
        if (0..m).all(|i| (forces[i] * gaps[i] - 1.0).abs() < 0.05) {
            let log_bound = dot(&forces, &gaps) - 0.5 * dot(&z, &z);
            return Some((forces, log_bound));
        }
        let mut factor = gram.clone();
        for i in 0..m {
            // A start far from the centre would otherwise pin the distances at zero.
            distances[i] = f64::max(distances[i], 0.01 / forces[i]);
            factor[i * m + i] += (distances[i] / forces[i]).max(THIN);
            step[i] = 1.0 / forces[i] - gaps[i];
        }
        cholesky(&mut factor, m).then_some(())?;
        solve_square(&factor, &mut step);
        let growth = |i: usize| (1.0 / distances[i] - step[i]) / forces[i] - 1.0;
        let growths: Vec<_> = (0..m).map(growth).collect();
        let shrinking = |i: usize| -growths[i].min(step[i] / forces[i]);
        let part = 0.9 / (0..m).map(shrinking).fold(0.9, f64::max);
        for i in 0..m {
            distances[i] *= 1.0 + part * growths[i];
            step[i] *= part;
        }
    }
    None
}

pub(super) struct Polyhedron {
    faces: Vec<Face>,
    forces: Vec<f64>,
    /// The log of an upper bound on its probability.
    pub log_bound: f64,
}

impl Polyhedron {
    /// None if it is empty.
    pub fn new(region: &Region, case: &Case) -> Option<Self> {
        let faces = faces(region, case)?;
        let (forces, log_bound) = forces(&faces, region.axes[0].direction.len())?;
        Some(Self {
            faces,
            forces,
            log_bound: log_bound.min(0.0),
        })
    }

    /// Its coordinates follow the region's axes; or if `is_by_force` the faces that push hardest,
    /// which suits a sharp corner.
    pub fn proposal(&self, region: &Region, is_by_force: bool) -> Proposal {
        let (cells, mut basis) = (region.axes[0].direction.len(), Vec::new());
        let rest = |direction: &[f64], basis: &[f64]| {
            let mut rest = direction.to_vec();
            (0..2).for_each(|_| project_off(&mut rest, basis));
            let length = normalize(&mut rest);
            (length > 1e-9).then_some((length, rest))
        };
        let hardest = |basis: &[f64]| {
            let pushes = self
                .faces
                .iter()
                .zip(&self.forces)
                .filter_map(|(face, force)| {
                    rest(&face.normal, basis).map(|(length, rest)| (force * length, rest))
                });
            pushes.max_by(|a, b| a.0.total_cmp(&b.0))
        };
        while is_by_force && let Some((_, direction)) = hardest(&basis) {
            basis.extend(direction);
        }
        for axis in &region.axes {
            basis.extend(rest(&axis.direction, &basis).map_or(Vec::new(), |rest| rest.1));
        }
        let along = |x: &[f64]| Vec::from_iter(basis.chunks(cells).map(|unit| dot(unit, x)));
        let mut coordinates = vec![Coordinate::default(); basis.len() / cells];
        for (face, force) in self.faces.iter().zip(&self.forces) {
            let slopes = along(&face.normal);
            let last = slopes.iter().rposition(|x| x.abs() > 1e-13).unwrap_or(0);
            for (coordinate, slope) in coordinates.iter_mut().zip(&slopes[..last]) {
                coordinate.tilt += force * slope;
                coordinate.is_read |= slope.abs() > 1e-13;
            }
            coordinates[last].limits.push(Limit {
                is_lower: slopes[last] > 0.0,
                constant: face.bound / slopes[last],
                slopes: slopes[..last].iter().map(|x| -x / slopes[last]).collect(),
            });
        }
        if !region.checked.is_empty() {
            coordinates.iter_mut().for_each(|x| x.is_read = true);
        }
        let axes = region.axes.iter().map(|x| along(&x.direction)).collect();
        Proposal { coordinates, axes }
    }
}

/// A bound on a coordinate, which is affine in the earlier ones.
#[derive(Clone)]
struct Limit {
    is_lower: bool,
    constant: f64,
    slopes: Vec<f64>,
}

#[derive(Clone, Default)]
pub(super) struct Coordinate {
    limits: Vec<Limit>,
    /// The mean of the normal that it is drawn from.
    pub tilt: f64,
    /// If nothing reads it, it is integrated out instead.
    pub is_read: bool,
}

impl Coordinate {
    pub fn range(&self, earlier: &[f64]) -> Interval {
        let mut range = Interval::ALL;
        for limit in &self.limits {
            let bound = limit.constant + dot(&limit.slopes, earlier);
            if limit.is_lower {
                range.lower = range.lower.max(bound);
            } else {
                range.upper = range.upper.min(bound);
            }
        }
        range
    }
}

#[derive(Clone)]
pub(super) struct Proposal {
    pub coordinates: Vec<Coordinate>,
    /// `(axis, coordinate)`: the region's axes.
    pub axes: Vec<Vec<f64>>,
}

impl Proposal {
    /// Fills `point` from numbers in (0, 1), and returns the log of its weight.
    pub fn draw(&self, uniforms: &[f64], point: &mut [f64]) -> f64 {
        let mut log_weight = 0.0;
        for (index, (coordinate, u)) in self.coordinates.iter().zip(uniforms).enumerate() {
            let range = coordinate.range(point);
            if range.lower >= range.upper {
                return f64::NEG_INFINITY;
            }
            let (value, log_factor) = if coordinate.is_read {
                range.draw(coordinate.tilt, *u)
            } else {
                (0.0, range.log_mass())
            };
            point[index] = value;
            log_weight += log_factor;
        }
        log_weight
    }
}
