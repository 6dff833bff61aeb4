//! Keeps the log from being purged ahead of the state machine.
//!
//! openraft hands a received snapshot to the state machine's task, and purges the log up to it
//! without waiting. A crash between the two would leave a node with neither the entries nor the
//! state that they lead to. So that purge waits here for the install.

use tokio::sync::watch;

use crate::failure::Fallible;

/// What the state machine tells the log.
pub struct Progress {
    /// The index of the last entry that is durably applied.
    pub applied: Option<u64>,
    /// Whether it has ever begun to receive a snapshot. Until then there is no install to wait
    /// for, and openraft's storage suite purges entries that it never applies.
    pub has_received: bool,
}

#[derive(Clone)]
pub struct PurgeGate(watch::Receiver<Progress>);

impl PurgeGate {
    /// A gate and its control. If the control is dropped untouched, the gate stays open.
    pub fn new(applied: Option<u64>) -> (watch::Sender<Progress>, Self) {
        let (control, progress) = watch::channel(Progress {
            applied,
            has_received: false,
        });
        (control, Self(progress))
    }

    /// Waits until the entries up to `index` may go.
    pub async fn pass(&mut self, index: u64) -> Fallible<()> {
        let is_safe = |state: &Progress| !state.has_received || state.applied >= Some(index);
        match self.0.wait_for(is_safe).await {
            Ok(_) => Ok(()),
            Err(_) => Err(format!("the state machine stopped before entry {index}").into()),
        }
    }
}
