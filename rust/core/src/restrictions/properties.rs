//! What the searches, omega and the checks in Python may assume of each measure and rank.
//!
//! No match here has a wildcard arm, so that a new one does not compile until it is described.

use super::{Measure, Rank, Window};

/// How a measure depends on its shock's column q of the rotation.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Form {
    /// `a'q`.
    Linear,
    /// `a'q / sqrt(q'Mq)`.
    Normalised,
    /// `q'Mq`.
    Quadratic,
}

enum Reads<'a> {
    /// B and the shock's impact column alone, linearly in the latter.
    Responses,
    /// Anything but the shocks of given periods. Omega holds it fixed.
    Parameters,
    /// The shocks of these periods, which makes it narrative.
    Shocks(&'a mut Window),
}

impl Measure {
    /// Its form, what it reads, and whether `== 0` may be asked of it. That takes a linear form,
    /// and a gradient in `var::volume`.
    fn properties(&mut self) -> (Form, Reads<'_>, bool) {
        use Form::{Linear, Normalised, Quadratic};
        use Reads::{Parameters, Responses, Shocks};
        match self {
            Self::Response { .. } => (Linear, Responses, true),
            Self::CumulativeResponse { .. } => (Linear, Responses, true),
            Self::LongRun { .. } => (Linear, Responses, true),
            Self::Correlation { .. } => (Normalised, Parameters, false),
            Self::Covariance { .. } => (Linear, Parameters, false),
            Self::Coefficient { .. } => (Linear, Parameters, true),
            Self::Total(window) => (Linear, Shocks(window), false),
            Self::Contribution { window, .. } => (Quadratic, Shocks(window), false),
            Self::VarianceShare { .. } => (Quadratic, Parameters, false),
        }
    }

    pub(crate) fn form(mut self) -> Form {
        self.properties().0
    }

    /// Whether it changes sign with the shock's column. The others do not change.
    pub(crate) fn is_odd(self) -> bool {
        match self.form() {
            Form::Linear | Form::Normalised => true,
            Form::Quadratic => false,
        }
    }

    pub(crate) fn is_linear(self) -> bool {
        self.form() == Form::Linear
    }

    pub(crate) fn is_response(mut self) -> bool {
        matches!(self.properties().1, Reads::Responses)
    }

    pub(super) fn can_be_zero(mut self) -> bool {
        self.properties().2
    }

    /// The periods whose shocks it reads.
    pub(crate) fn window(mut self) -> Option<Window> {
        self.window_mut().copied()
    }

    pub(super) fn window_mut(&mut self) -> Option<&mut Window> {
        match self.properties().1 {
            Reads::Shocks(window) => Some(window),
            Reads::Responses | Reads::Parameters => None,
        }
    }
}

impl Rank {
    /// Whether the shock then contributes more than any other.
    pub(crate) fn is_largest(self) -> bool {
        match self {
            Self::MostImportant | Self::Overwhelming => true,
            Self::LeastImportant | Self::Negligible => false,
        }
    }
}
