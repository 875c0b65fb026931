//! The data of a fit: borrowed columns, factor codes and sparse rows, read a block at a time.

mod basis;
mod block;
mod column;
mod data;
mod matrix;

pub(crate) use basis::{Basis, COUNT, Intercept, PARTS, SHAPE, ZERO};
pub(crate) use block::{Block, Layer};
pub use column::Column;
pub use data::{Data, DataBuilder};
pub use matrix::{Design, DesignBuilder};
pub(crate) use matrix::{NO_COLUMN, Piece};
