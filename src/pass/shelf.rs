//! The unpacked blocks of a small design, which later passes of the same fit use again.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::Pass;
use crate::design::{Basis, Block};
use crate::kernel::BLOCK;

/// A shelf of this many lanes stays in the second-level cache. Each has a bit in [`Shelf::filled`].
const MOST_LANES: usize = u128::BITS as usize;

/// Tells one batch from every other that the process has had. Addresses don't: they are reused.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Serial(u64);

impl Serial {
    pub(super) fn new() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Relaxed))
    }
}

#[derive(Default)]
pub(super) struct Shelf {
    owner: Option<(Serial, Arc<Basis>)>,
    /// For each block of rows, each design's.
    blocks: Vec<[Block; 2]>,
    filled: u128,
    /// The place whose blocks are in the workspace.
    lent: Option<usize>,
}

impl Shelf {
    pub(super) fn has_room(pass: &Pass, rows: usize) -> bool {
        !pass.intercept_only && rows.div_ceil(BLOCK) * pass.basis.size() <= MOST_LANES
    }

    /// Puts the blocks that start at `row` in `working`, and says whether they are loaded. If they
    /// aren't, the caller must load them.
    pub(super) fn lend(
        &mut self,
        serial: Serial,
        basis: &Arc<Basis>,
        row: usize,
        working: &mut [Block],
    ) -> bool {
        self.take_back(working);
        if !self
            .owner
            .as_ref()
            .is_some_and(|owner| owner.0 == serial && Arc::ptr_eq(&owner.1, basis))
        {
            (self.owner, self.filled) = (Some((serial, Arc::clone(basis))), 0);
        }
        let place = row / BLOCK;
        self.blocks.resize_with(self.blocks.len().max(place + 1), Default::default);
        self.blocks[place].swap_with_slice(&mut working[..2]);
        self.lent = Some(place);
        let was_filled = self.filled & (1 << place) != 0;
        self.filled |= 1 << place;
        was_filled
    }

    pub(super) fn take_back(&mut self, working: &mut [Block]) {
        if let Some(place) = self.lent.take() {
            self.blocks[place].swap_with_slice(&mut working[..2]);
        }
    }
}
