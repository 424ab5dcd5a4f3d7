//! A transaction's debits, grouped by the signature that allows them. The network uses each such
//! signature at most once, so each group counts once, however often it is submitted.

use stellar_xdr::OperationBody;

use super::{Address, Debit, Envelope, Network, TransactionHash, credential::Credential};

/// All that a transaction lets leave.
#[derive(Debug)]
pub(crate) struct Spending {
    pub(crate) network: Network,
    /// None is empty.
    pub(crate) parts: Vec<Part>,
}

/// The debits that one authorization allows.
#[derive(Debug)]
pub(crate) struct Part {
    pub(crate) authorization: Authorization,
    pub(crate) debits: Vec<Debit>,
}

/// A signed transaction, or a tree of calls that is signed with Soroban's address credentials.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Authorization {
    /// The transaction's source, or the tree's authorizer.
    pub(crate) account: Address,
    /// The sequence number, or the nonce.
    pub(crate) number: i64,
    pub(crate) digest: [u8; 32],
    /// Whether anyone who has seen it can put it into another transaction.
    pub(crate) is_transferable: bool,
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
        let own = Authorization {
            account: validity.source,
            number: validity.sequence,
            digest: inner_hash.0,
            is_transferable: false,
        };
        let (mut parts, mut last) = (Vec::<Part>::new(), None);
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
        Spending { network, parts }
    }

    fn authorization_of(&self, (operation, tree): (usize, usize)) -> Option<Authorization> {
        let body = &self.contents().operations.get(operation)?.body;
        let OperationBody::InvokeHostFunction(call) = body else { return None };
        let credential = Credential::of(call.auth.get(tree)?)?;
        Some(Authorization {
            account: Address::of_contract_value(credential.authorizer())?,
            number: credential.nonce(),
            digest: credential.digest()?,
            is_transferable: true,
        })
    }
}

impl Spending {
    pub(crate) fn debits(&self) -> impl Iterator<Item = &Debit> {
        self.parts.iter().flat_map(|part| &part.debits)
    }
}
