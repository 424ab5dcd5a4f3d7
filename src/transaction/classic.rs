//! The parties of each operation.

use stellar_xdr::{
    self as xdr, ChangeTrustAsset, Claimant, MuxedAccount, Operation, OperationBody, PaymentOp,
    RevokeSponsorshipOp, SetOptionsOp,
};

use super::{Address, Asset, Credit, Exit, MemoDeposit, Parties, Party, Role};

impl Parties {
    pub(super) fn operations(&mut self, operations: &[Operation], default_source: Address) {
        for (index, operation) in operations.iter().enumerate() {
            self.operation = Some(index);
            if let Some(source) = &operation.source_account {
                self.add(source, Role::Source);
            }
            let source = source_of(operation, default_source);
            let later = operations.iter().skip(index + 1);
            let later = later.filter(|later| source_of(later, default_source) == source);
            self.body(&operation.body, source, later);
        }
    }

    /// `later` holds the operations of the same source that follow this one.
    fn body<'a>(
        &mut self,
        body: &OperationBody,
        source: Address,
        mut later: impl Iterator<Item = &'a Operation>,
    ) {
        match body {
            OperationBody::CreateAccount(op) => {
                self.add(&op.destination, Role::Destination);
            }
            OperationBody::Payment(op) => self.payment(op, source),
            // Never a burn: a path payment could buy the asset from its issuer on the way.
            OperationBody::PathPaymentStrictReceive(op) => {
                self.payee(&op.destination, source);
                self.issuers([&op.send_asset, &op.dest_asset].into_iter().chain(&op.path), None);
            }
            OperationBody::PathPaymentStrictSend(op) => {
                self.payee(&op.destination, source);
                self.issuers([&op.send_asset, &op.dest_asset].into_iter().chain(&op.path), None);
            }
            OperationBody::AccountMerge(destination) => {
                self.payee(destination, source);
            }
            OperationBody::ManageSellOffer(op) => {
                let exit = (op.amount == 0).then_some(Exit::OfferCancelled);
                self.issuers([&op.selling, &op.buying], exit);
            }
            OperationBody::ManageBuyOffer(op) => {
                let exit = (op.buy_amount == 0).then_some(Exit::OfferCancelled);
                self.issuers([&op.selling, &op.buying], exit);
            }
            OperationBody::CreatePassiveSellOffer(op) => {
                self.issuers([&op.selling, &op.buying], None);
            }
            OperationBody::SetOptions(op) => self.set_options(op),
            OperationBody::ChangeTrust(op) => {
                // Spam is burned by opening a line, claiming, paying the issuer and closing it.
                let removed = op.limit == 0 || later.any(|later| removes(later, &op.line));
                for credit in Asset::of_line(&op.line).into_iter().filter_map(Asset::credit) {
                    self.credit(credit, removed.then_some(Exit::TrustlineRemoved));
                }
            }
            OperationBody::AllowTrust(op) => {
                self.add(&op.trustor, Role::Other);
            }
            OperationBody::SetTrustLineFlags(op) => {
                self.add(&op.trustor, Role::Other);
                self.issuers([&op.asset], None);
            }
            OperationBody::Clawback(op) => {
                self.add(&op.from, Role::Other);
                self.issuers([&op.asset], None);
            }
            OperationBody::CreateClaimableBalance(op) => {
                for Claimant::ClaimantTypeV0(claimant) in &op.claimants {
                    self.add(&claimant.destination, Role::Destination);
                }
                self.issuers([&op.asset], None);
            }
            OperationBody::BeginSponsoringFutureReserves(op) => {
                self.add(&op.sponsored_id, Role::Destination);
            }
            OperationBody::RevokeSponsorship(op) => self.revoked_sponsorship(op),
            OperationBody::InvokeHostFunction(op) => self.host_function(op),
            OperationBody::Inflation
            | OperationBody::ManageData(_)
            | OperationBody::BumpSequence(_)
            | OperationBody::ClaimClaimableBalance(_)
            | OperationBody::EndSponsoringFutureReserves
            | OperationBody::ClawbackClaimableBalance(_)
            | OperationBody::LiquidityPoolDeposit(_)
            | OperationBody::LiquidityPoolWithdraw(_)
            | OperationBody::ExtendFootprintTtl(_)
            | OperationBody::RestoreFootprint(_) => {}
        }
    }

    fn payment(&mut self, payment: &PaymentOp, payer: Address) {
        let payee = self.payee(&payment.destination, payer);
        let burn = Credit::of(&payment.asset).is_some_and(|credit| credit.issuer == payee.address);
        let exit = burn.then_some(Exit::Burn);
        payee.exit = exit;
        self.issuers([&payment.asset], exit);
    }

    fn payee(&mut self, destination: &MuxedAccount, payer: Address) -> &mut Party {
        self.add_payee(destination.into(), Some(payer), MemoDeposit::Classic)
    }

    fn set_options(&mut self, options: &SetOptionsOp) {
        if let Some(destination) = &options.inflation_dest {
            self.add(destination, Role::Other);
        }
        if let Some(signer) = &options.signer
            && let Some(address) = Address::of_signer(&signer.key)
        {
            let exit = (signer.weight == 0).then_some(Exit::SignerRemoved);
            self.add(address, Role::Signer).exit = exit;
        }
    }

    fn revoked_sponsorship(&mut self, revoked: &RevokeSponsorshipOp) {
        match revoked {
            RevokeSponsorshipOp::LedgerEntry(key) => self.ledger_key(key, Role::Other),
            RevokeSponsorshipOp::Signer(signer) => {
                self.add(&signer.account_id, Role::Other);
                if let Some(key) = Address::of_signer(&signer.signer_key) {
                    self.add(key, Role::Other);
                }
            }
        }
    }

    pub(super) fn issuers<'a>(
        &mut self,
        assets: impl IntoIterator<Item = &'a xdr::Asset>,
        exit: Option<Exit>,
    ) {
        assets.into_iter().filter_map(Credit::of).for_each(|credit| self.credit(credit, exit));
    }
}

pub(super) fn source_of(operation: &Operation, default: Address) -> Address {
    operation.source_account.as_ref().map_or(default, Address::from)
}

fn removes(operation: &Operation, line: &ChangeTrustAsset) -> bool {
    matches!(&operation.body, OperationBody::ChangeTrust(op) if op.limit == 0 && op.line == *line)
}
