use proptest::prelude::*;

use super::*;
use crate::simd::Lanes;
use crate::simd::octet::{self, Octet};
use crate::simd::packs::{Pack, WIDTH, ZERO};
use crate::tape::{Graph, Machine, Program};
use crate::testing::{assert_close, determinant, inverse, normals, outer, product, transposed};

/// Positive definite, and well conditioned.
fn covariance(seed: u64, n: usize) -> Vec<f64> {
    outer(&normals(seed, n * (n + 8)), n + 8)
}

fn root(seed: u64, n: usize) -> Vec<f64> {
    let mut root = covariance(seed, n);
    assert!(cholesky(&mut root, n));
    root
}

/// Well conditioned, but with zeros where elimination without pivots would divide.
fn needs_pivots(seed: u64, n: usize) -> Vec<f64> {
    let mut a = transposed(&root(seed, n), n);
    a.rotate_left(n);
    a.iter_mut().step_by(2).for_each(|x| *x = -*x);
    a
}

fn block(a: &[f64], stride: usize, [rows, columns]: [std::ops::Range<usize>; 2]) -> Vec<f64> {
    let row = |i: usize| a[i * stride..][columns.clone()].to_vec();
    rows.flat_map(row).collect()
}

fn in_lanes(lanes: &[Vec<f64>; WIDTH]) -> Vec<Pack> {
    let pack = |at: usize| Pack(lanes.each_ref().map(|lane| lane[at]));
    (0..lanes[0].len()).map(pack).collect()
}

fn lane_of(packs: &[Pack], lane: usize) -> Vec<f64> {
    packs.iter().map(|pack| pack.0[lane]).collect()
}

#[test]
fn cholesky_refuses_what_is_not_positive_definite() {
    for last in [1.0, 0.5, f64::NAN] {
        assert!(!cholesky(&mut [4.0, 2.0, 2.0, last], 2));
        let matrix = Matrix::new(2, 2, &[4.0, 2.0, 2.0, last]);
        assert_eq!(matrix.log_determinant(), None);
    }
}

#[test]
fn a_column_must_keep_its_share_in_any_units() {
    for unit in [1e-20, 1.0, 1e20] {
        let keeps_a_fifth = [1.0, 2.0, 2.0, 5.0].map(|x| x * unit);
        let passes =
            |count, share| partial_cholesky::<false>(&mut { keeps_a_fifth }, [2, 2], count, share);
        assert!(passes(2, 0.19) && !passes(2, 0.21) && passes(1, 0.21));
    }
}

#[test]
fn singularity_does_not_depend_on_the_units_of_a_row() {
    for unit in [1e-30, 1.0, 1e30] {
        assert_eq!(invert(&[0.1, 0.7, 0.3 * unit, 2.1 * unit], 2), None);
        let regular = invert(&[1.0, 2.0, 3.0 * unit, 5.0 * unit], 2).unwrap();
        let rescaled = product(&regular, &[1.0, 0.0, 0.0, unit], 2);
        assert_close(&rescaled, &[-5.0, 2.0, 3.0, -1.0], 1e-14);
    }
}

#[test]
fn a_log_determinant_does_not_overflow() {
    for size in [1e-90f64, 1e90] {
        let matrix = Matrix::identity(9).scaled(size);
        let logs = [
            matrix.log_determinant(),
            matrix.solve(&[], 0.0).map(|x| x.1),
        ];
        assert_close(&logs.map(Option::unwrap), &[9.0 * size.ln(); 2], 1e-14);
    }
}

#[test]
fn a_dependent_vector_adds_nothing_to_a_basis() {
    let mut basis = Basis::default();
    assert_eq!(basis.coordinates(vec![3.0, 4.0, 0.0], 1e-14), [5.0]);
    assert_close(
        &basis.coordinates(vec![-0.3, -0.4, 0.0], 1e-14),
        &[-0.5],
        1e-15,
    );
    assert!(!orthonormalize(&mut [3e20, 4e20, 0.0], &[0.6, 0.8, 0.0]));
    assert!(orthonormalize(&mut [3e-20, 0.0, 0.0], &[0.6, 0.8, 0.0]));
}

