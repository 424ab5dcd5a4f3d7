//! Signs in a request on the public listener: who is it from, and under which policy?

use std::sync::Arc;

use jiff::Timestamp;

use super::public_url::BaseUrls;
use crate::{
    access::{Access, CachedKey, Denial, ListenerName, Outdated, SignIn, why_not_live},
    gate::{PolicySlot, Screener},
    http::{
        proxy::Caller,
        web::{
            self, ClientAddress, Problem, Request, Sender, credentials, credentials::Credentials,
        },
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
            (key, Err(denial)) if needs_key || is_always_refused(&denial) => {
                let attempt = SignIn { listener: ListenerName::Public, address: address.ip };
                let denying = self.access.deny(attempt, key.as_ref().map(|one| &one.key), denial);
                return Err(Problem::Denied(Box::pin(denying).await));
            }
            (_, Err(_)) => (None, &self.screener.policies.main),
        };
        let base_url = self.base_urls.of(request.headers())?;
        let caller = Caller {
            address,
            base_url,
            key,
            request_id: web::request_id::of(request.headers()),
            policy: Arc::clone(policy),
            departure: Default::default(),
        };
        request.body_mut().sender = Some(Sender {
            listener: ListenerName::Public,
            client: caller.client(),
            key: caller.key.clone(),
        });
        Ok(caller)
    }

    async fn find(
        &self,
        credentials: Credentials,
        needs_key: bool,
    ) -> Result<Result<Arc<CachedKey>, Denial>, Outdated> {
        let secret = match credentials {
            Ok(secret) => secret,
            Err(denial) => return Ok(Err(denial)),
        };
        // Here a key grants nothing that no key would, so it need not wait for the store.
        if !needs_key && let Some(key) = self.access.keys.last_known(&secret) {
            return Ok(Ok(key));
        }
        Ok(self.access.keys.find(&secret).await?.ok_or(Denial::Unknown))
    }

    fn admit(&self, key: &ApiKey) -> Result<&Arc<PolicySlot>, Denial> {
        why_not_live(key, Timestamp::now()).map_or(Ok(()), Err)?;
        match key.terms.role {
            KeyRole::Client | KeyRole::Admin => {}
            KeyRole::Crediting | KeyRole::Viewer | KeyRole::Approver => {
                return Err(Denial::Role("client or admin"));
            }
        }
        let name = key.terms.policy.as_deref();
        let undefined = || Denial::Policy(name.unwrap_or_default().to_owned());
        let policy = self.screener.policies.select(name).ok_or_else(undefined)?;
        self.access.accept(key);
        Ok(policy)
    }
}

/// Where no key is needed, a wrong one counts as none, since it may be meant for the upstream.
fn is_always_refused(denial: &Denial) -> bool {
    match denial {
        // The operator has shut this client out, or has chosen another policy for it.
        Denial::Revoked | Denial::Expired | Denial::Policy(_) => true,
        Denial::Missing | Denial::Unknown | Denial::Role(_) => false,
    }
}
