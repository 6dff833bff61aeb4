//! A small HTTP client, for the nodes, the launcher and the tests.

use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use http_body_util::{BodyExt, Full, Limited};
use hyper::body::Bytes;
use hyper::{Method, Request, Response};
use hyper_util::client::legacy::{self, connect::HttpConnector};
use hyper_util::rt::TokioExecutor;

use super::MAX_MESSAGE;

const TIMEOUT: Duration = Duration::from_secs(30);

/// Keeps connections open between requests. Clones share them.
#[derive(Clone)]
pub struct Client(legacy::Client<HttpConnector, Full<Bytes>>);

impl Client {
    pub fn new() -> Self {
        let mut connector = HttpConnector::new();
        connector.set_nodelay(true);
        Self(legacy::Client::builder(TokioExecutor::new()).build(connector))
    }

    pub async fn send(
        &self,
        method: Method,
        url: &str,
        body: impl Into<Bytes>,
    ) -> Result<Response<Bytes>> {
        let request = Request::builder().method(method).uri(url);
        let request = request.body(Full::new(body.into()))?;
        let exchange = async {
            let (head, body) = self.0.request(request).await?.into_parts();
            let body = Limited::new(body, MAX_MESSAGE).collect().await;
            let body = body.map_err(|cause| anyhow!(cause))?;
            anyhow::Ok(Response::from_parts(head, body.to_bytes()))
        };
        let answer = tokio::time::timeout(TIMEOUT, exchange).await;
        (answer.unwrap_or_else(|late| Err(late.into()))).with_context(|| format!("asking {url}"))
    }
}
