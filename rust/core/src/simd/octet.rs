//! One number for each of eight particles, with arithmetic that reads as it would for one.

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};

use super::packs::Pack;

pub(crate) const WIDTH: usize = 8;

/// Held as an array, the compiler vectorises the loops around an octet and not the octet, with
/// gathers, which is several times slower. This type is only storage, and needs no AVX-512.
#[cfg(target_arch = "x86_64")]
type Storage = std::arch::x86_64::__m512d;
#[cfg(not(target_arch = "x86_64"))]
type Storage = [f64; WIDTH];

#[derive(Clone, Copy, Debug)]
pub(crate) struct Octet(Storage);

pub(crate) const ZERO: Octet = Octet::splat(0.0);
pub(crate) const ONE: Octet = Octet::splat(1.0);

/// An octet of an expression in the lanes of some others.
macro_rules! lanewise {
    ($($name:ident = $octet:expr),* => $value:expr) => {{
        $(let $name = $octet.lanes();)*
        lanewise!(@ [0 1 2 3 4 5 6 7] ($($name)*) $value)
    }};
    (@ [$($lane:literal)*] $names:tt $value:expr) => {
        Octet::new([$(lanewise!(@ $lane $names $value)),*])
    };
    (@ $lane:literal ($($name:ident)*) $value:expr) => {{
        $(let $name = $name[$lane];)*
        $value
    }};
}

macro_rules! arithmetic {
    ($($trait:ident $method:ident),*) => {$(
        impl $trait for Octet {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                lanewise!(a = self, b = other => a.$method(b))
            }
        }

        impl $trait<f64> for Octet {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::splat(other))
            }
        }
    )*};
}
arithmetic!(Add add, Sub sub, Mul mul, Div div);

impl AddAssign for Octet {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Neg for Octet {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        lanewise!(x = self => -x)
    }
}

impl From<f64> for Octet {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self::splat(value)
    }
}

impl Octet {
    #[inline(always)]
    pub const fn new(lanes: [f64; WIDTH]) -> Self {
        Self(pulp::cast(lanes))
    }

    #[inline(always)]
    pub const fn splat(value: f64) -> Self {
        Self::new([value; WIDTH])
    }

    #[inline(always)]
    pub fn lanes(self) -> [f64; WIDTH] {
        pulp::cast(self.0)
    }

    /// For one lane of many octets, which should not pass through a register.
    #[inline(always)]
    pub fn lanes_mut(&mut self) -> &mut [f64; WIDTH] {
        pulp::bytemuck::cast_mut(&mut self.0)
    }

    /// `self factor + term`, rounded once.
    #[inline(always)]
    pub fn mul_add(self, factor: impl Into<Self>, term: impl Into<Self>) -> Self {
        lanewise!(a = self, b = factor.into(), c = term.into() => a.mul_add(b, c))
    }

    #[inline(always)]
    pub fn add_product(&mut self, a: impl Into<Self>, b: Self) {
        *self = b.mul_add(a, *self);
    }

    #[inline(always)]
    pub fn dot<T: Copy + Into<Self>>(a: &[T], b: &[Self]) -> Self {
        let mut sum = ZERO;
        for i in 0..a.len().min(b.len()) {
            sum.add_product(a[i], b[i]);
        }
        sum
    }

    /// `yes` where `self < other`, and `no` elsewhere, as where either is NaN.
    #[inline(always)]
    pub fn if_below(self, other: Self, yes: Self, no: Self) -> Self {
        lanewise!(a = self, b = other, yes = yes, no = no => if a < b { yes } else { no })
    }

    /// The smaller of the two, or NaN if `self` is.
    #[inline(always)]
    pub fn at_most(self, bound: Self) -> Self {
        bound.if_below(self, bound, self)
    }

    /// The larger of the two, or NaN if `self` is.
    #[inline(always)]
    pub fn at_least(self, bound: Self) -> Self {
        self.if_below(bound, bound, self)
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        lanewise!(x = self => x.abs())
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        lanewise!(x = self => x.sqrt())
    }

    /// Negated where `sign` is negative.
    #[inline(always)]
    pub fn turned_by(self, sign: Self) -> Self {
        sign.if_below(ZERO, -self, self)
    }

    #[inline(always)]
    fn halves(self) -> [Pack; 2] {
        let [a, b, c, d, e, f, g, h] = self.lanes();
        [Pack([a, b, c, d]), Pack([e, f, g, h])]
    }

    #[inline(always)]
    fn joined(Pack([a, b, c, d]): Pack, Pack([e, f, g, h]): Pack) -> Self {
        Self::new([a, b, c, d, e, f, g, h])
    }

    /// NaN unless the number is positive and finite.
    #[inline(always)]
    pub fn ln(self) -> Self {
        let [low, high] = self.halves();
        Self::joined(low.ln(), high.ln())
    }

    /// NaN beyond 700 either way.
    #[inline(always)]
    pub fn exp(self) -> Self {
        let [low, high] = self.halves();
        Self::joined(low.exp(), high.exp())
    }

    pub fn sum(self) -> f64 {
        self.lanes().iter().sum()
    }
}
