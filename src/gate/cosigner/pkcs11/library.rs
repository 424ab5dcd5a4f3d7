//! The calls into one module's library. Each may block for any length of time.

use std::path::PathBuf;

use anyhow::{Context, bail, ensure};
use cryptoki::{
    context::{CInitializeArgs, CInitializeFlags, Pkcs11},
    error::{Error, RvError},
    mechanism::{
        Mechanism,
        eddsa::{EddsaParams, EddsaSignatureScheme},
    },
    object::{Attribute, AttributeType, ObjectClass, ObjectHandle},
    session::{Session, UserType},
    slot::Slot,
};

use super::uri::Pkcs11Uri;
use crate::transaction::Address;

/// The object identifier of Ed25519, in DER.
const ED25519: [u8; 5] = [0x06, 0x03, 0x2b, 0x65, 0x70];

/// One library, which is loaded when it is needed and again after any failure.
pub(super) struct Library {
    path: PathBuf,
    loaded: Option<Pkcs11>,
    /// For each key that has signed since then.
    sessions: Vec<(Pkcs11Uri, Session, ObjectHandle)>,
    /// A token locks after a few wrong PINs, so none is tried twice.
    refused_pins: Vec<(Pkcs11Uri, String)>,
}

impl Library {
    pub(super) fn new(path: PathBuf) -> Self {
        Self { path, loaded: None, sessions: Vec::new(), refused_pins: Vec::new() }
    }

    /// A module that has restarted refuses its old sessions, so a failure on one is tried afresh.
    pub(super) fn sign(&mut self, uri: &Pkcs11Uri, message: &[u8]) -> anyhow::Result<[u8; 64]> {
        if self.loaded.is_some() {
            match self.sign_once(uri, message) {
                Ok(signature) => return Ok(signature),
                Err(_) => self.unload(),
            }
        }
        self.sign_once(uri, message).inspect_err(|_| self.unload())
    }

    pub(super) fn address(&mut self, uri: &Pkcs11Uri) -> anyhow::Result<Address> {
        let session = self.log_in(uri, Pkcs11::open_ro_session)?;
        address_of(&session, find(&session, uri, ObjectClass::PUBLIC_KEY)?)
    }

    /// The secret half can never leave the token.
    pub(super) fn generate(&mut self, uri: &Pkcs11Uri) -> anyhow::Result<Address> {
        use Attribute::{EcParams, Extractable, Private, Sensitive, Sign, Token, Verify};
        let session = self.log_in(uri, Pkcs11::open_rw_session)?;
        let named = |more: &[Attribute]| Vec::from_iter(uri.names().chain(more.iter().cloned()));
        ensure!(session.find_objects(&named(&[]))?.is_empty(), "the token has it already");
        let public = named(&[Token(true), Private(false), Verify(true), EcParams(ED25519.into())]);
        let secret =
            named(&[Token(true), Private(true), Sign(true), Sensitive(true), Extractable(false)]);
        let (public, _) =
            session.generate_key_pair(&Mechanism::EccEdwardsKeyPairGen, &public, &secret)?;
        address_of(&session, public)
    }

    fn sign_once(&mut self, uri: &Pkcs11Uri, message: &[u8]) -> anyhow::Result<[u8; 64]> {
        let (_, session, key) = match self.sessions.iter().position(|(own, ..)| own == uri) {
            Some(place) => self.sessions.get(place).context("it has no session")?,
            None => {
                let session = self.log_in(uri, Pkcs11::open_ro_session)?;
                let key = find(&session, uri, ObjectClass::PRIVATE_KEY)?;
                self.sessions.push_mut((uri.clone(), session, key))
            }
        };
        let mechanism = Mechanism::Eddsa(EddsaParams::new(EddsaSignatureScheme::Pure));
        let signature = session.sign(&mechanism, *key, message)?;
        signature.try_into().ok().context("its signature is not one of Ed25519")
    }

    fn log_in(
        &mut self,
        uri: &Pkcs11Uri,
        open: fn(&Pkcs11, Slot) -> Result<Session, Error>,
    ) -> anyhow::Result<Session> {
        let module = self.load()?;
        let is_meant =
            |slot: &Slot| module.get_token_info(*slot).is_ok_and(|token| uri.matches(&token));
        let slots = module.get_slots_with_initialized_token()?.into_iter().filter(is_meant);
        let session = open(module, only(Vec::from_iter(slots), "token")?)?;
        let Some(pin) = uri.pin()? else { return Ok(session) };
        let attempt = (uri.clone(), pin);
        if !self.refused_pins.contains(&attempt) {
            match session.login(UserType::User, Some(&attempt.1.as_str().into())) {
                Ok(()) | Err(Error::Pkcs11(RvError::UserAlreadyLoggedIn, _)) => return Ok(session),
                Err(Error::Pkcs11(RvError::PinIncorrect, _)) => self.refused_pins.push(attempt),
                Err(other) => return Err(other.into()),
            }
        }
        bail!("the token has refused its PIN")
    }

    fn load(&mut self) -> anyhow::Result<&Pkcs11> {
        let module = match self.loaded.take() {
            Some(module) => module,
            None => {
                let module = Pkcs11::new(&self.path)?;
                match module.initialize(CInitializeArgs::new(CInitializeFlags::OS_LOCKING_OK)) {
                    Ok(()) | Err(Error::Pkcs11(RvError::CryptokiAlreadyInitialized, _)) => module,
                    Err(other) => return Err(other.into()),
                }
            }
        };
        Ok(self.loaded.insert(module))
    }

    fn unload(&mut self) {
        self.sessions.clear();
        self.loaded.take().map(Pkcs11::finalize);
    }
}

fn find(session: &Session, uri: &Pkcs11Uri, class: ObjectClass) -> anyhow::Result<ObjectHandle> {
    let template = Vec::from_iter(uri.names().chain([Attribute::Class(class)]));
    let what = if class == ObjectClass::PUBLIC_KEY { "public key" } else { "private key" };
    only(session.find_objects(&template)?, what)
}

fn only<T: Copy>(found: Vec<T>, what: &str) -> anyhow::Result<T> {
    match *found {
        [one] => Ok(one),
        [] => bail!("the module has no such {what}"),
        _ => bail!("the module has more than one such {what}; name it more closely"),
    }
}

/// Modules give the point bare, or as a string in DER.
fn address_of(session: &Session, public_key: ObjectHandle) -> anyhow::Result<Address> {
    let attributes = session.get_attributes(public_key, &[AttributeType::EcPoint])?;
    let [Attribute::EcPoint(point)] = &*attributes else { bail!("it is not an Ed25519 key") };
    let key = point.last_chunk().filter(|_| point.len() <= 34);
    key.copied().map(Address::Account).context("it is not an Ed25519 key")
}
