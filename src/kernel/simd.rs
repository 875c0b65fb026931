//! The choice of instruction set, made at run time.

use pulp::{Arch, Simd, WithSimd};

#[cfg(test)]
thread_local! {
    static FORCED: std::cell::Cell<Option<Arch>> = const { std::cell::Cell::new(None) };
}

/// Runs `operation` on the widest instruction set that this processor has.
#[inline(always)]
pub(super) fn dispatch<Operation: WithSimd>(operation: Operation) -> Operation::Output {
    #[cfg(test)]
    if let Some(arch) = FORCED.get() {
        return arch.dispatch(operation);
    }
    Arch::new().dispatch(operation)
}

/// Compiles `body` once for each instruction set, and runs the best.
///
/// The closure must be `#[inline(always)]`, or it is compiled once, for the baseline.
#[inline(always)]
pub(crate) fn vectorized<T>(body: impl FnOnce() -> T) -> T {
    struct Body<F>(F);
    impl<T, F: FnOnce() -> T> WithSimd for Body<F> {
        type Output = T;
        #[inline(always)]
        fn with_simd<S: Simd>(self, _: S) -> T {
            (self.0)()
        }
    }
    dispatch(Body(body))
}

/// Runs `check` on this thread once for each instruction set that this processor has.
#[cfg(test)]
pub(crate) fn on_every_instruction_set(mut check: impl FnMut()) {
    let mut sets = vec![Arch::Scalar, Arch::new()];
    #[cfg(target_arch = "x86_64")]
    sets.extend(pulp::x86::V3::try_new().map(Arch::V3));
    for arch in sets {
        FORCED.set(Some(arch));
        check();
    }
    FORCED.set(None);
}
