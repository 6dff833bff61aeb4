//! A replicated key-value store over HTTP. This starts three nodes on loopback:
//!
//! ```text
//! cargo run -p fingertip-raft --example cluster -- start DIRECTORY
//! ```
//!
//! It has no authentication and no encryption: whoever reaches a node can read and change the
//! data and the membership.

mod app;

fn main() -> anyhow::Result<()> {
    app::main()
}
