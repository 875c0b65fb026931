//! Where to look for a likelihood's other maxima.

use super::{Maximum, Objective, moved};
use crate::family::Kind;
use crate::kernel::dot;
use crate::likelihood::Likelihood;

/// Up to this many rows, chance alone often gives a likelihood further maxima.
pub(crate) const FEW_ROWS: f64 = 500.0;

/// A coordinate, from −1 to 1, of one of a sequence of points that spread evenly in a cube.
pub(crate) fn spread(point: usize, axis: usize) -> f64 {
    // Multiples of irrational numbers.
    2.0 * ((point + 1) as f64 * (2.0 + axis as f64).powf(0.637)).fract() - 1.0
}

/// Starts that may lead to a higher penalised likelihood than `found` has, the likeliest first.
///
/// Firth's penalty isn't concave. It outweighs the likelihood in few rows that are nearly
/// separated, or where one far row can hold most of a column's information.
pub(crate) fn firth_starts(
    objective: &Objective<'_>,
    found: &Maximum,
    count: usize,
) -> Vec<Vec<f64>> {
    let (problem, free, estimates) = (objective.problem, &objective.free, &found.point.parameters);
    let (survey, rank) = (&problem.survey, free.len() as f64);
    let has_far_row = |&index: &usize| {
        let column = &survey.columns[index];
        let is_dummy = !column.dense || (column.greatest == 1.0 && column.least >= 0.0);
        !is_dummy && problem.extents[index].powi(2) > 2.0 * found.curvature.diagonal[index]
    };
    let is_logistic = matches!(&objective.likelihood, Likelihood::Firth(glm) if glm.family.kind == Kind::Binomial);
    let is_small = survey.repeated_rows().max(survey.weight) <= FEW_ROWS && rank > 1.0;
    if !(is_logistic
        && is_small
        && (found.point.pearson < 2.5 * rank || free.iter().any(has_far_row)))
    {
        return Vec::new();
    }
    let size =
        free.iter().map(|&index| estimates[index].abs() * problem.extents[index]).sum::<f64>()
            / rank;
    let stretched = |point: usize| {
        let (stretch, noise) =
            ([2.5, 8.0, 1.0, 4.0][point % 4], if point < 2 { 0.0 } else { 2.0 * size });
        let mut start = estimates.clone();
        for (axis, &index) in free.iter().enumerate() {
            // The far row must be sent far past certainty for the other rows to set the slope.
            let noise = if point >= 16 && has_far_row(&index) { 100.0 * noise } else { noise };
            start[index] =
                stretch * estimates[index] + noise * spread(point, axis) / problem.extents[index];
        }
        start
    };
    // Some standard errors away, most of all along the flattest directions.
    let displaced = |point: usize| {
        let mut push = vec![0.0; estimates.len()];
        for (axis, &index) in free.iter().enumerate() {
            push[index] = spread(point, axis) * found.curvature.diagonal[index].sqrt();
        }
        let direction = found.curvature.solve(&push);
        moved(estimates, [2.0, 4.0, 10.0][point % 3] / dot(&direction, &push).sqrt(), &direction)
    };
    (0..count)
        .map(
            |attempt| {
                if attempt % 2 == 0 { stretched(attempt / 2) } else { displaced(attempt / 2) }
            },
        )
        .collect()
}
