//! The search along one coefficient's profile for a confidence limit.

use super::{MOST_MOVES, Profile, Restricted, follow};
use crate::error::Result;
use crate::kernel::dot;
use crate::solve::{LONGEST_REACH, Maximum, Objective};

/// A profile that is still level this far out on a unitless predictor never falls.
const HORIZON: f64 = 200.0;

impl<'a> Profile<'a> {
    /// Where the signed root of the statistic is `cutoff`: infinite if nowhere, NaN on failure.
    pub(crate) fn limit(&self, column: usize, cutoff: f64) -> Result<f64> {
        let (objective, side) = (self.constrained(&[column])?, cutoff.signum());
        // A coefficient that is fixed on a boundary could be anything.
        let Some(normal) = objective.constraints.first() else { return Ok(side * f64::INFINITY) };
        let (problem, estimate) = (objective.problem, dot(normal, &self.top.point.parameters));
        let direction = self.top.curvature.solve(normal);
        let variance = dot(normal, &direction);
        let mut distance = cutoff.abs() * (variance * self.dispersion).sqrt();
        if !distance.is_normal() {
            return Ok(estimate + side * distance);
        }
        let reach = problem.reach(&direction) / variance;
        if objective.likelihood.is_unitless() {
            distance = distance.min(LONGEST_REACH / reach);
        }
        let horizon = (HORIZON + 2.0 * problem.reach(&self.top.point.parameters)) / reach;
        let ray = Ray { objective: &objective, normal, estimate, cutoff, horizon };
        Ok(estimate + side * self.walk(&ray, distance)?)
    }

    /// How far along `ray` the limit lies, by Newton's method on the root of the statistic, which
    /// is nearly linear.
    fn walk(&self, ray: &Ray<'_, 'a>, first_distance: f64) -> Result<f64> {
        let (side, cutoff) = (ray.cutoff.signum(), ray.cutoff.abs());
        let (mut bracket, mut inside) = (Bracket::beyond(0.0), self.top.clone());
        let (mut distance, mut latest) = (first_distance, None);
        for _ in 0..MOST_MOVES {
            let from = latest.take().unwrap_or_else(|| inside.clone());
            let mut proposal = f64::NAN;
            match follow(ray.objective, &from, &[ray.estimate + side * distance])? {
                Restricted::Impossible => (bracket.outer, bracket.meets_edge) = (distance, true),
                Restricted::Failed => (bracket.outer, bracket.meets_edge) = (distance, false),
                Restricted::Maximum(found) => {
                    let statistic = self.statistic_at(&found);
                    let root = statistic.max(0.0).sqrt();
                    proposal =
                        distance + (cutoff - root) * root * self.dispersion / ray.fall(&found);
                    if (cutoff - root).abs() < 1e-6 {
                        latest = self.higher(ray.objective, &found)?;
                        if latest.is_none() {
                            return Ok(if proposal.is_finite() { proposal } else { distance });
                        }
                        bracket = Bracket::beyond(bracket.inner);
                        continue;
                    }
                    if root >= cutoff {
                        (bracket.outer, bracket.meets_edge) = (distance, false);
                        // Well past the limit, the point inside is the better start.
                        latest = (root < 1.1 * cutoff).then_some(*found);
                    } else if bracket.outer.is_infinite()
                        && distance > ray.horizon
                        && (statistic - self.statistic_at(&inside)).abs() < 1e-4
                    {
                        return Ok(f64::INFINITY);
                    } else {
                        (inside, bracket.inner) = (*found, distance);
                    }
                }
            }
            distance = bracket.next(proposal);
            if bracket.outer - bracket.inner < 1e-7 * first_distance {
                if bracket.meets_edge {
                    // The coefficient's range ends before the likelihood has fallen far enough.
                    return Ok(bracket.inner);
                }
                // The outer point lay on a lower ridge, so go on along the inner one.
                distance = bracket.inner + 0.05 * first_distance;
                (latest, bracket) = (None, Bracket::beyond(bracket.inner));
            }
        }
        Ok(f64::NAN)
    }
}

/// One coefficient's values on one side of its estimate: that of the sign of `cutoff`.
struct Ray<'r, 'a> {
    objective: &'r Objective<'a>,
    /// The objective's one constraint.
    normal: &'r [f64],
    estimate: f64,
    cutoff: f64,
    /// See [`HORIZON`].
    horizon: f64,
}

impl Ray<'_, '_> {
    /// How fast the profile falls, outward, at a constrained maximum.
    fn fall(&self, found: &Maximum) -> f64 {
        let direction = found.curvature.solve(self.normal);
        -self.cutoff.signum() * dot(&found.point.gradient, &direction)
            / dot(self.normal, &direction)
    }
}

/// The distances along a ray between which a limit lies.
struct Bracket {
    inner: f64,
    outer: f64,
    /// Whether `outer` is outside the coefficient's range.
    meets_edge: bool,
}

impl Bracket {
    fn beyond(inner: f64) -> Self {
        Self { inner, outer: f64::INFINITY, meets_edge: false }
    }

    /// The proposal if it is within bounds, and otherwise a bisection or a stride outward.
    fn next(&self, proposal: f64) -> f64 {
        let Self { inner, outer, .. } = *self;
        let farthest = if outer.is_finite() { outer } else { 3.0 * inner };
        match proposal > inner && proposal < farthest {
            true => proposal,
            false if outer.is_finite() => inner.midpoint(outer),
            false => farthest,
        }
    }
}
