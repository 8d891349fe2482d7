//! Runs the parts of a bulk job on every core, and hands their results over in order.

use std::num::NonZero;
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::thread;

use crate::error::{Error, ErrorKind, Result};
use crate::interrupt::{self, CHECK_INTERVAL, Inherited};

/// More workers than this gain little, since one thread takes all their results.
const MAX_WORKERS: usize = 8;
/// Finished parts that a worker may hold before it waits.
const LOOK_AHEAD: usize = 2;

pub(crate) fn workers() -> usize {
    thread::available_parallelism().map_or(1, NonZero::get).min(MAX_WORKERS)
}

/// Does parts `0..count`. Each worker makes its own state with `start`. `consume` runs on the
/// calling thread, and gets every result before the first error. No thread outlives the call.
pub(crate) fn ordered<S, T: Send>(
    count: usize,
    start: impl Fn() -> Result<S> + Sync,
    work: impl Fn(&mut S, usize) -> Result<T> + Sync,
    mut consume: impl FnMut(T) -> Result<()>,
) -> Result<()> {
    let lanes = if count > 1 { workers().min(count) } else { 1 };
    let run = |state: &mut Option<S>, part| {
        interrupt::check()?;
        match state {
            Some(state) => work(state, part),
            None => work(state.insert(start()?), part),
        }
    };
    let interrupts = &Inherited::from_this_thread();
    thread::scope(|scope| {
        let spawn = |lane: usize| -> Option<Receiver<Result<T>>> {
            let (sender, receiver) = sync_channel(LOOK_AHEAD);
            let worker = move || {
                let _watches = interrupts.watch();
                let mut state = None;
                for part in (lane..count).step_by(lanes) {
                    if sender.send(run(&mut state, part)).is_err() {
                        break;
                    }
                }
            };
            // The panic boundary of the C interfaces knows our threads by this name.
            let builder = thread::Builder::new().name("isis-worker".to_owned());
            builder.spawn_scoped(scope, worker).ok().map(|_| receiver)
        };
        // A lane whose thread could not be started is done here.
        let results: Vec<_> =
            (0..lanes).map(|lane| if lanes > 1 { spawn(lane) } else { None }).collect();
        let mut state = None;
        (0..count).try_for_each(|part| match &results[part % lanes] {
            Some(receiver) => consume(receive(receiver)?),
            None => consume(run(&mut state, part)?),
        })
    })
}

/// Goes on checking while it waits, since only the calling thread can poll its host.
fn receive<T>(results: &Receiver<Result<T>>) -> Result<T> {
    loop {
        interrupt::check()?;
        match results.recv_timeout(CHECK_INTERVAL) {
            Ok(result) => return result,
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => {
                return Err(Error::new(ErrorKind::Runtime, "a worker thread stopped"));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_come_in_order_up_to_the_first_error() {
        let mut seen = Vec::new();
        let work = |_: &mut (), part| match part {
            70.. => Err(Error::new(ErrorKind::Runtime, format!("part {part}"))),
            _ => Ok(part),
        };
        let keep = |part| {
            seen.push(part);
            Ok(())
        };
        let error = ordered(1000, || Ok(()), work, keep).unwrap_err();
        assert_eq!(error.to_string(), "part 70");
        assert_eq!(seen, (0..70).collect::<Vec<_>>());
    }
}
