//! One number for each row of a block.

use std::ops::{Deref, DerefMut};

use super::vectorized;

/// Rows in a block: enough to repay the set-up, few enough to stay in cache.
pub(crate) const BLOCK: usize = 256;
/// Rows that one turn of a vector loop handles. Blocks are padded to a multiple of it.
pub(super) const STRIP: usize = 32;

/// The length that vector loops run over for a block of this many rows.
pub(crate) fn padded(rows: usize) -> usize {
    rows.next_multiple_of(STRIP)
}

#[derive(Clone)]
#[repr(C, align(64))]
pub(crate) struct Lane {
    values: [f64; BLOCK],
    // A power-of-two stride would put the same row of every lane in the same cache set.
    _gap: [f64; 8],
}

impl Lane {
    pub(crate) const fn splat(value: f64) -> Self {
        Self { values: [value; BLOCK], _gap: [0.0; 8] }
    }
}

impl Default for Lane {
    fn default() -> Self {
        Self::splat(0.0)
    }
}

impl Deref for Lane {
    type Target = [f64; BLOCK];
    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.values
    }
}

impl DerefMut for Lane {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.values
    }
}

/// `map_rows!(length, lanes, |row, values| ...)` replaces each row of `lanes` by what the closure
/// makes of its index and its present values, as vector code.
///
/// The closure is plain scalar code. It becomes vector code if it is free of loops and of calls
/// that aren't inlined, and indexes by nothing but the row. `if` between two values is fine.
macro_rules! map_rows {
    ($length:expr, $lanes:expr, |$row:pat_param, $values:pat_param| $body:expr $(,)?) => {
        $crate::kernel::map_inlined(
            $length,
            $lanes,
            #[inline(always)]
            |$row, $values| $body,
        )
    };
}
pub(crate) use map_rows;

#[inline(always)]
#[allow(clippy::needless_range_loop)]
pub(crate) fn map_inlined<const N: usize>(
    length: usize,
    lanes: [&mut Lane; N],
    row: impl Fn(usize, [f64; N]) -> [f64; N],
) {
    vectorized(
        #[inline(always)]
        move || {
            for index in 0..length.min(BLOCK) / STRIP * STRIP {
                let mut present = [0.0; N];
                // Iterators here might not unroll, and the outer loop would then stay scalar.
                for lane in 0..N {
                    present[lane] = lanes[lane][index];
                }
                let values = row(index, present);
                for lane in 0..N {
                    lanes[lane][index] = values[lane];
                }
            }
        },
    );
}
