/// Generators that advance together.
pub(super) const WIDTH: usize = 8;

/// Keeps apart the streams of jobs that share a seed.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Haar = 1,
    Proposals,
    Pilot,
    /// The simulated shocks of omega.
    Shocks,
    Bootstrap,
    Robust,
    Metropolis,
    Resamples,
    Gibbs,
    Dsge,
    Particles,
}

/// Eight interleaved xoshiro256++ generators (Blackman and Vigna 2021).
pub(crate) struct Stream {
    pub(super) state: [[u64; WIDTH]; 4],
}

/// SplitMix64 (Steele, Lea and Flood 2014).
fn split_mix(state: &mut u64) -> u64 {
    *state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let z = (*state ^ (*state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

impl Stream {
    /// The stream of one unit of work, which `unit` names.
    pub fn new(mut seed: u64, purpose: Purpose, unit: &[u64]) -> Self {
        for part in [purpose as u64].iter().chain(unit) {
            seed = split_mix(&mut seed) ^ part;
        }
        seed = split_mix(&mut seed);
        let state = [(); 4].map(|()| [(); WIDTH].map(|()| split_mix(&mut seed)));
        Self { state }
    }

    /// `count` items drawn with replacement.
    pub fn choose<T: Copy>(&mut self, items: &[T], count: usize) -> Vec<T> {
        let words = std::iter::repeat_with(|| self.words::<WIDTH>()).flatten();
        let pick = |word: u64| items[((u128::from(word) * items.len() as u128) >> 64) as usize];
        words.take(count).map(pick).collect()
    }

    /// Uniform numbers in (0, 1].
    #[inline(always)]
    pub fn uniforms<const N: usize>(&mut self) -> [f64; N] {
        let mut uniforms = [0.0; N];
        for (slot, word) in uniforms.iter_mut().zip(&self.words::<N>()) {
            *slot = uniform(*word);
        }
        uniforms
    }

    /// `N` random words, for `N` a multiple of eight.
    #[inline(always)]
    pub(super) fn words<const N: usize>(&mut self) -> [u64; N] {
        const { assert!(N.is_multiple_of(WIDTH)) };
        let mut words = [0; N];
        let [a, b, c, d] = &mut self.state;
        for i in 0..WIDTH {
            for step in 0..N / WIDTH {
                let sum = a[i].wrapping_add(d[i]);
                words[step * WIDTH + i] = sum.rotate_left(23).wrapping_add(a[i]);
                let shifted = b[i] << 17;
                c[i] ^= a[i];
                d[i] ^= b[i];
                b[i] ^= c[i];
                a[i] ^= d[i];
                c[i] ^= shifted;
                d[i] = d[i].rotate_left(45);
            }
        }
        words
    }
}

/// A uniform number in (0, 1] from the upper 52 bits of a word.
#[inline(always)]
pub(super) fn uniform(word: u64) -> f64 {
    2.0 - f64::from_bits(1f64.to_bits() | (word >> 12))
}
