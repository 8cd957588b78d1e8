//! How the driver tells evaluations to wind down.

use nix::sys::signal::Signal;
use tokio::sync::watch;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Halt {
    Proceed,
    /// Start nothing new, because the run cannot go on.
    Abandon,
    /// Start nothing new, because of a first Ctrl-C.
    Drain,
    /// Pass this signal on to the evaluators and end them.
    Stop(Signal),
}

#[derive(Clone)]
pub struct HaltWatch(watch::Receiver<Halt>);

impl HaltWatch {
    pub fn channel() -> (watch::Sender<Halt>, Self) {
        let (sender, receiver) = watch::channel(Halt::Proceed);
        (sender, Self(receiver))
    }

    pub fn current(&self) -> Halt {
        *self.0.borrow()
    }

    /// Resolves once evaluators are to be ended, with the signal to pass on.
    pub async fn stopped(&self) -> Signal {
        self.until(|halt| if let Halt::Stop(signal) = halt { Some(signal) } else { None }).await
    }

    /// Resolves once prosrs has had any signal.
    pub async fn signalled(&self) {
        self.until(|halt| matches!(halt, Halt::Drain | Halt::Stop(_)).then_some(())).await;
    }

    /// Resolves once nothing new is to be started.
    pub async fn halted(&self) {
        self.until(|halt| (halt != Halt::Proceed).then_some(())).await;
    }

    async fn until<T>(&self, found: impl Fn(Halt) -> Option<T>) -> T {
        let mut receiver = self.0.clone();
        loop {
            if let Some(value) = found(*receiver.borrow_and_update()) {
                return value;
            }
            if receiver.changed().await.is_err() {
                std::future::pending::<()>().await;
            }
        }
    }
}
