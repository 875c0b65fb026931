//! A likelihood on a problem: the function that solvers maximise.

use std::sync::Arc;

use ndarray::s;

use super::{Curvature, Problem};
use crate::design::SHAPE;
use crate::error::Result;
use crate::likelihood::Likelihood;
use crate::linalg::Matrix;
use crate::pass::{Barrier, Pass, Want};

/// The most that a step may first try to move a unitless predictor.
pub(crate) const LONGEST_REACH: f64 = 10.0;

#[derive(Clone)]
pub(crate) struct Objective<'a> {
    pub(crate) problem: &'a Problem<'a>,
    pub(crate) likelihood: Likelihood,
    /// The parameters that move, in order.
    pub(crate) free: Vec<usize>,
    /// Takes the information in coordinates made orthogonal by a QR factorisation at each point.
    pub(crate) orthogonal: bool,
    /// Whether to become `orthogonal` if the information proves ill-conditioned.
    pub(crate) may_use_qr: bool,
    /// Steps leave the product of each of these with the parameters unchanged.
    pub(crate) constraints: Vec<Vec<f64>>,
    /// Newton's method stops once log theta is past this and still rising.
    pub(crate) shape_ceiling: f64,
    pub(crate) metric: Option<Arc<Matrix>>,
    /// A rotation to keep, and the diagonal that goes with it.
    pub(crate) rotation: Option<(Arc<Matrix>, Vec<f64>)>,
    pub(crate) anchor: Option<Vec<f64>>,
    pub(crate) barrier: Option<Barrier>,
    /// A weak pull toward these parameters, which keeps estimates from a sample finite.
    pub(crate) prior: Option<Vec<f64>>,
}

#[derive(Clone)]
pub(crate) struct Point {
    pub(crate) parameters: Vec<f64>,
    pub(crate) value: f64,
    pub(crate) gradient: Vec<f64>,
    pub(crate) pearson: f64,
    pub(crate) clearance: f64,
    /// The dispersion by which steps are measured.
    pub(crate) scale: f64,
}

impl<'a> Objective<'a> {
    pub(crate) fn new(problem: &'a Problem<'a>, likelihood: Likelihood, free: Vec<usize>) -> Self {
        Self {
            problem,
            likelihood,
            free,
            orthogonal: false,
            may_use_qr: true,
            constraints: Vec::new(),
            shape_ceiling: f64::INFINITY,
            metric: None,
            rotation: None,
            anchor: None,
            barrier: None,
            prior: None,
        }
    }

    pub(crate) fn with_likelihood(&self, likelihood: Likelihood) -> Self {
        Self { likelihood, ..self.clone() }
    }

    /// With only the free parameters of these parts.
    pub(crate) fn within(&self, parts: &[usize]) -> Self {
        let free = parts.iter().flat_map(|&part| self.problem.basis.within(part, &self.free));
        Self { free: free.copied().collect(), ..self.clone() }
    }

    /// Where theta is free, stops it once no row's variance differs from a Poisson's by one part
    /// in a million.
    pub(crate) fn limit_theta(&mut self) {
        if self.free.contains(&self.problem.basis.shape_index()) {
            self.shape_ceiling = (1e6 * self.problem.survey.largest_response.max(1.0)).ln();
        }
    }

    /// The largest multiple of `step` that is worth trying from `parameters`.
    pub(crate) fn longest_step(&self, parameters: &[f64], step: &[f64]) -> f64 {
        if !self.likelihood.is_unitless() {
            return f64::INFINITY;
        }
        LONGEST_REACH.max(self.problem.reach(parameters)) / self.problem.reach(step)
    }

    pub(crate) fn is_past_ceiling(&self, parameters: &[f64]) -> bool {
        parameters[self.problem.basis.shape_index()] > self.shape_ceiling
    }

    /// Whether the curvature is only a stand-in for minus the Hessian.
    pub(super) fn has_rough_curvature(&self) -> bool {
        matches!(self.likelihood, Likelihood::Firth(_))
    }

    pub(crate) fn pass(&self, parameters: Vec<f64>) -> Pass {
        Pass {
            anchor: self.anchor.clone(),
            barrier: self.barrier,
            metric: self.metric.clone(),
            rotation: self.rotation.as_ref().map(|rotation| Arc::clone(&rotation.0)),
            ..self.problem.pass(self.likelihood.clone(), parameters, &self.free)
        }
    }

    /// The value and gradient, or `None` outside the valid region.
    pub(crate) fn point(&self, parameters: Vec<f64>) -> Result<Option<Point>> {
        Ok(self.evaluate(parameters, false)?.map(|(point, _)| point))
    }

    /// The same with the curvature.
    pub(crate) fn curved_point(&self, parameters: Vec<f64>) -> Result<Option<(Point, Curvature)>> {
        Ok(self
            .evaluate(parameters, true)?
            .and_then(|(point, curvature)| Some((point, curvature?))))
    }

    pub(super) fn evaluate(
        &self,
        parameters: Vec<f64>,
        curved: bool,
    ) -> Result<Option<(Point, Option<Curvature>)>> {
        match &self.likelihood {
            Likelihood::Firth(_) => self.penalized(parameters, curved),
            _ => self.plain(parameters, curved),
        }
    }

