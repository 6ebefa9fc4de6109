use super::Stream;
use crate::simd::octet::{Octet, WIDTH, ZERO};
use crate::simd::{Lanes, vectorized};

const BUFFER: usize = 64 / WIDTH;

/// One number at a time for each of eight particles.
pub(crate) struct Noise {
    stream: Stream,
    /// Uniform and exponential numbers, and how many of each are unused.
    buffers: [[Octet; BUFFER]; 2],
    left: [usize; 2],
}

impl Noise {
    pub fn new(stream: Stream) -> Self {
        Self {
            stream,
            buffers: [[ZERO; BUFFER]; 2],
            left: [0; 2],
        }
    }

    #[inline(never)]
    pub fn normals(&mut self, out: &mut [Octet]) {
        let mut normals = Lanes::splat(0.0);
        vectorized!(for part in out.chunks_mut(BUFFER) {
            self.stream.normals(&mut normals);
            for (slot, values) in part.iter_mut().zip(normals.0.as_chunks().0) {
                *slot = Octet::new(*values);
            }
        });
    }

    /// In (0, 1].
    #[inline(always)]
    pub fn uniform(&mut self) -> Octet {
        self.next(0)
    }

    #[inline(always)]
    pub fn exponential(&mut self) -> Octet {
        self.next(1)
    }

    /// One whole number below `count`, for all lanes.
    pub fn below(&mut self, count: usize) -> usize {
        ((1.0 - self.uniform().lanes()[0]) * count as f64) as usize
    }

    #[inline(always)]
    fn next(&mut self, kind: usize) -> Octet {
        if self.left[kind] == 0 {
            self.refill(kind);
        }
        self.left[kind] -= 1;
        self.buffers[kind][self.left[kind] % BUFFER]
    }

    #[inline(never)]
    fn refill(&mut self, kind: usize) {
        vectorized!({
            let uniforms = self.stream.uniforms::<64>();
            for (slot, values) in self.buffers[kind].iter_mut().zip(uniforms.as_chunks().0) {
                *slot = if kind == 0 {
                    Octet::new(*values)
                } else {
                    -Octet::new(*values).ln()
                };
            }
        });
        self.left[kind] = BUFFER;
    }
}
