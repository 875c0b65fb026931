//! All of the crate's threading.

use std::cell::{Cell, OnceCell};
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder, Yield};

use crate::error::Result;

const MOST_THREADS: usize = 512;
/// How long a thread waits awake. Waking one can take as long as a pass over thousands of rows.
const PATIENCE: Duration = Duration::from_micros(300);

/// Called often on the caller's thread, with the passes made so far. An error stops the work.
pub(crate) type Poll<'a> = &'a dyn Fn(f64) -> Result<()>;

/// What a job may use, and how it is stopped.
pub(crate) struct Context<'a> {
    threads: Option<usize>,
    poll: Option<Poll<'a>>,
    passes: Cell<f64>,
}

impl<'a> Context<'a> {
    /// `None` uses every core.
    pub(crate) fn new(threads: Option<usize>, poll: Option<Poll<'a>>) -> Self {
        Self { threads, poll, passes: Cell::new(0.0) }
    }

    pub(crate) fn passes(&self) -> f64 {
        self.passes.get()
    }

    /// Records a pass over this share of the rows.
    pub(crate) fn count_pass(&self, share: f64) {
        self.passes.set(self.passes() + share);
    }

    pub(crate) fn poll(&self) -> Result<()> {
        self.poll.map_or(Ok(()), |poll| poll(self.passes()))
    }

    /// Runs `work` on `0..count` in parallel, and hands the results to `merge` in that order.
    ///
    /// The order makes sums independent of the number of threads. `work` calls its second argument
    /// now and then, and may return anything once that says to stop.
    pub(crate) fn fold_in_order<T: Send>(
        &self,
        count: usize,
        work: impl Fn(usize, &dyn Fn() -> bool) -> T + Sync,
        mut merge: impl FnMut(T) + Send,
    ) -> Result<()> {
        let threads = if count > 1 { self.threads.unwrap_or_else(cores) } else { 1 };
        let threads = threads.min(count).clamp(1, MOST_THREADS);
        let failure = OnceCell::new();
        let has_failed = || {
            if failure.get().is_none()
                && let Err(error) = self.poll()
            {
                failure.get_or_init(|| error);
            }
            failure.get().is_some()
        };
        match (threads > 1).then(|| pool(threads - 1)).flatten() {
            Some(pool) => share_out(&pool, threads, count, work, merge, &has_failed),
            None => (0..count)
                .take_while(|_| !has_failed())
                .for_each(|index| merge(work(index, &has_failed))),
        }
        failure.into_inner().map_or(Ok(()), Err)
    }
}

/// The caller works too: it is awake already, and only it can see Ctrl-C.
fn share_out<T: Send>(
    pool: &ThreadPool,
    threads: usize,
    count: usize,
    work: impl Fn(usize, &dyn Fn() -> bool) -> T + Sync,
    merge: impl FnMut(T) + Send,
    has_failed: &dyn Fn() -> bool,
) {
    let queue = Queue {
        count,
        most_waiting: threads,
        next: AtomicUsize::new(0),
        stopped: AtomicBool::new(false),
        merger: Mutex::new(Merger { merge, merged: 0, waiting: BTreeMap::new() }),
        advanced: Condvar::new(),
    };
    let poll = || {
        if !queue.stopped.load(Relaxed) && has_failed() {
            queue.stop();
        }
        queue.stopped.load(Relaxed)
    };
    let helping = AtomicUsize::new(threads - 1);
    pool.in_place_scope(|scope| {
        for _ in 1..threads {
            scope.spawn(|_| {
                queue.serve(&work, &|| queue.stopped.load(Relaxed));
                linger();
                helping.fetch_sub(1, Relaxed);
            });
        }
        queue.serve(&work, &poll);
        let deadline = Instant::now() + PATIENCE;
        while helping.load(Relaxed) > 0 && Instant::now() < deadline {
            std::thread::yield_now();
        }
    });
}

struct Merger<T, Merge> {
    merge: Merge,
    merged: usize,
    waiting: BTreeMap<usize, T>,
}

struct Queue<T, Merge> {
    count: usize,
    /// Bounds the memory held by results that finished ahead of their turn.
    most_waiting: usize,
    next: AtomicUsize,
    stopped: AtomicBool,
    merger: Mutex<Merger<T, Merge>>,
    advanced: Condvar,
}

impl<T, Merge: FnMut(T)> Queue<T, Merge> {
    fn serve(&self, work: &impl Fn(usize, &dyn Fn() -> bool) -> T, stopped: &dyn Fn() -> bool) {
        let _guard = StopOnPanic(self);
        while !stopped() {
            let index = self.next.fetch_add(1, Relaxed);
            if index >= self.count {
                break;
            }
            self.deliver(index, work(index, stopped));
        }
    }

