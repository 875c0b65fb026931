//! The rows of a fit: designs, response, weights, offsets and clusters.

use std::ops::Range;

use super::{Column, Design};
use crate::error::{Error, Result, check_size};

/// Everything that a fit or a prediction reads, row by row.
///
/// Values are checked when a model is fitted. NaN is an error, so drop incomplete rows first.
///
/// ```
/// use glmkit::{Data, Design};
///
/// let design = Design::builder(3).intercept().column(&[1.0, 2.0, 3.0]).build()?;
/// let data = Data::builder(design).response(&[2, 3, 9]).offset(&[0.0, 0.1, 0.7]).build()?;
/// assert_eq!(data.rows(), 3);
/// # Ok::<(), glmkit::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Data<'a> {
    pub(crate) designs: Vec<Design<'a>>,
    pub(crate) offsets: [Option<Column<'a>>; 2],
    pub(crate) response: Option<Column<'a>>,
    pub(crate) weights: Option<Column<'a>>,
    pub(crate) frequencies: Option<Column<'a>>,
    pub(crate) trials: Option<Column<'a>>,
    pub(crate) clusters: Vec<Column<'a>>,
}

impl<'a> Data<'a> {
    /// Starts from the model's design, which for a two-part model is the count part's.
    pub fn builder(design: Design<'a>) -> DataBuilder<'a> {
        DataBuilder(Self {
            designs: vec![design],
            offsets: [None, None],
            response: None,
            weights: None,
            frequencies: None,
            trials: None,
            clusters: Vec::new(),
        })
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.designs[0].rows()
    }

    pub(crate) fn widths(&self) -> Vec<usize> {
        self.designs.iter().map(Design::columns).collect()
    }

    /// The number of dense columns in all designs, and the usual number of other entries in a row.
    pub(crate) fn entries(&self) -> (usize, usize) {
        let entries = self.designs.iter().map(Design::entries);
        entries.fold((0, 0), |total, next| (total.0 + next.0, total.1 + next.1))
    }

    pub(crate) fn checked(self) -> Result<Self> {
        for (what, column) in self.columns() {
            check_size(what, self.rows(), column.len())?;
        }
        match self.designs.get(1) {
            Some(design) => {
                check_size("rows of the zero part's design", self.rows(), design.rows())?
            }
            None if self.offsets[1].is_some() => {
                return Err(Error::InvalidData("a zero offset needs a zero design".into()));
            }
            None => {}
        }
        let are_codes = |codes: &Column<'_>| codes.holds_codes_below(f64::from(u32::MAX) + 1.0);
        if self.clusters.len() > 2 || !self.clusters.iter().all(are_codes) {
            let message = "clusters must be one or two columns of whole numbers in 0..2^32";
            return Err(Error::InvalidData(message.into()));
        }
        Ok(self)
    }

    pub(crate) fn check_parts(&self, parts: usize) -> Result<()> {
        match (parts, self.designs.len()) {
            (2, 1) => Err(Error::InvalidData("a two-part model needs a zero design".into())),
            (1, 2) => Err(Error::InvalidData(
                "this model has no zero part, so it takes no zero design".into(),
            )),
            _ => Ok(()),
        }
    }

    pub(crate) fn check_response(&self) -> Result<()> {
        self.response
            .as_ref()
            .map(drop)
            .ok_or_else(|| Error::InvalidData("the data has no response".into()))
    }

    pub(crate) fn columns(&self) -> impl Iterator<Item = (&'static str, &Column<'a>)> {
        let optional = [
            ("rows of the response", &self.response),
            ("rows of the weights", &self.weights),
            ("rows of the frequencies", &self.frequencies),
            ("rows of the trials", &self.trials),
            ("rows of the offset", &self.offsets[0]),
            ("rows of the zero part's offset", &self.offsets[1]),
        ];
        let present =
            optional.into_iter().filter_map(|(what, column)| Some((what, column.as_ref()?)));
        present.chain(self.clusters.iter().map(|codes| ("rows of the clusters", codes)))
    }

    /// The rows in `runs`: a view if there is one run, and otherwise a copy.
    pub(crate) fn select<'b>(&'b self, runs: &[Range<usize>]) -> Data<'b> {
        let select = |column: &'b Option<Column<'a>>| Some(column.as_ref()?.select(runs));
        Data {
            designs: self.designs.iter().map(|design| design.select(runs)).collect(),
            offsets: self.offsets.each_ref().map(select),
            response: select(&self.response),
            weights: select(&self.weights),
            frequencies: select(&self.frequencies),
            trials: select(&self.trials),
            clusters: self.clusters.iter().map(|codes| codes.select(runs)).collect(),
        }
    }
}

/// Gathers the inputs of a [`Data`].
#[derive(Clone, Debug)]
#[must_use]
pub struct DataBuilder<'a>(Data<'a>);

impl<'a> DataBuilder<'a> {
    /// The response. A binomial's is the share of successes. Predictions need none.
    pub fn response(mut self, values: impl Into<Column<'a>>) -> Self {
        self.0.response = Some(values.into());
        self
    }

    /// Prior weights, as in R. Rows of zero weight take no part in a fit.
    pub fn weights(mut self, values: impl Into<Column<'a>>) -> Self {
        self.0.weights = Some(values.into());
        self
    }

    /// How many rows each row stands for. Every result is that of the repeated rows.
    pub fn frequencies(mut self, values: impl Into<Column<'a>>) -> Self {
        self.0.frequencies = Some(values.into());
        self
    }

    /// The number of trials behind each binomial share. Prior weights then multiply it.
    pub fn trials(mut self, values: impl Into<Column<'a>>) -> Self {
        self.0.trials = Some(values.into());
        self
    }

    /// A term of the linear predictor whose coefficient is 1.
    pub fn offset(mut self, values: impl Into<Column<'a>>) -> Self {
        self.0.offsets[0] = Some(values.into());
        self
    }

    /// The design of a two-part model's zero part.
    pub fn zero_design(mut self, design: Design<'a>) -> Self {
        self.0.designs.truncate(1);
        self.0.designs.push(design);
        self
    }

    /// The offset of a two-part model's zero part.
    pub fn zero_offset(mut self, values: impl Into<Column<'a>>) -> Self {
        self.0.offsets[1] = Some(values.into());
        self
    }

    /// Each row's cluster, as a code below 2³². Call it twice for two-way clustering.
    pub fn cluster(mut self, codes: impl Into<Column<'a>>) -> Self {
        self.0.clusters.push(codes.into());
        self
    }

    /// Checks that the inputs go together.
    pub fn build(self) -> Result<Data<'a>> {
        self.0.checked()
    }
}
