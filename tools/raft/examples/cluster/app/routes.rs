//! What a node answers to each request, from clients and from other nodes.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use fingertip::{Database, MAX_KEY_LEN};
use fingertip_raft::{Command, DATA, Outcome};
use http_body_util::{BodyExt, Full, LengthLimitError, Limited};
use hyper::body::{Bytes, Incoming};
use hyper::header::LOCATION;
use hyper::{Request, Response, StatusCode};
use openraft::error::{ForwardToLeader, InitializeError, RaftError};
use openraft::{BasicNode, ChangeMembers, TryAsRef};
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::time::timeout;

use super::{MAX_MESSAGE, MAX_REQUEST, Raft};

/// How long a body may take to arrive, and then an answer.
const PATIENCE: Duration = Duration::from_secs(20);

enum Refusal {
    /// Ask the leader, at this address.
    Redirect(String),
    Status(StatusCode, String),
}

type Answer = Result<Vec<u8>, Refusal>;

fn refuse(status: StatusCode, cause: impl Display) -> Refusal {
    Refusal::Status(status, format!("{cause}\n"))
}

fn bad_request(cause: impl Display) -> Refusal {
    refuse(StatusCode::BAD_REQUEST, cause)
}

fn unavailable(cause: impl Display) -> Refusal {
    refuse(StatusCode::SERVICE_UNAVAILABLE, cause)
}

fn to_leader<E>(error: RaftError<u64, E>) -> Refusal
where
    E: std::error::Error + TryAsRef<ForwardToLeader<u64, BasicNode>>,
{
    match (error.forward_to_leader()).and_then(|to| to.leader_node.as_ref()) {
        Some(leader) => Refusal::Redirect(leader.addr.clone()),
        None => unavailable(error),
    }
}

#[derive(Clone)]
pub struct Node {
    pub id: u64,
    pub raft: Raft,
    pub db: Arc<Database>,
}

impl Node {
    pub async fn answer(self, request: Request<Incoming>) -> Response<Full<Bytes>> {
        let path = request.uri().path().to_owned();
        let response = Response::builder();
        let response = match self.receive(request).await {
            Ok(body) => response.body(body.into()),
            Err(Refusal::Status(status, cause)) => response.status(status).body(cause.into()),
            Err(Refusal::Redirect(leader)) => response
                .status(StatusCode::TEMPORARY_REDIRECT)
                .header(LOCATION, format!("http://{leader}{path}"))
                .body(Full::default()),
        };
        response.expect("a socket address and a parsed path make a valid header")
    }

    async fn receive(self, request: Request<Incoming>) -> Answer {
        let (head, body) = request.into_parts();
        let limit = match head.uri.path().starts_with("/raft/") {
            true => MAX_MESSAGE,
            false => MAX_REQUEST,
        };
        let body = match timeout(PATIENCE, Limited::new(body, limit).collect()).await {
            Ok(Ok(body)) => body.to_bytes(),
            Ok(Err(cause)) if cause.is::<LengthLimitError>() => {
                let cause = format!("a body holds up to {limit} bytes");
                return Err(refuse(StatusCode::PAYLOAD_TOO_LARGE, cause));
            }
            Ok(Err(cause)) => return Err(bad_request(cause)),
            Err(late) => return Err(refuse(StatusCode::REQUEST_TIMEOUT, late)),
        };
        // In a task, so that a caller who hangs up cannot stop it halfway through a snapshot's chunk.
        let work = tokio::spawn(async move {
            (self.route(head.method.as_str(), head.uri.path(), &body)).await
        });
        let done = timeout(PATIENCE, work).await;
        done.map_err(|_| unavailable("no answer in time; a write may still take effect"))?
            .map_err(unavailable)?
    }

    async fn route(&self, method: &str, path: &str, body: &[u8]) -> Answer {
        let (raft, mut parts) = (&self.raft, path.splitn(3, '/').skip(1));
        let (topic, rest) = (parts.next().unwrap_or(""), parts.next().unwrap_or(""));
        let key = rest.as_bytes().to_vec();
        match (method, topic) {
            (_, "keys") if key.len() > MAX_KEY_LEN => {
                let cause = format!("a key holds up to {MAX_KEY_LEN} bytes");
                Err(refuse(StatusCode::URI_TOO_LONG, cause))
            }
            ("GET", "keys") => self.get(key).await,
            ("PUT", "keys") => {
                let value = body.to_vec();
                self.write(Command::Put { key, value }).await
            }
            ("DELETE", "keys") => self.write(Command::Delete { key }).await,
            ("GET", "status") => serde_json::to_vec(&*raft.metrics().borrow()).map_err(unavailable),
            ("POST", "cluster") => self.form(body).await,
            ("PUT", "nodes") => self.join(rest, body).await,
            ("POST", "raft") => match rest.strip_prefix(&format!("{}/", self.id)) {
                Some("append") => encode(raft.append_entries(decode(body)?).await),
                Some("snapshot") => encode(raft.install_snapshot(decode(body)?).await),
                Some("vote") => encode(raft.vote(decode(body)?).await),
                _ => Err(bad_request(format_args!("no message for node {}", self.id))),
            },
            _ => Err(refuse(StatusCode::NOT_FOUND, "no such method and path")),
        }
    }

    /// Reads once a quorum has confirmed this leader, and it has applied all that was committed.
    async fn get(&self, key: Vec<u8>) -> Answer {
        self.raft.ensure_linearizable().await.map_err(to_leader)?;
        let db = self.db.clone();
        let read = tokio::task::spawn_blocking(move || -> fingertip::Result<_> {
            Ok(db.read()?.table(DATA)?.get(&key)?.map(<[u8]>::to_vec))
        });
        let value = read.await.map_err(unavailable)?.map_err(unavailable)?;
        value.ok_or_else(|| refuse(StatusCode::NOT_FOUND, "no such key"))
    }

    async fn write(&self, command: Command) -> Answer {
        let written = self.raft.client_write(command).await;
        let outcome: Outcome = written.map_err(to_leader)?.data;
        Ok(format!("{outcome:?}\n").into())
    }

    /// Forms a cluster from a JSON map of ids to addresses, unless this node is in one.
    async fn form(&self, body: &[u8]) -> Answer {
        let members: BTreeMap<u64, SocketAddr> =
            serde_json::from_slice(body).map_err(bad_request)?;
        let members = members.into_iter().map(|(id, at)| (id, BasicNode::new(at)));
        match self.raft.initialize(BTreeMap::from_iter(members)).await {
            Ok(()) | Err(RaftError::APIError(InitializeError::NotAllowed(_))) => Ok(Vec::new()),
            Err(cause) => Err(bad_request(cause)),
        }
    }

    /// Adds a running node as a learner, and then makes it a voter. It may be asked again.
    async fn join(&self, id: &str, address: &[u8]) -> Answer {
        let id: u64 = id.parse().map_err(bad_request)?;
        let address = String::from_utf8_lossy(address);
        let address: SocketAddr = address.trim().parse().map_err(bad_request)?;
        let learner = self.raft.add_learner(id, BasicNode::new(address), true);
        learner.await.map_err(to_leader)?;
        let voter = ChangeMembers::AddVoterIds(BTreeSet::from([id]));
        (self.raft.change_membership(voter, false).await).map_err(to_leader)?;
        Ok(Vec::new())
    }
}

fn decode<T: DeserializeOwned>(body: &[u8]) -> Result<T, Refusal> {
    rmp_serde::from_slice(body).map_err(bad_request)
}

fn encode(answer: impl Serialize) -> Answer {
    rmp_serde::to_vec(&answer).map_err(unavailable)
}
