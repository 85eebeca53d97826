//! Works through a stream on several cores, in order and with only a few of its parts in memory.

use std::num::NonZero;
use std::ops::ControlFlow;
use std::sync::mpsc;
use std::thread;

use crate::Result;

/// One thread reads and writes for all of them, so more would only take memory.
const MAX_WORKERS: usize = 6;
/// How many tasks each worker has in hand, so that it need not wait for the next.
const TASKS_EACH: usize = 2;

/// Gives `take` the result of `work` on each task, until it breaks off. The first error ends it.
///
/// Only `work` runs on other threads. They end with the call, so a forked process can use this too.
pub(crate) fn run<T: Send, R: Send>(
    tasks: impl Iterator<Item = Result<T>>,
    work: impl Fn(T) -> Result<R> + Sync,
    mut take: impl FnMut(R) -> Result<ControlFlow<()>>,
) -> Result<()> {
    let mut tasks = tasks.fuse().peekable();
    let first = tasks.next();
    let cores =
        if tasks.peek().is_some() { thread::available_parallelism().map_or(1, NonZero::get) } else { 1 };
    let mut tasks = first.into_iter().chain(tasks);
    thread::scope(|scope| {
        let mut workers = Vec::new();
        while cores > 1 && workers.len() < cores.min(MAX_WORKERS) {
            let (give, given) = mpsc::channel::<Result<T>>();
            let (finish, finished) = mpsc::channel();
            let work = &work;
            let serve = move || given.into_iter().try_for_each(|task| finish.send(task.and_then(work)).ok());
            if thread::Builder::new().spawn_scoped(scope, serve).is_err() {
                break;
            }
            workers.push((give, finished));
        }
        if workers.is_empty() {
            for task in tasks {
                if take(work(task?)?)?.is_break() {
                    break;
                }
            }
            return Ok(());
        }
        let mut given = 0;
        for taken in 0.. {
            while given < taken + TASKS_EACH * workers.len()
                && let Some(task) = tasks.next()
            {
                // A worker stops early only in a panic, which the end of the scope passes on.
                workers[given % workers.len()].0.send(task).ok();
                given += 1;
            }
            if taken == given {
                break;
            }
            let Ok(outcome) = workers[taken % workers.len()].1.recv() else { break };
            if take(outcome?)?.is_break() {
                break;
            }
        }
        Ok(())
    })
}

/// Like [`run`], for a `take` that goes on to the end.
pub(crate) fn run_all<T: Send, R: Send>(
    tasks: impl Iterator<Item = Result<T>>,
    work: impl Fn(T) -> Result<R> + Sync,
    mut take: impl FnMut(R) -> Result<()>,
) -> Result<()> {
    run(tasks, work, |result| take(result).map(ControlFlow::Continue))
}
