//! Failures on their way to openraft, which stops the node at the first and keeps only its text.

use openraft::{AnyError, ErrorSubject, ErrorVerb, NodeId, StorageError, StorageIOError};

pub type Failure = Box<dyn std::error::Error + Send + Sync>;
pub type Fallible<T> = Result<T, Failure>;

/// Turns a failure into openraft's error, given what was being done to what.
pub trait Report<T>: Sized {
    fn report<N: NodeId>(
        self,
        verb: ErrorVerb,
        subject: ErrorSubject<N>,
    ) -> Result<T, StorageError<N>>;

    fn reading<N: NodeId>(self, subject: ErrorSubject<N>) -> Result<T, StorageError<N>> {
        self.report(ErrorVerb::Read, subject)
    }

    fn writing<N: NodeId>(self, subject: ErrorSubject<N>) -> Result<T, StorageError<N>> {
        self.report(ErrorVerb::Write, subject)
    }
}

impl<T> Report<T> for Fallible<T> {
    fn report<N: NodeId>(
        self,
        verb: ErrorVerb,
        subject: ErrorSubject<N>,
    ) -> Result<T, StorageError<N>> {
        self.map_err(|cause| StorageIOError::new(subject, verb, AnyError::error(cause)).into())
    }
}

/// Runs `work` where it may wait for the disk. Even a read may, since it can fault a page in.
pub async fn off_runtime<T: Send + 'static>(
    work: impl FnOnce() -> Fallible<T> + Send + 'static,
) -> Fallible<T> {
    tokio::task::spawn_blocking(work).await?
}
