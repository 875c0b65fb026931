//! Models chosen by name, and their fitting.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use pyo3::prelude::*;

use super::batch::{Batch, Loan, Share};
use super::errors::choose;
use super::fit::Fit;
use super::source::with_source;
use super::watch::Watch;
use crate::error::{Error, Result};
use crate::family::{Kind, SharedFamily};
use crate::kernel::Context;
use crate::likelihood::GlmLikelihood;
use crate::link::SharedLink;
use crate::model::{Estimator, Settings};
use crate::pass::InMemory;
use crate::{
    CountDistribution, Glm, Hurdle, NegativeBinomialModel, Robust, RobustMethod, Solver,
    ZeroInflated,
};

const SOLVERS: [(&str, Solver); 6] = [
    ("auto", Solver::Auto),
    ("qr", Solver::Qr),
    ("cholesky", Solver::Cholesky),
    ("brent", Solver::Brent),
    ("em", Solver::Em),
    ("bfgs", Solver::Bfgs),
];
const DISTRIBUTIONS: [(&str, CountDistribution); 3] = [
    ("poisson", CountDistribution::Poisson),
    ("negbin", CountDistribution::NegativeBinomial),
    ("geometric", CountDistribution::Geometric),
];
const METHODS: [(&str, RobustMethod); 2] =
    [("mqle", RobustMethod::Mqle), ("cubif", RobustMethod::Cubif)];

fn glm_likelihood(
    family: &str,
    parameter: Option<f64>,
    link: Option<&str>,
) -> Result<GlmLikelihood> {
    let parameter = parameter.unwrap_or(f64::NAN);
    let families = [
        ("gaussian", (Kind::Gaussian, "identity")),
        ("binomial", (Kind::Binomial, "logit")),
        ("poisson", (Kind::Poisson, "log")),
        ("gamma", (Kind::Gamma, "inverse")),
        ("inverse_gaussian", (Kind::InverseGaussian, "inverse_squared")),
        ("quasibinomial", (Kind::QuasiBinomial, "logit")),
        ("quasipoisson", (Kind::QuasiPoisson, "log")),
        ("negbin", (Kind::NegativeBinomial { theta: parameter }, "log")),
        ("tweedie", (Kind::Tweedie { power: parameter }, "log")),
    ];
    let (kind, default_link) = choose("family", family, &families)?;
    Ok(GlmLikelihood {
        family: SharedFamily::try_from(kind)?,
        link: SharedLink::by_name(link.unwrap_or(default_link))?,
    })
}

#[pyclass(frozen, module = "glmkit._core")]
pub(super) struct Model(Box<dyn Estimator>);

#[pymethods]
impl Model {
    #[new]
    #[pyo3(signature = (
        kind, *, family=None, parameter=None, link=None, firth=false, dist=None, zero_link=None,
        method=None, bound=None, solver="auto", start=None, tol=None, max_iter=None,
    ))]
    #[expect(clippy::too_many_arguments, reason = "they are Python's keywords")]
    fn new(
        kind: &str,
        family: Option<&str>,
        parameter: Option<f64>,
        link: Option<&str>,
        firth: bool,
        dist: Option<&str>,
        zero_link: Option<&str>,
        method: Option<&str>,
        bound: Option<f64>,
        solver: &str,
        start: Option<Vec<f64>>,
        tol: Option<f64>,
        max_iter: Option<usize>,
    ) -> Result<Self> {
        let solver = choose("solver", solver, &SOLVERS)?;
        let settings =
            Settings { solver, start, tolerance: tol, max_iterations: max_iter, threads: None };
        let likelihood = |default: &str| glm_likelihood(family.unwrap_or(default), parameter, link);
        let distribution = choose("distribution", dist.unwrap_or("poisson"), &DISTRIBUTIONS)?;
        let zero_link = SharedLink::by_name(zero_link.unwrap_or("logit"))?;
        let method = choose("method", method.unwrap_or("mqle"), &METHODS)?;
        let estimator: Box<dyn Estimator> = match kind {
            "glm" => Box::new(Glm { likelihood: likelihood("gaussian")?, firth, settings }),
            "glm_nb" => Box::new(NegativeBinomialModel {
                link: SharedLink::by_name(link.unwrap_or("log"))?,
                settings,
            }),
            "hurdle" => Box::new(Hurdle { distribution, zero_link, settings }),
            "zeroinfl" => Box::new(ZeroInflated { distribution, zero_link, settings }),
            "glm_robust" => {
                Box::new(Robust { likelihood: likelihood("poisson")?, method, bound, settings })
            }
            _ => return Err(Error::InvalidOption(format!("there is no model {kind:?}"))),
        };
        estimator.validate()?;
        Ok(Self(estimator))
    }

    #[pyo3(signature = (source, threads=None, progress=None))]
    fn fit(
        &self,
        source: &Bound<'_, PyAny>,
        threads: Option<usize>,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<Fit> {
        with_source(source, |source| {
            let watch = Watch::new(progress.as_ref());
            let poll = |passes: f64| watch.poll(passes as usize);
            self.0.estimate(source, &Context::new(threads, Some(&poll))).map(Fit)
        })
    }

    #[pyo3(signature = (batches, threads=None, progress=None))]
    fn fit_each<'py>(
        &self,
        py: Python<'py>,
        batches: Vec<Bound<'py, Batch>>,
        threads: Option<usize>,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let (loans, groups) = Batch::lend_all(&batches)?;
        let wholes: Vec<_> = loans.iter().map(Loan::data).collect::<Result<_>>()?;
        let mut results = Vec::with_capacity(groups.len());
        py.detach(|| {
            let (watch, done) = (Watch::new(progress.as_ref()), AtomicUsize::new(0));
            let poll = |_| watch.poll(done.load(Relaxed));
            // The groups share the threads, so a lone group gets them all.
            let own_threads = if groups.len() == 1 { threads } else { Some(1) };
            // Results merge in order, so a thread takes several groups to spare it the waiting.
            let runs: Vec<_> = groups.chunks((groups.len() / 256).clamp(1, 32)).collect();
            let fit_run = |index: usize, stopped: &dyn Fn() -> bool| {
                let poll =
                    |_| if stopped() { Err(Error::External("stopped".into())) } else { Ok(()) };
                let fit = |(whole, rows): &Share| {
                    let data = wholes[*whole].select(std::slice::from_ref(rows));
                    self.0
                        .estimate(&InMemory::new([&data]), &Context::new(own_threads, Some(&poll)))
                };
                let fits: Vec<_> = runs[index].iter().map(fit).collect();
                done.fetch_add(fits.len(), Relaxed);
                fits
            };
            Context::new(threads, Some(&poll))
                .fold_in_order(runs.len(), fit_run, |fits| results.extend(fits))
        })?;
        let convert = |result: Result<crate::Fit>| match result {
            Ok(fit) => Ok(Bound::new(py, Fit(fit))?.into_any()),
            Err(error) => Ok(PyErr::from(error).into_value(py).into_bound(py).into_any()),
        };
        results.into_iter().map(convert).collect()
    }
}
