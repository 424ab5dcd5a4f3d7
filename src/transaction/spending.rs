//! A transaction's debits, grouped by the signature that allows them. The network uses each such
//! signature at most once, so each group counts once, however often it is submitted.

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::{
    Address, Debit, Envelope, Network, PaymentId, SequencedPayment, TransactionHash,
    credential::{Credential, authorizer_of},
};

/// All that a transaction lets leave.
#[derive(Debug)]
pub(crate) struct Spending {
    pub(crate) network: Network,
    /// Without any fee bump.
    pub(crate) hash: TransactionHash,
    pub(crate) payment: PaymentId,
    pub(crate) sequenced: SequencedPayment,
    /// None is empty.
    pub(crate) parts: Vec<Part>,
}

/// The debits that one authorization allows.
#[derive(Debug)]
pub(crate) struct Part {
    pub(crate) authorization: Authorization,
    pub(crate) debits: Vec<Debit>,
}

/// Something signed that lets funds leave.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Authorization {
    /// The transaction's source, the tree's authorizer, or the fee's payer.
    pub(crate) account: Address,
    /// The sequence number, or the nonce.
    pub(crate) number: i64,
    pub(crate) digest: [u8; 32],
    pub(crate) kind: AuthorizationKind,
}

/// What was signed, which decides what can free its debits. Stored by position.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum AuthorizationKind {
    Transaction,
    /// A tree of calls with Soroban's address credentials. Anyone who has seen it can put it into
    /// another transaction.
    Credential,
    /// One payer's bid. It is charged even if the transaction fails in a ledger.
    Fee,
}

impl Envelope {
    /// `inner_hash` and `debits` are this envelope's.
    pub(crate) fn spending(
        &self,
        network: Network,
        inner_hash: TransactionHash,
        debits: Vec<Debit>,
    ) -> Spending {
        let validity = self.validity();
        let payment = self.payment_id(network).unwrap_or(PaymentId(inner_hash.0));
        let sequenced = SequencedPayment::new(payment, validity);
        let own = Authorization {
            account: validity.source,
            number: validity.sequence,
            digest: sequenced.0,
            kind: AuthorizationKind::Transaction,
        };
        let mut parts = Vec::<Part>::new();
        let mut last = None;
        for debit in debits {
            // A tree's debits follow each other, so each tree is hashed once.
            let tree = debit.signed_tree.map(|tree| (debit.operation, tree));
            let authorization = match last {
                Some((known, authorization)) if known == tree => authorization,
                _ => tree.and_then(|tree| self.authorization_of(tree)).unwrap_or(own),
            };
            last = Some((tree, authorization));
            match parts.iter_mut().find(|part| part.authorization == authorization) {
                Some(part) => part.debits.push(debit),
                None => parts.push(Part { authorization, debits: vec![debit] }),
            }
        }
        parts.extend(self.fee_debit().map(|fee| {
            let digest = Sha256::new_with_prefix(sequenced.0).chain_update(fee.account.to_bytes());
            let authorization = Authorization {
                account: fee.account,
                number: validity.sequence,
                digest: digest.finalize().into(),
                kind: AuthorizationKind::Fee,
            };
            Part { authorization, debits: vec![fee] }
        }));
        Spending { network, hash: inner_hash, payment, sequenced, parts }
    }

    fn authorization_of(&self, (operation, tree): (usize, usize)) -> Option<Authorization> {
        let tree = self.invocation(operation)?.auth.get(tree)?;
        let credential = Credential::of(tree)?;
        Some(Authorization {
            account: authorizer_of(tree)?,
            number: credential.nonce(),
            digest: credential.digest()?,
            kind: AuthorizationKind::Credential,
        })
    }
}

impl Spending {
    pub(crate) fn can_pay_twice(&self) -> bool {
        self.debits().any(Debit::can_pay_twice)
    }

    /// The fee is among them.
    pub(crate) fn debits(&self) -> impl Iterator<Item = &Debit> {
        self.parts.iter().flat_map(|part| &part.debits)
    }
}