proptest! {
    #![proptest_config(crate::seeded(32))]

    #[test]
    fn a_factor_of_the_lower_triangle_gives_the_matrix_back(seed: u64, n in 1..=9usize) {
        let a = covariance(seed, n);
        let lower = |at: usize| if at % n <= at / n { a[at] } else { f64::NAN };
        let [mut divided, mut multiplied] = [(); 2].map(|()| Vec::from_iter((0..n * n).map(lower)));
        prop_assert!(cholesky(&mut divided, n) && partial_cholesky::<true>(&mut multiplied, [n, n], n, 0.0));
        assert_close(&outer(&divided, n), &a, 1e-13);
        assert_close(&multiplied, &divided, 1e-13);
        prop_assert!((0..n * n).all(|at| at % n <= at / n || divided[at] == 0.0));
    }

    #[test]
    fn a_partial_factor_leaves_the_schur_complement(seed: u64, k in 1..=5usize, m in 1..=3usize) {
        let (n, stride) = (k + m, k + m + 2);
        let a = covariance(seed, stride);
        let (corner, below) = (block(&a, stride, [0..k, 0..k]), block(&a, stride, [k..n, 0..k]));
        let explained = product(&product(&below, &inverse(&corner, k), k), &transposed(&below, k), k);
        let (mut plain, mut padded) = (a[..n * stride].to_vec(), Matrix::new(n, stride, &a));
        prop_assert!(partial_cholesky::<false>(&mut plain, [n, stride], k, 0.0));
        assert_close(&[padded.eliminate(k).unwrap()], &[determinant(&corner, k).ln()], 1e-12);
        for (i, j) in (k..n).flat_map(|i| (k..=i).map(move |j| (i, j))) {
            let expected = a[i * stride + j] - explained[(i - k) * m + j - k];
            assert_close(&[plain[i * stride + j], padded[(j, i)]], &[expected; 2], 1e-12);
        }
    }

    #[test]
    fn each_lane_has_its_own_regression(
        seed: u64, k in 1..=5usize, m in 1..=6usize, collinear in 0..WIDTH,
    ) {
        let q = k + m;
        let products = std::array::from_fn(|lane| {
            let mut columns = normals(seed ^ lane as u64, q * 20);
            if lane == collinear {
                (0..20).for_each(|t| columns[k * 20 + t] = columns[t] + 1e-6 * columns[k * 20 + t]);
            }
            outer(&columns, 20)
        });
        let mut gram = in_lanes(&products);
        gram.resize((q + TILE) * q, ZERO);
        let is_precise = regress_lanes(&mut gram, q, &mut vec![ZERO; k]);
        prop_assert_eq!(is_precise, std::array::from_fn(|lane| lane != collinear));
        for (lane, a) in products.iter().enumerate() {
            let (solved, cross) = (lane_of(&gram, lane), block(a, q, [k..q, 0..k]));
            let slopes = product(&cross, &inverse(&block(a, q, [0..k, 0..k]), k), k);
            assert_close(&block(&solved, q, [k..q, 0..k]), &slopes, 1e-12);
            let explained = product(&slopes, &transposed(&cross, k), k);
            for (i, j) in (k..q).flat_map(|i| (k..=i).map(move |j| (i, j))) {
                let expected = a[i * q + j] - explained[(i - k) * m + j - k];
                assert_close(&[solved[i * q + j]], &[expected], 1e-12);
            }
        }
    }

    #[test]
    fn substitution_undoes_a_triangle(seed: u64, n in 1..=8usize) {
        let (l, b) = (root(seed, n), normals(!seed, n));
        let [mut forward, mut back, mut both] = [(); 3].map(|()| b.clone());
        solve_lower(&l, n, &mut forward);
        solve_upper(&l, n, &mut back);
        solve_square(&l, &mut both);
        assert_close(&product(&l, &forward, n), &b, 1e-13);
        assert_close(&product(&back, &l, n), &b, 1e-13);
        assert_close(&product(&outer(&l, n), &both, n), &b, 1e-13);

        let (mut precision, mut quotient) = (vec![f64::NAN; n * n], root(!seed, n));
        invert_square(&l, n, &mut precision);
        divide_lower(&mut quotient, n, &l);
        assert_close(&product(&precision, &outer(&l, n), n), &identity(n), 1e-13);
        assert_close(&product(&quotient, &l, n), &root(!seed, n), 1e-13);
    }

    #[test]
    fn every_layout_solves_a_system_that_needs_pivots(seed: u64, n in 1..=6usize, m in 1..=5usize) {
        let (a, b) = (needs_pivots(seed, n), normals(!seed, n * m));
        let expected = product(&inverse(&a, n), &b, n);
        assert_close(&invert(&a, n).unwrap(), &inverse(&a, n), 1e-12);
        let padded = Matrix::new(n, n, &a).solve_one(&Matrix::new(n, m, &b)).unwrap();
        assert_close(&padded.to_vec(), &expected, 1e-12);

        let mut graph = Graph::default();
        let mut column = |j: usize| Vec::from_iter((0..n).map(|i| graph.input(j * n + i)));
        let (columns, right) = (Vec::from_iter((0..n).map(&mut column)), column(n));
        let solution = Factored::new(&mut graph, &columns).solve(&mut graph, &right);
        let outputs = graph.nodes(&solution);
        let program = Program::straight(&graph, &outputs);
        let machine = Machine::at(&program, &[transposed(&a, n), transposed(&b, m)].concat());
        assert_close(&Vec::from_iter(machine.outputs(0)), &transposed(&expected, m)[..n], 1e-12);
    }

    #[test]
    fn each_lane_has_its_own_pivots(seed: u64, n in 2..=5usize) {
        let lanes = std::array::from_fn(|lane| {
            let mut a = needs_pivots(seed ^ lane as u64, n);
            a.rotate_left(lane % n * n);
            a
        });
        let mut inverses = vec![ZERO; n * n];
        let sizes = invert_lanes(&mut in_lanes(&lanes), n, &mut inverses);
        prop_assert_eq!(sizes.0, invert_lanes(&mut in_lanes(&lanes), n, &mut []).0);
        for (lane, a) in lanes.iter().enumerate() {
            assert_close(&[sizes.0[lane].abs()], &[determinant(a, n).abs()], 1e-13);
            assert_close(&lane_of(&inverses, lane), &inverse(a, n), 1e-12);
        }
    }

    #[test]
    fn padded_products_and_eliminations_agree_with_their_definitions(
        entries in prop::collection::vec(-1.0..1.0, 800), n in 0..=22usize, m in 0..=18usize,
    ) {
        let (a, b) = (Matrix::new(n, m, &entries), Matrix::new(m, n, &entries[400..]));
        let plain = Matrix::with(n, n, |i, j| (0..m).map(|l| a[(i, l)] * b[(l, j)]).sum());
        prop_assert!(a.times(&b).plus(-1.0, &plain).largest() < 1e-13);

        let square = Matrix::identity(n).plus_product(&a, &a.transposed());
        let (solved, log_determinant) = square.solve(&[&a, &plain], 0.0).unwrap();
        for (x, side) in solved.iter().zip([&a, &plain]) {
            prop_assert!(square.times(x).plus(-1.0, side).largest() < 1e-12);
        }
        let root = square.root().unwrap();
        let direct: f64 = (0..n).map(|i| 2.0 * root[(i, i)].ln()).sum();
        prop_assert!((log_determinant - direct).abs() < 1e-11);
        prop_assert!((square.log_determinant().unwrap() - direct).abs() < 1e-11);
    }

    /// One sweep would leave errors near 1e-7.
    #[test]
    fn nearly_parallel_vectors_become_orthonormal(seed: u64, n in 2..=9usize) {
        let (shared, noise) = (normals(seed, n), needs_pivots(!seed, n));
        let rows = Vec::from_iter((0..n * n).map(|at| shared[at % n] + 1e-9 * noise[at]));
        let (mut q, mut basis) = (rows.clone(), Basis::default());
        for j in 0..n - 1 {
            let (earlier, rest) = q.split_at_mut(j * n);
            prop_assert!(orthonormalize(&mut rest[..n], earlier));
        }
        assert_close(&outer(&q[..(n - 1) * n], n), &identity(n - 1), 1e-14);

        // Coordinates keep inner products only if the basis is orthonormal.
        let (vectors, mut coordinates) = ([rows, identity(n)].concat(), Vec::new());
        for (i, vector) in vectors.chunks(n).enumerate() {
            coordinates.extend(basis.coordinates(vector.to_vec(), 0.0));
            coordinates.resize((i + 1) * n, 0.0);
        }
        assert_close(&outer(&coordinates, n), &outer(&vectors, n), 1e-13);
    }

    #[test]
    fn a_sweep_leaves_the_residual_of_a_regression_in_each_lane(seed: u64, n in 1..=9usize) {
        let lanes = std::array::from_fn(|lane| normals(seed ^ lane as u64, 3 * n));
        let mut rows = Vec::from_iter(in_lanes(&lanes).iter().map(|pack| Lanes(pack.0)));
        let (row, later) = rows.split_at_mut(n);
        let square = Lanes::dot(row, row);
        sweep_lanes(row, later, |_, other| Lanes::dot(row, other).zip(&square, |a, b| -a / b));
        for (lane, values) in lanes.iter().enumerate() {
            let products = outer(values, n);
            let residual = |at: usize| values[at] - products[at / n] / products[0] * values[at % n];
            let left = Vec::from_iter(later.iter().map(|x| x.0[lane]));
            assert_close(&left, &Vec::from_iter((n..3 * n).map(residual)), 1e-13);
        }
    }
}

