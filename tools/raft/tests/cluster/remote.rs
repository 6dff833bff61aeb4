//! Talking to a cluster as a patient client. Nothing here waits for a fixed time.

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use hyper::body::Bytes;
use hyper::header::LOCATION;
use hyper::{Method, StatusCode};
use openraft::{BasicNode, RaftMetrics};

use crate::app::client::Client;

const DEADLINE: Duration = Duration::from_secs(240);

/// Tries until `attempt` succeeds, and at the deadline gives its last failure.
pub async fn eventually<T, F>(mut attempt: impl FnMut() -> F) -> Result<T>
where
    F: Future<Output = Result<T>>,
{
    let start = Instant::now();
    loop {
        match attempt().await {
            Err(_) if start.elapsed() < DEADLINE => {}
            outcome => return outcome,
        }
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
}

#[derive(Clone)]
pub struct Remote {
    client: Client,
    nodes: Vec<SocketAddr>,
}

impl Remote {
    pub fn new(nodes: impl IntoIterator<Item = SocketAddr>) -> Self {
        let (client, nodes) = (Client::new(), Vec::from_iter(nodes));
        Self { client, nodes }
    }

    /// Asks each node in turn and follows its redirect, until there is an answer that is final.
    pub async fn ask(&self, method: Method, path: &str, body: &str) -> Result<(StatusCode, Bytes)> {
        let (mut nodes, method) = (self.nodes.iter().cycle(), &method);
        eventually(|| {
            let url = format!("http://{}{path}", nodes.next().expect("a node"));
            async move {
                let (client, body) = (&self.client, body.to_owned());
                let mut answer = client.send(method.clone(), &url, body.clone()).await?;
                if let Some(leader) = answer.headers().get(LOCATION).cloned() {
                    answer = client.send(method.clone(), leader.to_str()?, body).await?;
                }
                let status = answer.status();
                let is_final = status.is_success() || status.is_client_error();
                ensure!(is_final, "{url}: {answer:?}");
                Ok((status, answer.into_body()))
            }
        })
        .await
    }

    /// The body of an answer that must be a success.
    pub async fn ok(&self, method: Method, path: &str, body: &str) -> Result<Bytes> {
        let (status, body) = self.ask(method, path, body).await?;
        ensure!(status.is_success(), "{path}: {status} {body:?}");
        Ok(body)
    }

    /// Waits until the status of the node at `address` is as wanted.
    pub async fn status_when(
        &self,
        address: SocketAddr,
        is_wanted: impl Fn(&RaftMetrics<u64, BasicNode>) -> bool,
    ) -> Result<RaftMetrics<u64, BasicNode>> {
        let url = format!("http://{address}/status");
        eventually(|| async {
            let answer = self.client.send(Method::GET, &url, "").await?;
            let status = serde_json::from_slice(answer.body())?;
            ensure!(is_wanted(&status), "not as wanted: {status}");
            Ok(status)
        })
        .await
    }
}
