//! The source whose rows are all at hand, and how it shares them among threads.

use std::ops::Range;

use super::accumulate::accumulate;
use super::shelf::{Serial, Shelf};
use super::{Pass, Source, Sums, Survey, SurveyRequest, Want};
use crate::design::Data;
use crate::error::{Error, Result};
use crate::kernel::{BLOCK, Context};

/// Batches of the same columns, in order.
pub(crate) struct InMemory<'a> {
    batches: Vec<&'a Data<'a>>,
    serial: Serial,
}

pub(crate) fn blocks(rows: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    rows.clone().step_by(BLOCK).map(move |start| start..rows.end.min(start + BLOCK))
}

/// Rough costs in processor cycles. They decide the chunks, so they never involve the machine.
struct Cost {
    row: usize,
    /// Of making and merging one chunk's sums.
    chunk: usize,
}

impl Cost {
    fn of(pass: &Pass, data: &Data<'_>) -> Self {
        let (dense, other) = data.entries();
        let size = pass.basis.size();
        let linear = 25 * data.designs.len() + 2 * dense + 6 * other;
        let (quadratic, merge) = match pass.want {
            _ if pass.intercept_only => (0, 0),
            Want::Triangles => (size * size / 2, size * size * size / 20),
            _ if pass.rotation.is_some() => (size * size / 8, 2 * size * size),
            Want::Score | Want::Norm => (0, 0),
            _ => (dense * dense / 16 + other * (dense + 2 * other), 2 * size * size),
        };
        Self { row: linear + quadratic, chunk: 3000 + merge }
    }

    /// Chunks are long enough to repay their sums, and to be worth waking a thread for.
    fn chunk_rows(&self, rows: usize) -> usize {
        const LONGEST: usize = 1 << 15;
        let shortest = (40 * self.chunk).div_ceil(self.row);
        // A power of two divides evenly among the usual numbers of threads.
        let chunks = 1 << (rows / shortest).clamp(1, 16).ilog2();
        rows.div_ceil(chunks).min(LONGEST.max(2 * shortest)).next_multiple_of(BLOCK).max(BLOCK)
    }
}

impl<'a> InMemory<'a> {
    pub(crate) fn new(batches: impl IntoIterator<Item = &'a Data<'a>>) -> Self {
        Self { batches: batches.into_iter().collect(), serial: Serial::new() }
    }

    fn first(&self) -> Result<&Data<'_>> {
        self.batches.first().copied().ok_or_else(|| Error::InvalidData("there are no rows".into()))
    }

    fn fold<T: Send>(
        &self,
        cost: Cost,
        context: &Context<'_>,
        work: impl Fn(&Data<'_>, Range<usize>, &dyn Fn() -> bool) -> T + Sync,
        merge: impl FnMut(T) + Send,
    ) -> Result<()> {
        let length = cost.chunk_rows(self.batches.iter().map(|data| data.rows()).sum());
        let mut chunks = Vec::new();
        for &data in &self.batches {
            let (rows, starts) = (data.rows(), (0..data.rows()).step_by(length));
            chunks.extend(starts.map(|start| (data, start..rows.min(start + length))));
        }
        let run = |index: usize, stopped: &dyn Fn() -> bool| {
            work(chunks[index].0, chunks[index].1.clone(), stopped)
        };
        context.fold_in_order(chunks.len(), run, merge)
    }
}

impl Source for InMemory<'_> {
    fn survey(&self, request: &SurveyRequest, context: &Context<'_>) -> Result<Survey> {
        let first = self.first()?;
        for data in &self.batches {
            data.check_parts(request.parts)?;
            data.check_response()?;
        }
        let mut total = Survey::new(first);
        self.batches[1..].iter().try_for_each(|data| total.check_matches(&Survey::new(data)))?;
        let cost = Cost { row: 8 + 2 * total.entries.0, chunk: 3000 + 10 * total.columns.len() };
        self.fold(
            cost,
            context,
            |data, rows, _| Survey::of(request, data, rows),
            |next| total.merge(next),
        )?;
        Ok(total)
    }

    fn sums(&self, pass: &Pass, context: &Context<'_>) -> Result<Sums> {
        let mut total = None;
        let work = |data: &Data<'_>, rows, stopped: &dyn Fn() -> bool| {
            let is_small = self.batches.len() == 1 && Shelf::has_room(pass, data.rows());
            accumulate(pass, data, rows, is_small.then_some(self.serial), stopped)
        };
        self.fold(Cost::of(pass, self.first()?), context, work, |next| {
            Sums::merge(&mut total, next)
        })?;
        Ok(total.unwrap_or_else(|| Sums::new(pass)))
    }

    fn sample(&self, stride: usize, context: &Context<'_>) -> Result<Option<Vec<Data<'_>>>> {
        // Short runs meet every level of sorted rows, and whole cache lines are cheap to gather.
        const RUN: usize = 32;
        /// The values that repay a thread for gathering them.
        const SHARE: usize = 1 << 17;
        let run = |index: usize| {
            // The golden ratio keeps the runs out of step with any period in the rows.
            let jitter = (index as f64 * 0.618_033_988_749_895).fract() * stride as f64;
            let start = RUN * (index * stride + jitter as usize);
            start..start + RUN
        };
        let mut shares = Vec::new();
        for &data in &self.batches {
            let (runs, (dense, other)) = (data.rows() / (RUN * stride), data.entries());
            let count = 1 << (runs * RUN * (dense + other) / SHARE).clamp(1, 8).ilog2();
            shares.extend(
                (0..count).map(|share| (data, share * runs / count..(share + 1) * runs / count)),
            );
        }
        let gather = |index: usize, _: &dyn Fn() -> bool| {
            let (data, runs) = shares[index].clone();
            data.select(&runs.map(run).collect::<Vec<_>>())
        };
        let mut batches = Vec::new();
        context.fold_in_order(shares.len(), gather, |batch| batches.push(batch))?;
        Ok(Some(batches))
    }
}
