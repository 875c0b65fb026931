//! Asking for memory ahead of its use.

const CACHE_LINE: usize = 64;
/// Enough for the processor to see a stream, and to go on by itself.
const LINES: usize = 4;

/// Starts loading `values` into the cache. A pass reads too many columns at once for the
/// processor to foresee them all.
#[inline(always)]
pub(crate) fn prefetch<T>(values: &[T]) {
    for line in values.chunks(CACHE_LINE / size_of::<T>()).take(LINES) {
        #[cfg(target_arch = "x86_64")]
        #[expect(unsafe_code, reason = "the intrinsic has no safe form")]
        // SAFETY: every x86-64 processor has SSE, and a prefetch changes nothing but the cache.
        unsafe {
            use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
            _mm_prefetch::<_MM_HINT_T1>(line.as_ptr().cast());
        }
        let _ = line;
    }
}
