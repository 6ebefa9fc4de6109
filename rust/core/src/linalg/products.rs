//! Sums and products of row-major numbers, in place, for inner loops that must not allocate.

#[inline(always)]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub(crate) fn identity(n: usize) -> Vec<f64> {
    (0..n * n).map(|i| f64::from(i / n == i % n)).collect()
}

/// `y += weight x`.
#[inline(always)]
pub(crate) fn add_scaled(y: &mut [f64], weight: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += weight * x);
}

/// Scales `x` to length one, unless it is zero, and returns the length that it had.
#[inline(always)]
pub(crate) fn normalize(x: &mut [f64]) -> f64 {
    let length = dot(x, x).sqrt();
    if length > 0.0 {
        let factor = 1.0 / length;
        x.iter_mut().for_each(|x| *x *= factor);
    }
    length
}

/// N running sums of products, which hide the latency of an addition, and the products left over.
#[inline(always)]
fn running_sums<const N: usize>(a: &[f64], b: &[f64]) -> ([f64; N], impl Iterator<Item = f64>) {
    let length = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..length].as_chunks::<N>(), b[..length].as_chunks::<N>());
    let mut sums = [0.0; N];
    for (a, b) in a.iter().zip(b) {
        for i in 0..N {
            sums[i] += a[i] * b[i];
        }
    }
    (sums, a_rest.iter().zip(b_rest).map(|(a, b)| a * b))
}

pub(super) fn quick_dot(a: &[f64], b: &[f64]) -> f64 {
    let (sums, rest) = running_sums::<4>(a, b);
    sums.into_iter().chain(rest).sum()
}

/// A dot product in eight running sums, which a vector register can hold.
#[inline(always)]
pub(crate) fn long_dot(a: &[f64], b: &[f64]) -> f64 {
    let (sums, rest) = running_sums::<8>(a, b);
    let half: [f64; 4] = std::array::from_fn(|i| sums[i] + sums[i + 4]);
    (half[0] + half[2]) + (half[1] + half[3]) + rest.sum::<f64>()
}

/// `out = A x`, for an A with rows of length n.
#[inline(always)]
pub(crate) fn multiply(out: &mut [f64], a: &[f64], n: usize, x: &[f64]) {
    (out.iter_mut().zip(a.chunks_exact(n))).for_each(|(slot, row)| *slot = dot(row, x));
}

/// `y += sum_i weights[i] rows[i]`, for rows as long as `y`.
#[inline(always)]
pub(crate) fn add_rows(y: &mut [f64], weights: &[f64], rows: &[f64]) {
    for (weight, row) in weights.iter().zip(rows.chunks_exact(y.len().max(1))) {
        add_scaled(y, *weight, row);
    }
}

#[inline(always)]
pub(crate) fn transpose(a: &mut [f64], n: usize) {
    for i in 0..n {
        (0..i).for_each(|j| a.swap(i * n + j, j * n + i));
    }
}
