//! The fused pass over one chunk of rows: predictors, likelihood and sums, a block at a time.

use std::ops::Range;

use super::cross::CrossProducts;
use super::shelf::Serial;
use super::{Pass, Sums, Want, Workspace, blocks};
use crate::design::{Block, COUNT, Data, SHAPE, ZERO};
use crate::kernel::{Lane, dot, map_rows, sum};
use crate::likelihood::{Likelihood, pair};

/// Stops early, with partial sums, once `stopped` says so. With a `serial`, the blocks are shelved.
pub(super) fn accumulate(
    pass: &Pass,
    data: &Data<'_>,
    rows: Range<usize>,
    serial: Option<Serial>,
    stopped: &dyn Fn() -> bool,
) -> Sums {
    const PAIRS: [(usize, usize); 6] = [
        (COUNT, COUNT),
        (COUNT, ZERO),
        (COUNT, SHAPE),
        (ZERO, ZERO),
        (ZERO, SHAPE),
        (SHAPE, SHAPE),
    ];
    let is_wanted = |&(first, second): &(usize, usize)| match pass.want {
        _ if !(pass.parts[first] && pass.parts[second]) => false,
        Want::Score | Want::Clusters(_) => false,
        Want::Meat { .. } => true,
        Want::Information if pass.negligible.is_none() && first < second => {
            pass.likelihood.couples(first, second)
        }
        _ => first == second,
    };
    let mut chunk = Chunk {
        pass,
        sums: Sums::new(pass),
        bounds: pass.likelihood.bounds(),
        products: PAIRS
            .into_iter()
            .filter(is_wanted)
            .map(|parts| (parts, CrossProducts::default()))
            .collect(),
    };
    Workspace::with(pass, |workspace| {
        for range in
            blocks(rows.clone()).take_while(|range| range.start == rows.start || !stopped())
        {
            match serial {
                Some(serial) => workspace.load_shelved(pass, data, range.clone(), serial),
                None => workspace.load(pass, data, range.clone()),
            }
            chunk.evaluate(workspace);
            chunk.add_linear(workspace);
            match pass.want {
                Want::Score => {}
                Want::Information => chunk.add_cross_products(workspace),
                Want::Triangles => chunk.add_triangles(workspace),
                Want::Norm => chunk.add_norm(workspace),
                Want::Meat { leverage_power } => {
                    square_scores(&chunk, workspace, leverage_power);
                    chunk.add_cross_products(workspace);
                }
                Want::Clusters(ways) => chunk.sums.clusters.add(pass, workspace, data, range, ways),
            }
        }
        let blocks = workspace.quadratic_blocks(pass);
        for ((first, second), products) in &chunk.products {
            products.add_to(&blocks[*first], &blocks[*second], &mut chunk.sums.matrix);
        }
    });
    chunk.sums
}

struct Chunk<'a> {
    pass: &'a Pass,
    sums: Sums,
    bounds: Option<(usize, (f64, f64))>,
    /// One for each pair of parts whose curvature is wanted.
    products: Vec<((usize, usize), CrossProducts)>,
}

impl Chunk<'_> {
    /// Leaves each row's weighted terms in the workspace.
    fn evaluate(&mut self, workspace: &mut Workspace) {
        self.pass.likelihood.evaluate(&workspace.rows, &mut workspace.terms);
        if let Some((part, bounds)) = self.bounds {
            self.sums.clearance = self.sums.clearance.min(workspace.clearance(part, bounds));
            if let Some(barrier) = self.pass.barrier {
                workspace.add_barrier(part, bounds, barrier);
            }
        }
        let Workspace { rows, terms, .. } = workspace;
        self.pass.wanted_parts().for_each(|part| rows.weigh(&mut terms.score[part]));
        for &((first, second), _) in &self.products {
            let curvature = &mut terms.curvature[pair(first, second)];
            rows.weigh(curvature);
            if let Some(negligible) = self.pass.negligible {
                map_rows!(rows.length, [curvature], |row, [curvature]| {
                    [f64::from(curvature.abs().max(terms.score[first][row].abs()) > negligible)]
                });
            }
        }
    }

    fn add_linear(&mut self, workspace: &mut Workspace) {
        let Workspace { rows, terms, blocks, .. } = workspace;
        let total = |lane: &mut Lane| {
            rows.weigh(lane);
            sum(&lane[..rows.length])
        };
        if self.pass.want != Want::Norm {
            self.sums.value += total(&mut terms.value);
        }
        if matches!(self.pass.likelihood, Likelihood::Glm(..)) {
            self.sums.pearson += total(&mut terms.pearson);
        }
        for part in self.pass.wanted_parts() {
            blocks[part].add_transposed_product(&terms.score[part], &mut self.sums.score);
        }
    }

    fn add_cross_products(&mut self, workspace: &mut Workspace) {
        let mut scratch = std::mem::take(&mut workspace.scratch);
        let blocks = workspace.quadratic_blocks(self.pass);
        for ((first, second), products) in &mut self.products {
            let weights = &workspace.terms.curvature[pair(*first, *second)];
            products.add(
                weights,
                &blocks[*first],
                &blocks[*second],
                &mut scratch,
                &mut self.sums.matrix,
            );
        }
        workspace.scratch = scratch;
    }

    fn add_triangles(&mut self, workspace: &mut Workspace) {
        let Workspace { rows, terms, blocks, rotated, .. } = workspace;
        for part in self.pass.wanted_parts().filter(|&part| part != SHAPE) {
            let roots = &mut terms.curvature[pair(part, part)];
            map_rows!(rows.length, [&mut *roots], |_, [curvature]| [curvature.abs().sqrt()]);
            let dense: &mut Block = &mut rotated[part];
            dense.load_dense(&blocks[part], self.pass.basis.range(part));
            for lane in dense.lanes_mut() {
                map_rows!(rows.length, [lane], |row, [value]| [value * roots[row]]);
            }
            let mut columns: Vec<_> =
                dense.lanes_mut().iter_mut().map(|lane| &mut lane[..rows.length]).collect();
            self.sums.triangles[part].absorb(&mut columns);
        }
    }

    fn add_norm(&mut self, workspace: &mut Workspace) {
        let Workspace { rows, terms, .. } = workspace;
        for part in self.pass.wanted_parts().filter(|&part| part != SHAPE) {
            let squares = &mut rows.anchors[part];
            map_rows!(rows.length, [&mut *squares], |_, [value]| [value * value]);
            self.sums.value +=
                dot(&squares[..rows.length], &terms.curvature[pair(part, part)][..rows.length]);
        }
    }
}

/// Replaces the curvatures by the products of the scores, summed over each row's copies.
fn square_scores(chunk: &Chunk<'_>, workspace: &mut Workspace, leverage_power: i32) {
    let Workspace { rows, terms, .. } = workspace;
    let mut factors = Lane::default();
    for row in (0..rows.length).filter(|&row| rows.total_weight[row] > 0.0) {
        factors[row] = rows.weight[row] / rows.total_weight[row];
        if leverage_power > 0 {
            let rest =
                1.0 - factors[row] * terms.curvature[pair(COUNT, COUNT)][row] * rows.form[row];
            // A row of leverage 1 gives 0/0, which rounding would turn into any number.
            factors[row] /= if rest > 1e-9 { rest.powi(leverage_power) } else { f64::NAN };
        }
    }
    for &((first, second), _) in &chunk.products {
        let (left, right, products) =
            (&terms.score[first], &terms.score[second], &mut terms.curvature[pair(first, second)]);
        map_rows!(rows.length, [products], |row, _| [factors[row] * left[row] * right[row]]);
    }
}
