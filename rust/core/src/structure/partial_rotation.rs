//! Rotations of the shocks that instruments leave unidentified.

use super::{Rotation, Structure};
use crate::Data;
use crate::tape::Value;

impl<'a> Structure<'a> {
    /// The inputs are B and then an impact matrix, whose first `fixed` columns stay as they are.
    /// The others are turned by a uniform rotation. It takes no zero restrictions.
    pub fn partial_rotation(data: Data<'a>, fixed: usize) -> Self {
        let (mut structure, n) = (Self::given(data), data.shape.variables);
        let mut rotation = Rotation::new(n - fixed);
        let column = |shock: usize| {
            let start = structure.graph.next_node();
            if shock < fixed {
                return (Value::unit(n, shock), start);
            }
            let turned = rotation.column(&mut structure.graph, &[]);
            ([vec![Value::ZERO; fixed], turned].concat(), start)
        };
        structure.rotation = Some((0..n).map(column).collect());
        structure.unflipped = (0..fixed).collect();
        structure
    }
}
