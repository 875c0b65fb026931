//! A column of any numeric type, read in place.

use std::ops::Range;

use ndarray::{Array1, ArrayBase, ArrayView1, Axis, CowRepr, Ix1};

use crate::kernel::{prefetch, vectorized};

/// A column of numbers, borrowed where possible.
///
/// Slices, vectors and `ndarray` arrays and views convert into one, with any stride, of any
/// integer or float type or `bool`.
#[derive(Clone, Debug)]
pub struct Column<'a>(Storage<'a>);

trait Number: Copy {
    fn float(self) -> f64;
    /// Out-of-range values wrap, so codes are checked as floats first.
    fn code(self) -> u32;
}

impl Number for bool {
    #[inline(always)]
    fn float(self) -> f64 {
        self.into()
    }
    #[inline(always)]
    fn code(self) -> u32 {
        self.into()
    }
}

macro_rules! impl_number {
    ($($element:ty)*) => {$(
        impl Number for $element {
            #[inline(always)]
            fn float(self) -> f64 {
                self as f64
            }
            #[inline(always)]
            fn code(self) -> u32 {
                self as u32
            }
        }
    )*};
}
impl_number!(f64 f32 i64 i32 i16 i8 u64 u32 u16 u8 usize);

macro_rules! storage {
    ($($variant:ident($element:ty))*) => {
        #[derive(Clone, Debug)]
        enum Storage<'a> {
            // Naming the element twice keeps a column covariant in its lifetime.
            $($variant(ArrayBase<CowRepr<'a, $element>, Ix1, $element>),)*
        }

        /// Evaluates the body with `$values` bound to the typed array.
        macro_rules! with_values {
            ($column:expr, $values:ident => $body:expr) => {
                match &$column.0 {
                    $(Storage::$variant($values) => $body,)*
                }
            };
        }

        $(
            impl<'a> From<ArrayView1<'a, $element>> for Column<'a> {
                fn from(values: ArrayView1<'a, $element>) -> Self {
                    Self(Storage::$variant(values.into()))
                }
            }
            impl From<Array1<$element>> for Column<'_> {
                fn from(values: Array1<$element>) -> Self {
                    Self(Storage::$variant(values.into()))
                }
            }
            impl<'a> From<&'a Array1<$element>> for Column<'a> {
                fn from(values: &'a Array1<$element>) -> Self {
                    values.view().into()
                }
            }
            impl From<Vec<$element>> for Column<'_> {
                fn from(values: Vec<$element>) -> Self {
                    Array1::from(values).into()
                }
            }
            impl<'a> From<&'a [$element]> for Column<'a> {
                fn from(values: &'a [$element]) -> Self {
                    ArrayView1::from(values).into()
                }
            }
            impl<'a> From<&'a Vec<$element>> for Column<'a> {
                fn from(values: &'a Vec<$element>) -> Self {
                    values.as_slice().into()
                }
            }
            impl<'a, const LENGTH: usize> From<&'a [$element; LENGTH]> for Column<'a> {
                fn from(values: &'a [$element; LENGTH]) -> Self {
                    values.as_slice().into()
                }
            }
        )*
    };
}
storage! {
    F64(f64) F32(f32) I64(i64) I32(i32) I16(i16) I8(i8) U64(u64) U32(u32) U16(u16) U8(u8)
    Usize(usize) Bool(bool)
}

#[inline(always)]
fn copy_converted<From: Copy, To>(
    values: ArrayView1<'_, From>,
    start: usize,
    target: &mut [To],
    convert: impl Fn(From) -> To,
) {
    let rows = start..start + target.len();
    if let Some(values) = values.as_slice() {
        let (values, later) = values[start..].split_at(target.len());
        prefetch(later);
        vectorized(
            #[inline(always)]
            move || target.iter_mut().zip(values).for_each(|(to, from)| *to = convert(*from)),
        );
    } else {
        let values = values.slice_axis(Axis(0), rows.into());
        // Not `vectorized`, whose gather instructions are several times slower on many processors.
        let (groups, rest) = target.as_chunks_mut::<4>();
        let whole = 4 * groups.len();
        for (first, group) in (0..whole).step_by(4).zip(groups) {
            // Reading the last one first leaves one bounds check for the four.
            let fetched = [values[first + 3], values[first + 2], values[first + 1], values[first]];
            *group = [3, 2, 1, 0].map(|place| convert(fetched[place]));
        }
        (whole..).zip(rest).for_each(|(row, to)| *to = convert(values[row]));
    }
}

fn gather<T: Copy>(values: ArrayView1<'_, T>, runs: &[Range<usize>]) -> Vec<T> {
    let mut gathered = Vec::with_capacity(runs.iter().map(Range::len).sum());
    for run in runs {
        match values.as_slice() {
            Some(values) => gathered.extend_from_slice(&values[run.clone()]),
            None => gathered.extend(run.clone().map(|row| values[row])),
        }
    }
    gathered
}

impl Column<'_> {
    pub(crate) fn len(&self) -> usize {
        with_values!(self, values => values.len())
    }

    pub(crate) fn get(&self, row: usize) -> f64 {
        with_values!(self, values => values[row].float())
    }

    /// The values, if they need no converting or gathering.
    pub(crate) fn as_floats(&self) -> Option<&[f64]> {
        if let Storage::F64(values) = &self.0 { values.as_slice() } else { None }
    }

    /// Fills `target` from row `start` on.
    pub(crate) fn read(&self, start: usize, target: &mut [f64]) {
        self.read_scaled(start, 0.0, 1.0, target);
    }

    /// Fills `target` with `(value - center) * factor`, from row `start` on.
    pub(crate) fn read_scaled(&self, start: usize, center: f64, factor: f64, target: &mut [f64]) {
        with_values!(self, values => {
            copy_converted(values.view(), start, target, move |value| (value.float() - center) * factor)
        });
    }

    pub(crate) fn read_codes(&self, start: usize, target: &mut [u32]) {
        with_values!(self, values => copy_converted(values.view(), start, target, Number::code));
    }

    /// Whether every value is a whole number in `0..end`.
    pub(crate) fn holds_codes_below(&self, end: f64) -> bool {
        fn extremes<T: Number + Ord>(values: ArrayView1<'_, T>) -> Option<(f64, f64)> {
            let first = *values.first()?;
            let widen =
                |(least, greatest): (T, T), &value: &T| (least.min(value), greatest.max(value));
            let (least, greatest) = values.fold((first, first), widen);
            Some((least.float(), greatest.float()))
        }
        // The narrow types of ordinary factors are compared as integers, which is vector code.
        let extremes = match &self.0 {
            Storage::U8(values) => extremes(values.view()),
            Storage::U16(values) => extremes(values.view()),
            Storage::U32(values) => extremes(values.view()),
            _ => {
                let is_code = |value: f64| value < end && value == (value as u64) as f64;
                return with_values!(self, values => values.iter().all(|value| is_code(value.float())));
            }
        };
        extremes.is_none_or(|(least, greatest)| least >= 0.0 && greatest < end)
    }

    /// The rows in `runs`: a view if there is one run, and otherwise a copy.
    pub(crate) fn select(&self, runs: &[Range<usize>]) -> Column<'_> {
        with_values!(self, values => match runs {
            [run] => values.slice_axis(Axis(0), run.clone().into()).into(),
            _ => gather(values.view(), runs).into(),
        })
    }
}
