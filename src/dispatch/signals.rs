//! The signals that ask prosrs to stop.

use std::future::poll_fn;
use std::task::Poll;

use nix::libc::c_int;
use nix::sys::signal::{self, SigHandler, SigSet, Signal};
use tokio::signal::unix::{self, SignalKind};

use crate::error::{Error, Result};

/// A process listens only once: see the note on dropping this.
pub struct Signals(Vec<(Signal, unix::Signal)>);

impl Signals {
    pub fn listen() -> Result<Self> {
        let wanted = [Signal::SIGTERM, Signal::SIGINT]
            .into_iter()
            .chain(listens_for_hangup().then_some(Signal::SIGHUP));
        let listeners =
            wanted.map(|signal| Ok((signal, unix::signal(SignalKind::from_raw(signal as c_int))?)));
        listeners
            .collect::<std::io::Result<_>>()
            .map(Self)
            .map_err(|cause| Error::run(format!("cannot listen for signals: {cause}")))
    }

    pub async fn next(&mut self) -> Signal {
        poll_fn(|context| {
            let arrived = self.0.iter_mut().find_map(|(signal, listener)| {
                listener.poll_recv(context).is_ready().then_some(*signal)
            });
            arrived.map_or(Poll::Pending, Poll::Ready)
        })
        .await
    }
}

/// Tokio's handlers stay installed for good, and would swallow a signal that comes while the
/// answer is being worked out. Everything is on disk by then, so such a signal ends prosrs at once.
impl Drop for Signals {
    fn drop(&mut self) {
        extern "C" fn exit(signal: c_int) {
            // SAFETY: `_exit` is async-signal-safe.
            unsafe { nix::libc::_exit(128 + signal) }
        }
        for (signal, _) in &self.0 {
            // SAFETY: the handler calls only `_exit`.
            let _ = unsafe { signal::signal(*signal, SigHandler::Handler(exit)) };
        }
    }
}

/// Under `nohup` the hang-up is ignored, and must stay so for prosrs and its evaluators.
fn listens_for_hangup() -> bool {
    let mut current = std::mem::MaybeUninit::<nix::libc::sigaction>::zeroed();
    // SAFETY: with no new action, sigaction only writes the current one to the valid pointer, and
    // all zeroes is a valid value of the struct should it fail.
    let current = unsafe {
        nix::libc::sigaction(nix::libc::SIGHUP, std::ptr::null(), current.as_mut_ptr());
        current.assume_init()
    };
    current.sa_sigaction != nix::libc::SIG_IGN
}

/// Turns a write past `ulimit -f` from sudden death into an error. A handler, unlike ignoring the
/// signal, is not inherited by evaluators.
pub fn survive_file_size_limit() {
    extern "C" fn do_nothing(_: c_int) {}
    // SAFETY: a handler that does nothing is async-signal-safe.
    let _ = unsafe { signal::signal(Signal::SIGXFSZ, SigHandler::Handler(do_nothing)) };
}

/// Undoes what a daemon or a job runner may pass on through `exec`. With SIGCHLD ignored, the system
/// drops each evaluator's exit status; and a blocked signal would stop neither it nor prosrs.
pub fn reset_inherited_signals() {
    // SAFETY: the default action runs no code of ours.
    let _ = unsafe { signal::signal(Signal::SIGCHLD, SigHandler::SigDfl) };
    let _ = SigSet::empty().thread_set_mask();
}
