//! Newton's method, with its two fall-backs: a barrier at the edge of the valid region, and QR.

use super::newton::newton;
use super::{Curvature, Limits, Maximum, Objective};
use crate::error::Result;
use crate::pass::Barrier;

/// Gives `None` if the start is invalid. `inherited` is the curvature at a nearby point, if known.
pub(crate) fn maximize(
    objective: &Objective<'_>,
    start: Vec<f64>,
    inherited: Option<Curvature>,
    limits: Limits,
) -> Result<Option<Maximum>> {
    let Some(first) = newton_or_qr(objective, start, inherited, limits)? else { return Ok(None) };
    let Some((part, (lower, upper))) = objective.likelihood.bounds() else {
        return Ok(Some(first));
    };

    // The distance from a typical mean's predictor to the bound.
    let (link, support) = objective.likelihood.link(part).expect("a bounded part has a link");
    let is_probability = link.restrict(support.mean_range()).1.is_finite();
    let typical = link.predictor(if is_probability {
        0.5
    } else {
        objective.problem.survey.mean_response().abs()
    });
    let reach = Some((typical - lower).min(upper - typical))
        .filter(|reach| reach.is_normal())
        .unwrap_or(1.0);

    let escaped = objective.is_past_ceiling(&first.point.parameters);
    let interior = first.converged && first.point.clearance > 1e-7 * reach;
    if interior || escaped || (first.iterations >= limits.iterations && !first.converged) {
        return Ok(Some(first));
    }
    Ok(Some(follow_barrier(objective, &first, reach, limits)?.unwrap_or(first)))
}

fn newton_or_qr(
    objective: &Objective<'_>,
    start: Vec<f64>,
    inherited: Option<Curvature>,
    limits: Limits,
) -> Result<Option<Maximum>> {
    let Some(first) = newton(objective, start, inherited, limits)? else { return Ok(None) };
    // Separation also spoils the conditioning, and there a costly QR would add nothing.
    let worthwhile = objective.problem.affords_qr() || !first.curvature.has_weak_direction();
    if objective.orthogonal
        || !objective.may_use_qr
        || first.blocked
        || !first.curvature.ill_conditioned
        || !worthwhile
    {
        return Ok(Some(first));
    }
    let orthogonal = Objective { orthogonal: true, ..objective.clone() };
    let second =
        newton(&orthogonal, first.point.parameters.clone(), None, limits.after(first.iterations))?;
    let second = second.filter(|second| second.converged || !first.converged);
    Ok(Some(
        second
            .map(|second| Maximum { iterations: first.iterations + second.iterations, ..second })
            .unwrap_or(first),
    ))
}

/// Maximises with an ever weaker barrier, so that the iterates can slide along the edge.
fn follow_barrier(
    objective: &Objective<'_>,
    from: &Maximum,
    reach: f64,
    limits: Limits,
) -> Result<Option<Maximum>> {
    let survey = &objective.problem.survey;
    let (mut last, mut iterations) = (from.clone(), from.iterations);
    for power in [-2, -4, -6, -8, -10] {
        let relative = 10f64.powi(power);
        let strength = relative * last.point.scale * survey.observations / survey.weight;
        let tolerance = if power == -10 {
            limits.tolerance
        } else {
            limits.tolerance.max(0.1 * relative.sqrt())
        };
        let barred = Objective { barrier: Some(Barrier { strength, reach }), ..objective.clone() };
        let stage_limits = Limits { tolerance, ..limits.after(iterations) };
        let Some(next) = newton_or_qr(&barred, last.point.parameters.clone(), None, stage_limits)?
        else {
            return Ok(None);
        };
        iterations += next.iterations;
        // Only an edge that holds the maximum is approached as the barrier weakens.
        let on_edge = next.point.clearance < 0.3 * last.point.clearance;
        last = Maximum { on_edge, iterations, ..next };
    }
    if !last.on_edge
        && let Some(free) =
            newton_or_qr(objective, last.point.parameters.clone(), None, limits.after(iterations))?
        && free.converged
    {
        return Ok(Some(Maximum { iterations: iterations + free.iterations, ..free }));
    }
    // The value to report is the likelihood's own.
    let point = objective.point(last.point.parameters.clone())?;
    Ok(point.map(|point| Maximum { point, ..last }))
}