/// Each lane has the numbers that its seed gives.
fn octets(seed: u64, make: impl Fn(u64) -> Vec<f64>) -> Vec<Octet> {
    let lanes: [_; octet::WIDTH] = std::array::from_fn(|lane| make(8 * seed + lane as u64));
    let octet = |at: usize| Octet::new(lanes.each_ref().map(|lane| lane[at]));
    (0..lanes[0].len()).map(octet).collect()
}

fn lanes_of<const N: usize>(parts: [&[Octet]; N]) -> impl Iterator<Item = [Vec<f64>; N]> {
    let lane = move |lane| parts.map(|part| part.iter().map(|x| x.lanes()[lane]).collect());
    (0..octet::WIDTH).map(lane)
}

#[test]
fn a_product_of_octets_fills_its_block_and_nothing_else_for_every_shape_of_tile() {
    const STRIDE: usize = 15;
    let [a, b, before] = [0, 1, 2].map(|seed| octets(seed, |x| normals(x, STRIDE * STRIDE)));
    let shared = normals(99, STRIDE * STRIDE);
    let splats = Vec::from_iter(shared.iter().copied().map(Octet::splat));
    for (rows, columns) in (0..=13).flat_map(|rows| (0..=14).map(move |x| (rows, x))) {
        for (depth, store) in [(1, Store::Replace), (7, Store::Add), (0, Store::Replace)] {
            let (sizes, right) = ([rows, columns, depth], (&b[..], STRIDE));
            let [mut plain, mut turned] = [before.clone(), before.clone()];
            let left = Left::plain(&a, STRIDE);
            super::product((&mut plain, STRIDE), left, right, sizes, store);
            let left = Left::transposed(&shared, STRIDE);
            super::product((&mut turned, STRIDE), left, right, sizes, store);
            for (out, left, is_turned) in [(&plain, &a, false), (&turned, &splats, true)] {
                for [out, a, b, mut expected] in lanes_of([out, left, &b, &before]) {
                    let a = if is_turned { transposed(&a, STRIDE) } else { a };
                    for (i, j) in (0..rows).flat_map(|i| (0..columns).map(move |j| (i, j))) {
                        let terms = (0..depth).map(|d| a[i * STRIDE + d] * b[d * STRIDE + j]);
                        let slot = &mut expected[i * STRIDE + j];
                        *slot = *slot * f64::from(store == Store::Add) + terms.sum::<f64>();
                    }
                    assert_close(&out, &expected, 1e-13);
                }
            }
        }
    }
}