    fn deliver(&self, index: usize, result: T) {
        let mut merger = self.merger.lock().unwrap_or_else(PoisonError::into_inner);
        while index > merger.merged && merger.waiting.len() >= self.most_waiting {
            if self.stopped.load(Relaxed) {
                return;
            }
            merger = self.advanced.wait(merger).unwrap_or_else(PoisonError::into_inner);
        }
        if index > merger.merged {
            merger.waiting.insert(index, result);
            return;
        }
        let Merger { merge, merged, waiting } = &mut *merger;
        let may_have_sleepers = !waiting.is_empty();
        let mut ready = Some(result);
        while let Some(result) = ready {
            merge(result);
            *merged += 1;
            ready = waiting.remove(merged);
        }
        if may_have_sleepers {
            self.advanced.notify_all();
        }
    }

    fn stop(&self) {
        self.stopped.store(true, Relaxed);
        drop(self.merger.lock());
        self.advanced.notify_all();
    }
}

/// A user's family may panic. The other threads must not then wait for its result.
struct StopOnPanic<'a, T, Merge: FnMut(T)>(&'a Queue<T, Merge>);

impl<T, Merge: FnMut(T)> Drop for StopOnPanic<'_, T, Merge> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.stop();
        }
    }
}

fn cores() -> usize {
    // Asking reads files under Linux, which would outweigh a small fit.
    static CORES: AtomicUsize = AtomicUsize::new(0);
    if CORES.load(Relaxed) == 0 {
        CORES.store(std::thread::available_parallelism().map_or(1, usize::from), Relaxed);
    }
    CORES.load(Relaxed)
}

/// Keeps the calling worker awake after its job, because the next pass is probably near.
fn linger() {
    thread_local! {
        static DEADLINE: Cell<Option<Instant>> = const { Cell::new(None) };
    }
    rayon::spawn(|| {
        // A worker that is in this loop already only stays longer.
        if DEADLINE.replace(Some(Instant::now() + PATIENCE)).is_some() {
            return;
        }
        while DEADLINE.get().is_some_and(|deadline| Instant::now() < deadline) {
            if rayon::yield_now() != Some(Yield::Executed) {
                std::thread::yield_now();
            }
        }
        DEADLINE.set(None);
    });
}

/// A pool of at least this many threads, or `None` if the system won't start them.
///
/// Threads don't survive a fork, so the pool is ours and is keyed by process.
fn pool(threads: usize) -> Option<Arc<ThreadPool>> {
    static SHARED: Mutex<Option<(u32, Arc<ThreadPool>)>> = Mutex::new(None);
    let build = || {
        let builder = ThreadPoolBuilder::new().num_threads(threads);
        builder.thread_name(|index| format!("glmkit-{index}")).build().ok().map(Arc::new)
    };
    // Never wait for the lock: a fork may have copied it while it was held.
    let Ok(mut shared) = SHARED.try_lock() else { return build() };
    let process = std::process::id();
    if shared.as_ref().is_some_and(|(owner, _)| *owner != process) {
        // Dropping the parent's pool would signal threads that don't exist here.
        std::mem::forget(shared.take());
    }
    if shared.as_ref().is_none_or(|(_, pool)| pool.current_num_threads() < threads) {
        *shared = Some((process, build()?));
    }
    shared.as_ref().map(|(_, pool)| Arc::clone(pool))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Error;

    #[test]
    fn results_merge_in_order() {
        for threads in [1, 2, 7] {
            let mut seen = Vec::new();
            let work = |index: usize, _: &dyn Fn() -> bool| {
                std::thread::sleep(std::time::Duration::from_micros(index as u64 % 5 * 100));
                index
            };
            let context = Context::new(Some(threads), None);
            context.fold_in_order(100, work, |index| seen.push(index)).unwrap();
            assert_eq!(seen, (0..100).collect::<Vec<_>>());
        }
    }

    #[test]
    fn a_failed_poll_stops_the_work() {
        let poll = |_| Err(Error::External("stop".into()));
        let context = Context::new(Some(3), Some(&poll));
        assert!(context.fold_in_order(usize::MAX, |_, _| (), |()| ()).is_err());
    }

    #[test]
    #[should_panic(expected = "from the work")]
    fn a_panic_reaches_the_caller() {
        let work = |index: usize, _: &dyn Fn() -> bool| assert!(index != 3, "from the work");
        let _ = Context::new(Some(3), None).fold_in_order(1000, work, |()| ());
    }
}
