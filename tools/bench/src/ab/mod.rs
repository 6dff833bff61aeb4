//! Builds of Fingertip against each other, for differences of a few percent.
//!
//! A shared host changes speed within seconds, which swamps such a difference between two whole
//! runs. So each build is a `worker` process, and the `driver` has them take short turns at one
//! of the `phases`. Only times from the same round are compared.

mod driver;
mod phases;
mod worker;

pub use driver::{AbArgs, ab};
pub use worker::{WorkerArgs, worker};