#[test]
fn octets_are_inverted_whole_and_by_panels() {
    for n in 1..=26 {
        // The product of two triangles has a known determinant, of either sign.
        let lower = octets(0, |seed| root(seed, n));
        let mut upper = octets(1, |seed| transposed(&root(seed, n), n));
        scale_octets(
            &mut upper[..n],
            Octet::new([1.0, -1.0, 2.0, -2.0, 1.0, 1.0, -0.5, 0.5]),
        );
        let mut a = lower.clone();
        let left = Left::plain(&lower, n);
        super::product((&mut a, n), left, (&upper, n), [n; 3], Store::Replace);
        let (mut inverse, mut scratch) = (a.clone(), a.clone());
        let determinant = [invert_octets(&mut inverse, n, 3.0, &mut scratch)];
        for [a, inverse, lower, upper, determinant] in
            lanes_of([&a, &inverse, &lower, &upper, &determinant])
        {
            assert_close(&product(&a, &inverse, n), &identity(n), 1e-11);
            let pivots = (0..n).map(|i| lower[i * (n + 1)] * upper[i * (n + 1)] / 3.0);
            assert_close(&[determinant[0] / pivots.product::<f64>()], &[1.0], 1e-11);
        }
    }
}

#[test]
fn octets_are_orthonormalized_and_their_triangle_takes_them_back() {
    for (rows, n) in [(1, 1), (1, 4), (3, 5), (7, 7)] {
        let a = octets(0, |seed| normals(seed, rows * n));
        let (mut basis, mut triangle) = (a.clone(), vec![octet::ZERO; rows * rows]);
        orthonormalize_octets(&mut basis, n, &mut triangle);
        let (mut solved, mut turned) = (a[..rows].to_vec(), a.clone());
        solve_upper_octets(&triangle, &mut solved);
        transpose_octets(&a, n, &mut turned);
        for [a, basis, triangle, solved, turned] in
            lanes_of([&a, &basis, &triangle, &solved, &turned])
        {
            assert_close(&outer(&basis, n), &identity(rows), 1e-11);
            assert_close(&product(&triangle, &basis, rows), &a, 1e-13);
            assert_close(&product(&solved, &triangle, rows), &a[..rows], 1e-11);
            assert_eq!(turned, transposed(&a, n));
        }
    }
}

#[test]
fn the_log_determinant_of_octets_reads_only_the_lower_triangle() {
    for n in 1..=6 {
        let a = octets(0, |seed| covariance(seed, n));
        let mut lower = a.clone();
        let above = (0..n * n).filter(|at| at % n > at / n);
        above.for_each(|at| lower[at] = Octet::splat(f64::NAN));
        let log = [log_determinant_octets(&mut lower, n)];
        for [a, log] in lanes_of([&a, &log]) {
            assert_close(&log, &[determinant(&a, n).ln()], 1e-12);
        }
    }
}
