//! Anderson's acceleration of a fixed-point iteration, for equations that maximise nothing.

use std::collections::VecDeque;

use super::{Limits, moved};
use crate::error::Result;
use crate::kernel::{dot, subtract_scaled};

const MEMORY: usize = 10;
/// Steps this small, in standard errors, that no longer shrink are rounding noise.
const NOISE: f64 = 1e-6;

/// What the plain iteration would do at a point.
pub(crate) struct Update {
    pub(crate) step: Vec<f64>,
    /// Scales that make the step's entries comparable.
    pub(crate) scales: Vec<f64>,
    /// How far the point is from a solution, in standard errors.
    pub(crate) size: f64,
    /// A value that the plain iteration never lowers, if there is one.
    pub(crate) merit: Option<f64>,
}

pub(crate) struct Root {
    pub(crate) state: Vec<f64>,
    pub(crate) iterations: usize,
    pub(crate) converged: bool,
}

/// `update` gives `None` at an invalid state, and so does this if the start is one.
pub(crate) fn fixed_point(
    mut state: Vec<f64>,
    limits: Limits,
    mut update: impl FnMut(&[f64]) -> Result<Option<Update>>,
) -> Result<Option<Root>> {
    let Some(mut current) = update(&state)? else { return Ok(None) };
    // The changes in the state, and in the step, over recent iterations.
    let mut history: VecDeque<(Vec<f64>, Vec<f64>)> = VecDeque::new();
    let (mut iterations, mut damping, mut best) = (0, 1.0f64, current.size);
    let mut last_progress = 0;
    let settled =
        |size: f64, idle: usize| size <= limits.tolerance || (size < NOISE && idle > MEMORY);
    while !settled(current.size, iterations - last_progress)
        && iterations < limits.iterations
        && damping > 1e-6
    {
        iterations += 1;
        let accelerated = !history.is_empty();
        let candidate = extrapolate(&state, &current, damping, &history);
        let accepted = update(&candidate)?.filter(|next| match (current.merit, next.merit) {
            (Some(before), Some(after)) => !accelerated || after >= before - 1e-13 * before.abs(),
            _ => {
                next.size
                    < if accelerated {
                        2.0 * best.max(0.45 * current.size)
                    } else {
                        3.0 * current.size
                    }
            }
        });
        let Some(next) = accepted else {
            damping *= if accelerated { 1.0 } else { 0.25 };
            history.clear();
            continue;
        };
        if !accelerated && next.merit.is_none() {
            // A plain step that is followed by a longer one back has overshot.
            let turn: f64 = (0..state.len())
                .map(|index| current.step[index] * next.step[index] * next.scales[index].powi(2))
                .sum();
            damping = if turn < 0.0 && next.size > 0.8 * current.size {
                0.5 * damping
            } else {
                (2.0 * damping).min(1.0)
            };
        }
        history
            .push_front((moved(&candidate, -1.0, &state), moved(&next.step, -1.0, &current.step)));
        history.truncate(MEMORY);
        best = best.min(current.size);
        last_progress = if next.size < 0.9 * best { iterations } else { last_progress };
        (state, current) = (candidate, next);
    }
    Ok(Some(Root {
        state,
        iterations,
        converged: settled(current.size, iterations - last_progress),
    }))
}

/// Takes the plain step from the combination of recent states whose step is shortest.
fn extrapolate(
    state: &[f64],
    current: &Update,
    damping: f64,
    history: &VecDeque<(Vec<f64>, Vec<f64>)>,
) -> Vec<f64> {
    let scaled = |vector: &[f64]| -> Vec<f64> {
        vector.iter().zip(&current.scales).map(|(value, scale)| value * scale).collect()
    };
    let (mut result, residual) = (moved(state, damping, &current.step), scaled(&current.step));

    // Least squares by Gram-Schmidt, newest first, passing over what adds little that is new.
    let mut basis: Vec<(Vec<f64>, Vec<f64>, f64)> = Vec::new();
    for (state_change, step_change) in history {
        let (mut column, mut effect) =
            (scaled(step_change), moved(state_change, damping, step_change));
        let before = dot(&column, &column);
        for (earlier, earlier_effect, square) in &basis {
            let overlap = dot(earlier, &column) / square;
            subtract_scaled(&mut column, overlap, earlier);
            subtract_scaled(&mut effect, overlap, earlier_effect);
        }
        let square = dot(&column, &column);
        if square > 1e-6 * before {
            subtract_scaled(&mut result, dot(&column, &residual) / square, &effect);
            basis.push((column, effect, square));
        }
    }
    result
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slow_contraction_takes_few_steps() {
        let (rates, root) = ([0.01, 0.3, 1.9], [1.0, -2.0, 3.0]);
        let update = |state: &[f64]| {
            let step: Vec<f64> = (0..3).map(|i| rates[i] * (root[i] - state[i])).collect();
            Ok(Some(Update {
                size: dot(&step, &step).sqrt(),
                step,
                scales: vec![1.0; 3],
                merit: None,
            }))
        };
        let found = fixed_point(vec![0.0; 3], Limits::inner(1e-12), update).unwrap().unwrap();
        assert!(found.converged && found.iterations < 15);
        assert!(found.state.iter().zip(root).all(|(found, root)| (found - root).abs() < 1e-9));
    }
}
