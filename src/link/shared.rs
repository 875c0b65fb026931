//! A link chosen at run time, which is dispatched on once for each block of rows.

use std::any::{Any, TypeId};
use std::ops::Deref;

use super::{
    Cauchit, Cloglog, Identity, Inverse, InverseSquared, Jet, Link, Log, Logit, Probit, Sqrt,
};
use crate::error::{Error, Result};
use crate::kernel::{Lane, map_rows};
use crate::shared::Shared;

/// A [`Jet`] for each row of a block.
#[derive(Default)]
pub(crate) struct Jets {
    pub(crate) value: Lane,
    first: Lane,
    second: Lane,
}

impl Jets {
    #[inline(always)]
    pub(crate) fn get(&self, row: usize) -> Jet {
        Jet::new(self.value[row], self.first[row], self.second[row])
    }

    fn lanes(&mut self) -> [&mut Lane; 3] {
        [&mut self.value, &mut self.first, &mut self.second]
    }
}

/// A link's loops over a block, compiled with its methods inlined.
pub(crate) trait BlockLink: Link + Any {
    /// Replaces means by their linear predictors.
    fn apply(&self, length: usize, values: &mut Lane);
    fn means(&self, length: usize, predictors: &Lane, means: &mut Jets);
    fn ln_means(&self, length: usize, predictors: &Lane, means: &mut Jets);
    /// ln μ and ln(1 − μ) in one loop, where they can share their work.
    fn ln_both_sides(&self, length: usize, predictors: &Lane, sides: &mut [Jets; 2]);
}

/// The compiler folds this away.
#[inline(always)]
fn is_logit<L: Link>() -> bool {
    TypeId::of::<L>() == TypeId::of::<Logit>()
}

impl<L: Link> BlockLink for L {
    fn apply(&self, length: usize, values: &mut Lane) {
        map_rows!(length, [values], |_, [mean]| [self.predictor(mean)]);
    }

    fn means(&self, length: usize, predictors: &Lane, means: &mut Jets) {
        map_rows!(length, means.lanes(), |row, _| self.mean(predictors[row]).orders());
    }

    fn ln_means(&self, length: usize, predictors: &Lane, means: &mut Jets) {
        map_rows!(length, means.lanes(), |row, _| self.ln_mean(predictors[row]).orders());
    }

    fn ln_both_sides(&self, length: usize, predictors: &Lane, [yes, no]: &mut [Jets; 2]) {
        if is_logit::<L>() {
            map_rows!(length, [&mut yes.value], |row, _| [Logit::lesser_odds(predictors[row])]);
        }
        let lanes = [
            &mut yes.value,
            &mut yes.first,
            &mut yes.second,
            &mut no.value,
            &mut no.first,
            &mut no.second,
        ];
        map_rows!(length, lanes, |row, [odds, ..]| {
            let (yes, no) = if is_logit::<L>() {
                Logit::ln_jets(Logit::both_sides_from(predictors[row], odds))
            } else {
                (self.ln_mean(predictors[row]), self.ln_complement(predictors[row]))
            };
            [yes.value, yes.first, yes.second, no.value, no.first, no.second]
        });
    }
}

/// A link, with what solvers ask of it at every step.
#[derive(Clone, Debug)]
pub(crate) struct SharedLink {
    /// The predictors at means of minus infinity, 0, 1 and infinity, or at the nearest it takes.
    ends: [f64; 4],
    is_unitless: bool,
    link: Shared<dyn BlockLink>,
}

impl SharedLink {
    pub(crate) fn new(link: impl Link) -> Self {
        let (lowest, highest) = link.mean_range();
        let ends = [f64::NEG_INFINITY, 0.0, 1.0, f64::INFINITY]
            .map(|mean| link.predictor(mean.max(lowest).min(highest)));
        let is_unitless = link.predictor(0.0) == f64::NEG_INFINITY;
        Self { ends, is_unitless, link: Shared::new(Box::new(link)) }
    }

    pub(crate) fn built_in() -> [Self; 9] {
        [
            Self::new(Identity),
            Self::new(Log),
            Self::new(Logit),
            Self::new(Probit),
            Self::new(Cloglog),
            Self::new(Cauchit),
            Self::new(Inverse),
            Self::new(InverseSquared),
            Self::new(Sqrt),
        ]
    }

    #[cfg(feature = "serde")]
    pub(crate) fn by_name(name: &str) -> Result<Self> {
        let links = Self::built_in();
        links.iter().find(|link| link.name() == name).cloned().ok_or_else(|| {
            let names = links.each_ref().map(|link| link.name()).join(", ");
            Error::InvalidOption(format!("unknown link {name:?}; the links are {names}"))
        })
    }

    fn identity(&self) -> TypeId {
        (&*self.link as &dyn Any).type_id()
    }

    pub(crate) fn is<L: Link>(&self) -> bool {
        self.identity() == TypeId::of::<L>()
    }

    /// Whether the predictor is free of the response's units, as a log or a logit is. A step of 1
    /// then means the same in every fit, and a mean of zero lies infinitely far away.
    pub(crate) fn is_unitless(&self) -> bool {
        self.is_unitless
    }

    /// The means in `range` that the link takes.
    pub(crate) fn restrict(&self, range: (f64, f64)) -> (f64, f64) {
        let own = self.mean_range();
        (range.0.max(own.0), range.1.min(own.1))
    }

    /// The predictors whose means lie in a support's range, if that isn't all of them.
    pub(crate) fn bounds(&self, (lower, upper): (f64, f64)) -> Option<(f64, f64)> {
        let [lowest, zero, one, highest] = self.ends;
        let ends =
            (if lower == 0.0 { zero } else { lowest }, if upper == 1.0 { one } else { highest });
        // The inverse link sends both infinities to zero.
        let bounded = (ends.0.is_finite() || ends.1.is_finite()) && ends.0 != ends.1;
        bounded.then_some((ends.0.min(ends.1), ends.0.max(ends.1)))
    }
}

impl Deref for SharedLink {
    type Target = dyn BlockLink;
    fn deref(&self) -> &Self::Target {
        &*self.link
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for SharedLink {
    fn serialize<S: serde::Serializer>(
        &self,
        serializer: S,
    ) -> std::result::Result<S::Ok, S::Error> {
        if Self::built_in().iter().any(|link| link.identity() == self.identity()) {
            return serializer.serialize_str(self.name());
        }
        Err(serde::ser::Error::custom("a custom link can't be saved"))
    }
}

#[cfg(feature = "serde")]
impl<'de> serde::Deserialize<'de> for SharedLink {
    fn deserialize<D: serde::Deserializer<'de>>(
        deserializer: D,
    ) -> std::result::Result<Self, D::Error> {
        Self::by_name(&String::deserialize(deserializer)?).map_err(serde::de::Error::custom)
    }
}
