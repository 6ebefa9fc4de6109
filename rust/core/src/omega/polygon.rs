//! The chance that several ranks of contributions hold in one period, when there are three shocks.
//!
//! Each rank is a set of linear inequalities in the sizes |z| of the shocks. The direction of those
//! sizes is uniform on an eighth of the sphere, so the chance is the area of a spherical polygon.

use std::f64::consts::FRAC_PI_2;

use super::Draw;
use crate::linalg::dot;
use crate::restrictions::{Condition, Importance, Measure, Rank};

pub(super) const SHOCKS: usize = 3;
type Point = [f64; SHOCKS];

/// The ranks, if that is all that the conditions are and they share a single period.
pub(super) fn ranks_of(conditions: &[Condition]) -> Option<Vec<Importance>> {
    let rank = |condition: &Condition| match condition {
        Condition::Importance(importance) if importance.window.end == 0 => Some(*importance),
        _ => None,
    };
    conditions.iter().map(rank).collect()
}

/// The normals of the half-spaces of sizes in which a rank holds.
fn half_spaces(importance: Importance, draw: Draw) -> Vec<Point> {
    let (own, variable, window) = (importance.shock, importance.variable, importance.window);
    let (a, b) = ((own + 1) % SHOCKS, (own + 2) % SHOCKS);
    let scales =
        [0, 1, 2].map(|shock| draw.scale(shock, Measure::Contribution { variable, window }));
    let against = |sign: f64, others: &[usize]| {
        let mut normal = [0.0; SHOCKS];
        normal[own] = sign * scales[own];
        others
            .iter()
            .for_each(|other| normal[*other] = -sign * scales[*other]);
        normal
    };
    match importance.rank {
        Rank::MostImportant => vec![against(1.0, &[a]), against(1.0, &[b])],
        Rank::LeastImportant => vec![against(-1.0, &[a]), against(-1.0, &[b])],
        Rank::Overwhelming => vec![against(1.0, &[a, b])],
        Rank::Negligible => vec![against(-1.0, &[a, b])],
    }
}

/// The part of a convex polygon of unit vectors that lies strictly in a half-space.
fn clip(corners: Vec<Point>, normal: Point) -> Vec<Point> {
    let mut kept = Vec::new();
    for (i, from) in corners.iter().enumerate() {
        let to = corners[(i + 1) % corners.len()];
        let (before, after) = (dot(&normal, from), dot(&normal, &to));
        if before > 0.0 {
            kept.push(*from);
        }
        if (before > 0.0) != (after > 0.0) {
            let gap = (before - after).abs();
            let cut = [0, 1, 2].map(|k| after.abs() / gap * from[k] + before.abs() / gap * to[k]);
            let length = dot(&cut, &cut).sqrt();
            kept.push(cut.map(|x| x / length));
        }
    }
    kept
}

/// By the formula of Van Oosterom and Strackee (1983), with differences that keep the precision of
/// a small triangle.
fn solid_angle(a: Point, b: Point, c: Point) -> f64 {
    let (u, v) = (
        [0, 1, 2].map(|k| b[k] - a[k]),
        [0, 1, 2].map(|k| c[k] - a[k]),
    );
    let cross = [(1, 2), (2, 0), (0, 1)].map(|(i, j)| u[i] * v[j] - u[j] * v[i]);
    let cosines = 1.0 + dot(&a, &b) + dot(&b, &c) + dot(&c, &a);
    2.0 * libm::atan2(dot(&a, &cross).abs(), cosines)
}

pub(super) fn probability(ranks: &[Importance], draw: Draw) -> f64 {
    let octant = vec![[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
    let normals = ranks.iter().flat_map(|rank| half_spaces(*rank, draw));
    let corners = normals.fold(octant, clip);
    let fan = corners.windows(2).skip(1);
    fan.map(|side| solid_angle(corners[0], side[0], side[1]))
        .sum::<f64>()
        / FRAC_PI_2
}
