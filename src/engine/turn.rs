//! The writer's turn: one holder at a time, first come first served, on any thread.

use crate::sync::{Condvar, Mutex, lock, wait_while};

struct Queue<T> {
    /// `None` while the turn is taken.
    desk: Option<Box<T>>,
    next_ticket: u64,
    serving: u64,
}

/// Lends a `T` out by value, so that the borrower can cross threads.
pub(super) struct Turn<T> {
    queue: Mutex<Queue<T>>,
    returned: Condvar,
}

impl<T> Turn<T> {
    pub fn new(desk: T) -> Self {
        Self {
            queue: Mutex::new(Queue {
                desk: Some(Box::new(desk)),
                next_ticket: 0,
                serving: 0,
            }),
            returned: Condvar::new(),
        }
    }

    /// The desk, which must be given back. `None` if it is taken and the caller will not wait.
    pub fn take(&self, wait: bool) -> Option<Box<T>> {
        let mut queue = lock(&self.queue);
        let ticket = queue.next_ticket;
        if !wait && ticket != queue.serving {
            return None;
        }
        queue.next_ticket += 1;
        wait_while(&self.returned, queue, |queue| queue.serving != ticket)
            .desk
            .take()
    }

    pub fn give_back(&self, desk: Box<T>) {
        let mut queue = lock(&self.queue);
        queue.desk = Some(desk);
        queue.serving += 1;
        // Waking costs a system call even if nobody waits.
        if queue.serving != queue.next_ticket {
            self.returned.notify_all();
        }
    }
}
