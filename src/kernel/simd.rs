//! The choice of instruction set, made at run time.

use pulp::{Arch, Simd, WithSimd};

#[cfg(test)]
#[derive(Clone, Copy)]
enum Forced {
    Native(Arch),
    /// NEON's and AVX-512's widths in plain code, for processors that lack them.
    TwoLanes,
    EightLanes,
}

#[cfg(test)]
thread_local! {
    static FORCED: std::cell::Cell<Option<Forced>> = const { std::cell::Cell::new(None) };
}

/// Runs `operation` on the widest instruction set that this processor has.
#[inline(always)]
pub(super) fn dispatch<Operation: WithSimd>(operation: Operation) -> Operation::Output {
    #[cfg(test)]
    match FORCED.get() {
        Some(Forced::Native(arch)) => return arch.dispatch(operation),
        Some(Forced::TwoLanes) => return pulp::Scalar128b.vectorize(operation),
        Some(Forced::EightLanes) => return pulp::Scalar512b.vectorize(operation),
        None => {}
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

/// Runs `check` on this thread once for each instruction set that this processor has, and once
/// for each width of vector.
#[cfg(test)]
pub(crate) fn on_every_instruction_set(mut check: impl FnMut()) {
    let mut sets = vec![
        Forced::Native(Arch::Scalar),
        Forced::Native(Arch::new()),
        Forced::TwoLanes,
        Forced::EightLanes,
    ];
    #[cfg(target_arch = "x86_64")]
    sets.extend(pulp::x86::V3::try_new().map(Arch::V3).map(Forced::Native));
    for set in sets {
        FORCED.set(Some(set));
        check();
    }
    FORCED.set(None);
}
