//! The unusable values that a survey has met.

use crate::error::{Defect, InvalidValues, Result, Role};
use crate::family::Support;

/// One entry for each input and kind of defect, gravest first.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Defects(Vec<InvalidValues>);

impl Defects {
    /// Records each row's value that is not finite, or else breaks `rule`. Rows come in order.
    pub(super) fn check(
        &mut self,
        role: Role,
        values: impl IntoIterator<Item = (usize, f64)>,
        rule: Option<(Defect, Support)>,
    ) {
        for (first_row, first_value) in values {
            let (defect, requirement) = match rule {
                _ if first_value.is_nan() => (Defect::Missing, "a number"),
                _ if first_value.is_infinite() => (Defect::Infinite, "finite"),
                Some((defect, support)) if !support.contains(first_value) => {
                    (defect, support.requirement())
                }
                _ => continue,
            };
            let requirement = requirement.into();
            self.add(InvalidValues { role, defect, requirement, rows: 1, first_row, first_value });
        }
    }

    fn add(&mut self, found: InvalidValues) {
        let gravity = |entry: &InvalidValues| (entry.defect, entry.role);
        match self.0.binary_search_by_key(&gravity(&found), gravity) {
            Ok(place) => self.0[place].rows += found.rows,
            Err(place) => self.0.insert(place, found),
        }
    }

    /// Takes in those of the rows from `first_row` on.
    pub(super) fn merge(&mut self, later: Self, first_row: usize) {
        for found in later.0 {
            self.add(InvalidValues { first_row: first_row + found.first_row, ..found });
        }
    }

    pub(super) fn refuse_gravest(&self) -> Result<()> {
        self.0.first().map_or(Ok(()), |gravest| Err(gravest.clone().into()))
    }
}
