//! Signs in a request on the public listener: who is it from, and under which policy?

use std::sync::Arc;

use jiff::Timestamp;

use super::public_url::BaseUrls;
use crate::{
    access::{Access, Attempt, CachedKey, Denial, ListenerName, Outdated, why_not_live},
    gate::{PolicySlot, Screener},
    http::{
        proxy::Caller,
        web::{ClientAddress, Problem, Request, Sender, credentials, credentials::Credentials},
    },
    store::{ApiKey, KeyRole},
};

/// Works out the `Caller` of each request.
pub(super) struct Callers {
    pub(super) access: Arc<Access>,
    pub(super) screener: Arc<Screener>,
    pub(super) base_urls: BaseUrls,
}

impl Callers {
    /// Takes the key out of `request`, and tells its body whose it is.
    ///
    /// Unless the request `needs_key`, a key that is of no use counts as none, since a client may
    /// send its key for trust scores with every request. One that names a policy never does, or
    /// its payments would be judged by the main policy.
    pub(super) async fn identify(
        &self,
        request: &mut Request,
        address: ClientAddress,
        needs_key: bool,
    ) -> Result<Caller, Problem> {
        let found = self.find(credentials::take(request.headers_mut()), needs_key).await?;
        let admitted = found.clone().and_then(|cached| self.admit(&cached.key));
        let (key, policy) = match (found.ok(), admitted) {
            (key, Ok(policy)) => (key, policy),
            (key, Err(denial)) if needs_key || key.as_deref().is_some_and(has_policy) => {
                let attempt = Attempt { listener: ListenerName::Public, address: address.ip };
                let denying = self.access.deny(attempt, key.as_ref().map(|one| &one.key), denial);
                return Err(Problem::Denied(Box::pin(denying).await));
            }
            (_, Err(_)) => (None, &self.screener.policies.main),
        };
        let base_url = self.base_urls.of(request.headers())?;
        let caller = Caller { address, base_url, key, policy: Arc::clone(policy) };
        request.body_mut().sender = Some(Sender {
            listener: ListenerName::Public,
            client: caller.client(),
            key: caller.key.clone().filter(|key| needs_key || has_policy(key)),
        });
        Ok(caller)
    }

    async fn find(
        &self,
        credentials: Credentials,
        needs_key: bool,
    ) -> Result<Result<Arc<CachedKey>, Denial>, Outdated> {
        let secret = match credentials {
            Credentials::None => return Ok(Err(Denial::Missing)),
            Credentials::Foreign => return Ok(Err(Denial::Unknown)),
            Credentials::Key(secret) => secret,
        };
        // Such a key grants nothing that no key would, so it need not wait for the store.
        let idle = (!needs_key).then(|| self.access.keys.last_known(&secret)).flatten();
        if let Some(key) = idle.filter(|key| !has_policy(key)) {
            return Ok(Ok(key));
        }
        Ok(self.access.keys.find(&secret).await?.ok_or(Denial::Unknown))
    }

    fn admit(&self, key: &ApiKey) -> Result<&Arc<PolicySlot>, Denial> {
        why_not_live(key, Timestamp::now()).map_or(Ok(()), Err)?;
        match key.terms.role {
            KeyRole::Client | KeyRole::Admin => {}
            KeyRole::Viewer | KeyRole::Approver => return Err(Denial::Role("client or admin")),
        }
        let name = key.terms.policy.as_deref();
        let undefined = || Denial::Policy(name.unwrap_or_default().to_owned());
        let policy = self.screener.policies.select(name).ok_or_else(undefined)?;
        self.access.accept(key);
        Ok(policy)
    }
}

fn has_policy(cached: &CachedKey) -> bool {
    cached.key.terms.policy.is_some()
}