    /// Adds half the log-determinant of the information. Its gradient, for a canonical link, is
    /// Firth's adjustment, which needs a second pass for the leverages.
    fn penalized(
        &self,
        parameters: Vec<f64>,
        curved: bool,
    ) -> Result<Option<(Point, Option<Curvature>)>> {
        let unpenalized = Self {
            likelihood: self.likelihood.plain(),
            constraints: Vec::new(),
            barrier: None,
            ..self.clone()
        };
        let Some((first, information)) = unpenalized.curved_point(parameters)? else {
            return Ok(None);
        };
        let penalty = 0.5 * information.ln_determinant();
        if !penalty.is_finite() {
            return Ok(None);
        }
        let metric = Some(Arc::new(information.inverse(self.problem.context)?));
        let rotation =
            information.rotation.clone().map(|rotation| (rotation, information.diagonal.clone()));
        // Where leverages are small, so is what they add to the curvature.
        let adjusts_curvature = curved
            && (self.problem.survey.rows < 200 * self.free.len() || !self.constraints.is_empty());
        let adjusted =
            Self { metric, rotation, ..self.clone() }.plain(first.parameters, adjusts_curvature)?;
        let finish =
            |point: Point| Point { value: point.value + penalty, pearson: first.pearson, ..point };
        Ok(adjusted
            .map(|(point, curvature)| (finish(point), curvature.or(curved.then_some(information)))))
    }

    fn plain(
        &self,
        parameters: Vec<f64>,
        curved: bool,
    ) -> Result<Option<(Point, Option<Curvature>)>> {
        let mut pass = self.pass(parameters);
        let mut rotation = self.rotation.clone();
        if curved && self.orthogonal && rotation.is_none() {
            rotation = self.orthogonalize(&mut pass)?;
            let Some((matrix, _)) = &rotation else { return Ok(None) };
            pass.rotation = Some(Arc::clone(matrix));
        }
        pass.want = if curved { Want::Information } else { Want::Score };
        let mut sums = self.problem.run(&pass)?;

        let mut gradient = vec![0.0; pass.parameters.len()];
        self.free.iter().for_each(|&index| gradient[index] = sums.score[index]);
        let scale = self.scale(sums.pearson.min(2.0 * sums.value.abs()));
        if let Some(prior) = &self.prior {
            let strength = 0.05 * self.mean_weight();
            for &index in &self.free {
                let strength = strength * self.problem.extents[index].powi(2);
                let distance = pass.parameters[index] - prior[index];
                sums.value -= 0.5 * strength * distance * distance;
                gradient[index] -= strength * distance;
                if let Some(entry) = sums.matrix.get_mut([index, index]) {
                    *entry += strength;
                }
            }
        }
        if !(sums.value.is_finite()
            && sums.clearance > 0.0
            && gradient.iter().all(|slope| slope.is_finite()))
        {
            return Ok(None);
        }
        let (value, pearson, clearance) = (sums.value, sums.pearson, sums.clearance);
        let point =
            Point { parameters: pass.parameters, value, gradient, pearson, clearance, scale };
        if !curved {
            return Ok(Some((point, None)));
        }
        self.stiffen_constraints(&mut sums.matrix, pass.rotation.as_deref());
        let unit = self.likelihood.is_unitless().then_some(scale);
        let curvature =
            Curvature::new(sums.matrix, &self.free, rotation, unit, self.problem.context)?;
        Ok(curvature.map(|curvature| (point, Some(curvature))))
    }

    /// Weights that are all tiny must not pass for convergence.
    fn mean_weight(&self) -> f64 {
        (self.problem.survey.weight / self.problem.survey.observations).min(1.0)
    }

    /// `misfit` is the lesser of X² and the deviance, since far from the maximum X² is vast.
    fn scale(&self, misfit: f64) -> f64 {
        let survey = &self.problem.survey;
        let Likelihood::Glm(glm, _) = &self.likelihood else { return self.mean_weight() };
        if !glm.family.estimates_dispersion() {
            return self.mean_weight();
        }
        // Under complete separation the residuals vanish as fast as the steps do.
        let mean = survey.mean_response().abs().max(1e-3 * survey.largest_response).max(1e-100);
        let relative = mean * mean / glm.family.variance(mean);
        let relative = if glm.family.support().mean_range().1.is_finite() { 1.0 } else { relative };
        let floor =
            if glm.link.is_unitless() { 1e-12 * relative * self.mean_weight() } else { 0.0 };
        let freedom = (self.problem.share * survey.observations - self.free.len() as f64).max(1.0);
        (misfit / freedom).clamp(f64::MIN_POSITIVE, 1e300).max(floor)
    }

    /// The rotation that makes each design's weighted columns orthonormal, and their squared norms.
    fn orthogonalize(&self, pass: &mut Pass) -> Result<Option<(Arc<Matrix>, Vec<f64>)>> {
        pass.want = Want::Triangles;
        let sums = self.problem.run(pass)?;
        if !(sums.value.is_finite() && sums.clearance > 0.0) {
            return Ok(None);
        }
        let basis = &self.problem.basis;
        let (mut rotation, mut diagonal) = (Matrix::eye(basis.size()), vec![1.0; basis.size()]);
        for (part, triangle) in sums
            .triangles
            .iter()
            .enumerate()
            .filter(|(part, _)| *part != SHAPE && pass.parts[*part])
        {
            let range = basis.range(part);
            range
                .clone()
                .for_each(|index| diagonal[index] = triangle.squared_norm(index - range.start));
            let free = basis.within(part, &self.free);
            let columns: Vec<usize> = free.iter().map(|index| index - range.start).collect();
            let floors: Vec<f64> =
                free.iter().map(|&index| (1e-14 * diagonal[index].sqrt()).max(1e-70)).collect();
            rotation
                .slice_mut(s![range.clone(), range])
                .assign(&triangle.orthonormalize(&columns, &floors).0);
        }
        Ok(Some((Arc::new(rotation), diagonal)))
    }
}
