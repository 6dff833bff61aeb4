//! Raft's messages to other nodes: MessagePack, posted to `/raft/ID/KIND`.

use anyhow::ensure;
use hyper::Method;
use openraft::error::{InstallSnapshotError, RPCError, RaftError, RemoteError, Unreachable};
use openraft::network::RPCOption;
use openraft::raft::{
    AppendEntriesRequest, AppendEntriesResponse, InstallSnapshotRequest, InstallSnapshotResponse,
    VoteRequest, VoteResponse,
};
use openraft::{AnyError, BasicNode, RaftNetwork, RaftNetworkFactory};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Types;
use super::client::Client;

type Answer<T, E = RaftError<u64>> = Result<T, RPCError<u64, BasicNode, E>>;

impl RaftNetworkFactory<Types> for Client {
    type Network = Peer;

    async fn new_client(&mut self, id: u64, node: &BasicNode) -> Peer {
        Peer {
            client: self.clone(),
            id,
            address: node.addr.clone(),
        }
    }
}

pub struct Peer {
    client: Client,
    id: u64,
    address: String,
}

impl Peer {
    async fn call<T, E>(&self, kind: &str, message: impl Serialize) -> Answer<T, E>
    where
        T: DeserializeOwned,
        E: DeserializeOwned + std::error::Error,
    {
        // The id is in the path so that a node which has taken over the address does not answer.
        let url = format!("http://{}/raft/{}/{kind}", self.address, self.id);
        let exchange = async move {
            let body = rmp_serde::to_vec(&message)?;
            let answer = self.client.send(Method::POST, &url, body).await?;
            ensure!(answer.status().is_success(), "{url}: {}", answer.status());
            Ok(rmp_serde::from_slice::<Result<T, E>>(answer.body())?)
        };
        match exchange.await {
            Ok(answer) => answer.map_err(|cause| RemoteError::new(self.id, cause).into()),
            Err(cause) => Err(Unreachable::new(&AnyError::error(format!("{cause:#}"))).into()),
        }
    }
}

impl RaftNetwork<Types> for Peer {
    async fn append_entries(
        &mut self,
        request: AppendEntriesRequest<Types>,
        _: RPCOption,
    ) -> Answer<AppendEntriesResponse<u64>> {
        self.call("append", request).await
    }

    async fn install_snapshot(
        &mut self,
        request: InstallSnapshotRequest<Types>,
        _: RPCOption,
    ) -> Answer<InstallSnapshotResponse<u64>, RaftError<u64, InstallSnapshotError>> {
        self.call("snapshot", request).await
    }

    async fn vote(&mut self, request: VoteRequest<u64>, _: RPCOption) -> Answer<VoteResponse<u64>> {
        self.call("vote", request).await
    }
}
