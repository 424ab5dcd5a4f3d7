//! A transaction's operations in plain words, with every address in full.

use serde::Serialize;

use super::{Address, Envelope, classic::source_of, effects::Words};

/// The admin API's `summary`.
#[derive(Serialize)]
pub(crate) struct Summary {
    source: Address,
    /// Who pays the fee, in a fee bump.
    fee_source: Option<Address>,
    memo: Option<String>,
    /// One sentence for each.
    operations: Vec<String>,
}

impl Envelope {
    pub(crate) fn summary(&self) -> Summary {
        let contents = self.contents();
        let sentence = |operation| {
            let source = source_of(operation, contents.source);
            format!("{source} {}.", Words::IN_FULL.operation(&operation.body))
        };
        Summary {
            source: contents.source,
            fee_source: self.layers().find_map(|layer| layer.fee_source),
            memo: self.memo(),
            operations: contents.operations.iter().map(sentence).collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::transaction::fixtures::*;

    #[test]
    fn each_operation_is_a_sentence_about_its_source() {
        let operations = [pay_in(muxed(2), asset(3)), signer(4, 0), offer(3, i64::MIN)];
        let transaction = with_memo("é", tx(operations));
        let summary = xdr(fee_bump(9, transaction)).parse::<Envelope>().unwrap().summary();
        let sender = g(SENDER);
        let coin = format!("COIN (issued by {})", g(3));
        let expected = [
            format!("{sender} pays 0.0000001 {coin} to {}.", muxed(2)),
            format!("{sender} removes the signer {}.", g(4)),
            format!("{sender} offers to sell -922337203685.4775808 {coin} for XLM."),
        ];
        assert_eq!((summary.operations, summary.memo.as_deref()), (expected.to_vec(), Some("é")));
        assert_eq!(summary.fee_source, Some(Address::Account([9; 32])));
    }
}
