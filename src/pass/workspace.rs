//! The buffers in which a block of rows meets a likelihood.

use std::cell::Cell;
use std::ops::Range;

use super::shelf::{Serial, Shelf};
use super::{Barrier, Pass};
use crate::design::{Block, COUNT, Data, PARTS, SHAPE};
use crate::kernel::{Lane, ln, map_rows, range_and_sum};
use crate::likelihood::{Rows, Terms, pair};
use crate::special::Shape;

#[derive(Default)]
pub(crate) struct Workspace {
    pub(crate) rows: Rows,
    pub(crate) terms: Terms,
    pub(crate) blocks: [Block; PARTS],
    pub(super) rotated: [Block; PARTS],
    pub(super) scratch: Vec<Lane>,
    /// The parameters and the anchor, each with a spare zero.
    vectors: [Vec<f64>; 2],
    shelf: Shelf,
}

impl Workspace {
    /// Each thread keeps one, because making it would take as long as a small fit's pass.
    pub(super) fn borrowed<T>(parameters: usize, work: impl FnOnce(&mut Self) -> T) -> T {
        const MOST_PARAMETERS_KEPT: usize = 1000;
        thread_local! {
            static SPARE: Cell<Option<Box<Workspace>>> = const { Cell::new(None) };
        }
        let mut workspace = SPARE.take().unwrap_or_default();
        let result = work(&mut workspace);
        if parameters <= MOST_PARAMETERS_KEPT {
            let Self { shelf, blocks, .. } = &mut *workspace;
            shelf.take_back(blocks);
            SPARE.set(Some(workspace));
        }
        result
    }

    /// Runs `work` with a workspace that is ready for `pass`.
    pub(crate) fn with<T>(pass: &Pass, work: impl FnOnce(&mut Self) -> T) -> T {
        Self::borrowed(pass.basis.size(), |workspace| {
            for (vector, given) in
                workspace.vectors.iter_mut().zip([Some(&pass.parameters), pass.anchor.as_ref()])
            {
                vector.clear();
                vector.extend_from_slice(given.map_or(&[], Vec::as_slice));
                vector.push(0.0);
            }
            let shape_index = pass.basis.shape_index();
            let shape = || Shape::new(pass.parameters[shape_index].exp(), pass.tabulated);
            workspace.rows.shape = pass.likelihood.uses_theta().then(shape);
            workspace.rows.anchor_ln_theta =
                pass.anchor.as_ref().map_or(0.0, |anchor| anchor[shape_index]);
            work(workspace)
        })
    }

    /// The blocks in which everything quadratic is taken.
    pub(crate) fn quadratic_blocks(&self, pass: &Pass) -> &[Block; PARTS] {
        if pass.rotation.is_some() { &self.rotated } else { &self.blocks }
    }

    /// Reads a block of rows, and finds their linear predictors and forms.
    pub(crate) fn load(&mut self, pass: &Pass, data: &Data<'_>, range: Range<usize>) {
        for (part, (design, block)) in data.designs.iter().zip(&mut self.blocks).enumerate() {
            if pass.intercept_only {
                block.load_ones(range.len(), 0);
            } else {
                block.load(design, range.clone(), &pass.basis, part);
            }
        }
        self.predict(pass, data, range);
    }

    /// The same, but unpacks the designs only once for all passes over the batch `serial`.
    pub(super) fn load_shelved(
        &mut self,
        pass: &Pass,
        data: &Data<'_>,
        range: Range<usize>,
        serial: Serial,
    ) {
        if self.shelf.lend(serial, &pass.basis, range.start, &mut self.blocks) {
            self.predict(pass, data, range);
        } else {
            self.load(pass, data, range);
        }
    }

    fn predict(&mut self, pass: &Pass, data: &Data<'_>, range: Range<usize>) {
        let Self { rows, blocks, rotated, vectors: [parameters, anchor], .. } = self;
        rows.load(data, range.clone());
        for (part, block) in blocks.iter_mut().enumerate().take(data.designs.len()) {
            if pass.anchor.is_some() {
                rows.anchors[part].clone_from(&rows.predictors[part]);
                if pass.want == super::Want::Norm {
                    rows.anchors[part].fill(0.0);
                }
                block.add_product(anchor, &mut rows.anchors[part]);
            }
            block.add_product(parameters, &mut rows.predictors[part]);
            if let Some(rotation) = &pass.rotation {
                rotated[part].load_rotated(block, pass.basis.range(part), rotation);
            }
        }
        if pass.parts[SHAPE] {
            blocks[SHAPE].load_ones(range.len(), pass.basis.shape_index());
            if pass.rotation.is_some() {
                rotated[SHAPE].load_ones(range.len(), pass.basis.shape_index());
            }
        }
        if let Some(metric) = &pass.metric {
            let block = if pass.rotation.is_some() { &rotated[COUNT] } else { &blocks[COUNT] };
            rows.form.fill(0.0);
            block.add_forms(block, metric, &mut rows.form);
        }
    }

    /// The least distance from a weighted row's predictor to a bound.
    pub(super) fn clearance(&self, part: usize, (lower, upper): (f64, f64)) -> f64 {
        let (rows, predictors, mut distances) =
            (&self.rows, &self.rows.predictors[part], Lane::default());
        map_rows!(rows.length, [&mut distances], |row, _| {
            let distance = (predictors[row] - lower).min(upper - predictors[row]);
            [if rows.total_weight[row] > 0.0 { distance } else { f64::INFINITY }]
        });
        range_and_sum(&distances[..rows.length]).0
    }

    pub(super) fn add_barrier(
        &mut self,
        part: usize,
        (lower, upper): (f64, f64),
        barrier: Barrier,
    ) {
        let Self { rows, terms, .. } = self;
        let (Barrier { strength, reach }, predictors) = (barrier, &rows.predictors[part]);
        for (bound, inward) in
            [(lower, 1.0), (upper, -1.0)].into_iter().filter(|side| side.0.is_finite())
        {
            let lanes =
                [&mut terms.value, &mut terms.score[part], &mut terms.curvature[pair(part, part)]];
            map_rows!(rows.length, lanes, |row, [value, score, curvature]| {
                let near = inward * (predictors[row] - bound);
                let far = near + reach;
                let slope = strength * reach / (near * far);
                [
                    value + strength * ln(near / far),
                    score + inward * slope,
                    curvature + slope * (near + far) / (near * far),
                ]
            });
        }
    }
}
