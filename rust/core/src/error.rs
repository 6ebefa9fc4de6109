/// What can go wrong. Variants carry the index at fault, so that the caller can name it.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Error {
    #[error("interrupted")]
    Cancelled,
    #[error("{0}")]
    Invalid(String),
    #[error("the impact matrix of draw {draw} is singular")]
    SingularImpact { draw: usize },
    #[error("the sample of replication {replication} is collinear")]
    CollinearSample { replication: usize },
    #[error("no column can be assigned")]
    NotAssignable,
    #[error("about {count} results would not fit in memory")]
    TooMany { count: u64 },
    #[error("{bytes} more bytes would not fit in memory")]
    NoRoom { bytes: usize },
    /// `simulations` is 0 when the probability was integrated exactly.
    #[error("restrictions {conditions:?} have zero probability in draw {draw}")]
    ZeroOmega {
        draw: usize,
        conditions: Vec<usize>,
        simulations: u64,
    },
}

pub type Result<T> = std::result::Result<T, Error>;
