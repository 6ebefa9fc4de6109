//! One number for each of eight particles, with arithmetic that reads as it would for one.

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};

use super::Lanes;
use super::packs::Pack;

pub(crate) const WIDTH: usize = 8;
pub(crate) type Octet = Lanes<f64, WIDTH>;
pub(crate) const ZERO: Octet = Lanes([0.0; WIDTH]);
pub(crate) const ONE: Octet = Lanes([1.0; WIDTH]);

macro_rules! arithmetic {
    ($($trait:ident $method:ident),*) => {$(
        impl $trait for Octet {
            type Output = Self;
            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for i in 0..WIDTH {
                    self.0[i] = self.0[i].$method(other.0[i]);
                }
                self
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
        self.map(|x| -x)
    }
}

impl From<f64> for Octet {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self::splat(value)
    }
}

impl Octet {
    /// `self factor + term`, rounded once.
    #[inline(always)]
    pub fn mul_add(self, factor: impl Into<Self>, term: impl Into<Self>) -> Self {
        let mut sum = term.into();
        sum.add_product(&self, &factor.into());
        sum
    }

    /// `yes` where `self < other`, and `no` elsewhere, as where either is NaN.
    #[inline(always)]
    pub fn if_below(self, other: Self, yes: Self, mut no: Self) -> Self {
        for i in 0..WIDTH {
            no.0[i] = if self.0[i] < other.0[i] {
                yes.0[i]
            } else {
                no.0[i]
            };
        }
        no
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
        self.map(f64::abs)
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        self.map(f64::sqrt)
    }

    /// Negated where `sign` is negative.
    #[inline(always)]
    pub fn turned_by(self, sign: Self) -> Self {
        sign.if_below(ZERO, -self, self)
    }

    #[inline(always)]
    fn halves(self) -> [Pack; 2] {
        let [a, b, c, d, e, f, g, h] = self.0;
        [Pack([a, b, c, d]), Pack([e, f, g, h])]
    }

    #[inline(always)]
    fn joined(Pack([a, b, c, d]): Pack, Pack([e, f, g, h]): Pack) -> Self {
        Self([a, b, c, d, e, f, g, h])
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
        self.0.iter().sum()
    }
}
