//! The storage's hold on its database, and letting go of it without making a worker wait.

use std::ops::Deref;
use std::sync::Arc;

use fingertip::Database;
use fingertip::unstable::close_notice;
use tokio::runtime::Handle;
use tokio::sync::watch;

/// Shared by all parts of one node's storage, and by their work that is under way.
///
/// A view or a transaction must be dropped before the hold that it came from, or else it could be
/// the one that closes the database.
#[derive(Debug)]
pub struct Hold {
    /// `None` only during the drop. Nothing is sent: the sender's drop is the message.
    held: Option<(Arc<Database>, watch::Sender<()>)>,
}

impl Hold {
    pub fn new(db: Arc<Database>) -> Arc<Self> {
        let held = Some((db, watch::Sender::new(())));
        Arc::new(Self { held })
    }

    /// Ends once this is dropped, and the database is closed if nobody else has it.
    pub fn released(&self) -> impl Future<Output = ()> + Send + use<> {
        let mut watcher = self.held().1.subscribe();
        async move { while watcher.changed().await.is_ok() {} }
    }

    fn held(&self) -> &(Arc<Database>, watch::Sender<()>) {
        self.held.as_ref().expect("only the drop takes it")
    }
}

impl Deref for Hold {
    type Target = Database;

    fn deref(&self) -> &Database {
        &self.held().0
    }
}

impl Drop for Hold {
    fn drop(&mut self) {
        // A shared database is let go at once, so that its other owner can close it next.
        if let Some((db, watchers)) = self.held.take()
            && let Some(last) = Arc::into_inner(db)
        {
            let notice = close_notice(&last);
            drop_off_runtime((last, notice, watchers));
        }
    }
}

/// Drops a value whose drop may wait: on a blocking thread within a runtime, and otherwise here.
///
/// Dropping the runtime waits for that thread, so a program that ends still closes its database.
fn drop_off_runtime(value: impl Send + 'static) {
    if let Ok(runtime) = Handle::try_current() {
        runtime.spawn_blocking(move || drop(value));
    }
}
