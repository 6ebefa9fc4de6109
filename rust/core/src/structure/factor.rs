//! A factor L of the residual covariance, with `Sigma = L L'`.

use super::bartlett::Bartlett;
use super::columns::{Columns, combine};
use crate::linalg::Factored;
use crate::tape::{Graph, Value};

pub(super) enum Factor {
    /// `L = C M^-1`, which a rotation then follows.
    Triangular(Bartlett),
    /// `L = C Q M'^-1`, which is itself the impact matrix.
    Columns(Box<Columns>),
    Given {
        rows: Vec<Vec<Value>>,
        /// L', ready for solving.
        transposed: Option<Factored>,
    },
}

impl Factor {
    pub fn given(rows: Vec<Vec<Value>>) -> Self {
        let transposed = None;
        Self::Given { rows, transposed }
    }

    pub fn columns(&self) -> Option<&Columns> {
        match self {
            Self::Columns(columns) => Some(columns),
            _ => None,
        }
    }

    /// `L q`: the impact of the shock in direction q.
    pub fn impact(&self, graph: &mut Graph, q: &[Value]) -> Vec<Value> {
        match self {
            Self::Triangular(bartlett) => bartlett.impact(graph, q),
            Self::Columns(columns) => combine(graph, &columns.impact, q),
            Self::Given { rows, .. } => rows.iter().map(|row| graph.dot(row, q)).collect(),
        }
    }

    /// `L'^-1 q`: that shock's column of A0.
    pub fn equation(&mut self, graph: &mut Graph, q: &[Value]) -> Vec<Value> {
        match self {
            Self::Triangular(bartlett) => bartlett.equation(graph, q),
            Self::Columns(columns) => combine(graph, &columns.equations, q),
            Self::Given { rows, transposed } => transposed
                .get_or_insert_with(|| Factored::new(graph, rows))
                .solve(graph, q),
        }
    }
}
