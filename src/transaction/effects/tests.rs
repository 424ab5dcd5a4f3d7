//! In the expected values, `#3` stands for account 3, and `C3` for contract 3.

use std::{collections::BTreeMap, sync::Arc};

use fastrand::Rng;
use serde_json::{Value, json};
use stellar_xdr::*;

use crate::transaction::{
    self, Address, Claim, Envelope, Identity, KnownAssets, Network, Pool, Token, fixtures::*,
};

const PINNED: u8 = 4;
const KNOWN_POOL: u8 = 5;
const NAMED: u8 = 6;
const CLAIMING: u8 = 7;

fn network() -> Network {
    Network::new("any")
}

fn describe(envelope: impl Into<TransactionEnvelope>) -> Value {
    let assets = [transaction::Asset::Native, (&asset(3)).into()];
    let identity = Identity::Custom(Claim::new("WETH", Some(18)));
    let known = KnownAssets {
        network: network(),
        pinned: Arc::new(vec![(&credit(PINNED)).into()]),
        pools: vec![Pool { id: [KNOWN_POOL; 32], assets }],
        tokens: vec![Token { contract: Address::Contract([CLAIMING; 32]), identity }],
    };
    let name_of = |address| (address == Address::Account([NAMED; 32])).then_some("Bourse");
    let description = xdr(envelope).parse::<Envelope>().unwrap().describe(&known, &name_of);
    let mut text = serde_json::to_string(&description).unwrap();
    for n in 1..10 {
        for (address, letter) in
            [(Address::Account([n; 32]), '#'), (Address::Contract([n; 32]), 'C')]
        {
            text = text.replace(&address.to_string(), &format!("{letter}{n}"));
            text = text.replace(&address.abbreviated(), &format!("{letter}{n}…"));
        }
    }
    serde_json::from_str(&text).unwrap()
}

/// Each as its account, asset, amount and bound.
fn outflows(envelope: impl Into<TransactionEnvelope>) -> Vec<String> {
    let row = |row: &Value| {
        ["account", "asset", "amount", "bound"]
            .map(|name| row[name].as_str().unwrap_or("null"))
            .join(" ")
    };
    describe(envelope)["outflows"].as_array().unwrap().iter().map(row).collect()
}

fn buy(buy_amount: i64, n: i32, d: i32) -> OperationBody {
    let price = Price { n, d };
    let buying = asset(3);
    OperationBody::ManageBuyOffer(ManageBuyOfferOp {
        buy_amount,
        price,
        buying,
        ..Default::default()
    })
}

fn on_token(function: &str, arguments: &[u8], amount: impl Into<ScVal>) -> InvokeContractArgs {
    let addresses = arguments.iter().copied().map(account_value);
    call(7, function, addresses.chain([amount.into()]).collect())
}

fn authorized_by(n: u8, call: InvokeContractArgs) -> SorobanAuthorizationEntry {
    let own =
        SorobanAddressCredentials { address: ScAddress::Account(id(n)), ..Default::default() };
    SorobanAuthorizationEntry {
        credentials: SorobanCredentials::Address(own),
        ..authorized(call, vec![])
    }
}

#[test]
fn what_each_operation_lets_leave() {
    let passive = CreatePassiveSellOfferOp { amount: 4, ..Default::default() };
    let clawback = ClawbackOp { asset: asset(SENDER), from: plain(2), amount: 5 };
    for (operation, expected) in [
        (pay_stroops(muxed(2), asset(3), 25), &["#1 COIN:#3 0.0000025 exact"][..]),
        (pay_stroops(muxed(SENDER), asset(3), 25), &[]),
        (pay_stroops(plain(2), asset(3), -25), &[]),
        (create(2, UNIT), &["#1 native 1.0000000 exact"]),
        (create(2, 0), &[]),
        (claimable(&[SENDER]), &["#1 native 0.0000001 exact"]),
        (strict_send(7, 9, Asset::Native), &["#1 native 0.0000007 exact"]),
        (strict_receive(7, 2, asset(3)), &["#1 native 0.0000007 at_most"]),
        (offer(3, 8), &["#1 COIN:#3 0.0000008 at_most"]),
        (offer(3, 0), &[]),
        (OperationBody::CreatePassiveSellOffer(passive), &["#1 native 0.0000004 at_most"]),
        (buy(10, 1, 3), &["#1 native 0.0000004 at_most"]),
        (buy(9, 1, 3), &["#1 native 0.0000003 at_most"]),
        (buy(i64::MAX, i32::MAX, 1), &["#1 native 1980704061934271235938.3728129 at_most"]),
        (buy(9, 1, 0), &["#1 native null unbounded"]),
        (buy(0, 1, 0), &[]),
        (
            deposit(KNOWN_POOL, 1, 2),
            &["#1 native 0.0000001 at_most", "#1 COIN:#3 0.0000002 at_most"],
        ),
        (deposit(9, 1, 2), &["#1 unknown null unbounded"]),
        (OperationBody::AccountMerge(plain(2)), &["#1 native null unbounded"]),
        (OperationBody::Clawback(clawback), &[]),
    ] {
        assert_eq!(outflows(tx([operation.clone()])), expected, "{operation:?}");
    }
}

#[test]
fn what_each_token_call_lets_leave() {
    let to_a_pool = ScVal::Address(ScAddress::LiquidityPool(PoolId::default()));
    for (call, expected) in [
        (on_token("transfer", &[2, 3], 5_i128), &["#2 C7 5 at_most"][..]),
        (on_token("transfer", &[2, 2], 5_i128), &["#2 C7 5 at_most"]),
        (on_token("transfer_from", &[3, 2, 4], 5_i128), &["#2 C7 5 at_most"]),
        (on_token("burn", &[2], 5_i128), &["#2 C7 5 at_most"]),
        (on_token("burn_from", &[3, 2], 5_i128), &["#2 C7 5 at_most"]),
        (on_token("mint", &[2], 5_i128), &["#9 C7 5 at_most"]),
        (approve(7, account_value(2), 5), &["#1 C7 5 at_most"]),
        (pay_token(7, to_a_pool, 5), &["#1 C7 5 at_most"]),
        (on_token("transfer", &[2, 3], 5_u64), &["#2 C7 5 at_most"]),
        (on_token("transfer", &[2, 3], 5_u32), &["#2 C7 null unbounded"]),
        (on_token("transfer", &[2, 3], -5_i128), &[]),
        (on_token("balance", &[2], 5_i128), &[]),
    ] {
        let operation = invoke(call.clone(), vec![authorized_by(9, call.clone())]);
        assert_eq!(outflows(tx([operation])), expected, "{call:?}");
    }
}

#[test]
fn every_node_of_every_tree_counts_and_the_invoked_call_counts_once() {
    let paying = |units| pay_token(7, account_value(2), units);
    let tree = |root, below| authorized(paying(root), below);
    let mut deep = authorized(call(8, "run", vec![]), vec![]);
    deep.root_invocation.sub_invocations =
        [tree(10, vec![paying(100)]).root_invocation].try_into().unwrap();
    for (trees, expected) in [
        (vec![], 1),
        (vec![tree(1, vec![])], 1),
        (vec![tree(1, vec![]), tree(1, vec![])], 2),
        (vec![tree(10, vec![paying(1)])], 12),
        (vec![deep], 111),
    ] {
        assert_eq!(outflows(tx([invoke(paying(1), trees)])), [format!("#1 C7 {expected} at_most")]);
    }
}

#[test]
fn an_asset_and_its_contract_are_one_asset() {
    let long = Asset::CreditAlphanum12(AlphaNum12 {
        asset_code: "LONGER".parse().unwrap(),
        issuer: id(3),
    });
    let by_contract = |asset| {
        let contract_address = network().asset_contract(asset).unwrap();
        invoke(InvokeContractArgs { contract_address, ..pay_token(7, account_value(2), 5) }, vec![])
    };
    for (operations, expected) in [
        (vec![by_contract(Asset::Native), pay(2)], "#1 native 0.0000006 at_most"),
        (vec![by_contract(asset(PINNED))], "#1 COIN:#4 0.0000005 at_most"),
        (vec![by_contract(asset(3)), trust(3, 1)], "#1 COIN:#3 0.0000005 at_most"),
        (vec![by_contract(long.clone()), pay_in(plain(2), long)], "#1 LONGER:#3 0.0000006 at_most"),
        (
            vec![by_contract(asset(3))],
            &format!("#1 {} 5 at_most", network().asset_contract(asset(3)).unwrap()),
        ),
    ] {
        assert_eq!(outflows(tx(operations)), [expected]);
    }
}

#[test]
fn each_effect_has_its_fields_and_a_sentence() {
    let stranger = || account_value(2);
    for (operation, expected) in [
        (
            pay_stroops(plain(NAMED), asset(PINNED), 250 * UNIT),
            json!({"type": "transfer", "via": "payment", "from": "#1", "to": "#6", "asset": "COIN:#4",
                "amount": "250.0000000", "bound": "exact", "message": "#1… pays 250 COIN to Bourse, memo 7001."}),
        ),
        (
            pay_stroops(muxed(NAMED), asset(3), UNIT),
            json!({"type": "transfer", "via": "payment", "from": "#1", "to": "#6", "to_muxed_id": "7",
                "asset": "COIN:#3", "amount": "1.0000000", "bound": "exact",
                "message": "#1… pays 1 COIN (issued by #3…) to Bourse (muxed id 7), memo 7001."}),
        ),
        (
            claimable(&[SENDER, 2]),
            json!({"type": "transfer", "via": "claimable_balance", "from": "#1", "to": "#2",
                "claimants": ["#1", "#2"], "asset": "native", "amount": "0.0000001", "bound": "exact",
                "message": "#1… sets 0.0000001 XLM aside, to be claimed by itself or #2, memo 7001."}),
        ),
        (
            offer(PINNED, UNIT),
            json!({"type": "offer", "from": "#1", "asset": "COIN:#4", "amount": "1.0000000",
                "bound": "at_most", "buying": "native", "message": "#1… offers to sell 1 COIN for XLM."}),
        ),
        (
            invoke(approve(7, stranger(), 5), vec![]),
            json!({"type": "allowance", "from": "#1", "to": "#2", "asset": "C7", "amount": "5",
                "bound": "at_most", "contract": "C7", "until_ledger": 99,
                "message": "#1… lets #2 spend 0.000000000000000005 \"WETH\" (as the token C7… claims), until ledger 99."}),
        ),
        (
            trust(NAMED, 0),
            json!({"type": "trustline", "account": "#1", "asset": "COIN:#6", "limit": "0.0000000",
                "message": "#1… stops trusting COIN (issued by Bourse)."}),
        ),
        (
            signer(2, 3),
            json!({"type": "control", "account": "#1", "signer": "#2", "weight": 3,
                "message": "#1… lets #2 sign for it, with weight 3."}),
        ),
        (
            invoke(call(7, "set_admin", vec![stranger()]), vec![]),
            json!({"type": "control", "account": "#1", "contract": "C7", "function": "set_admin",
                "names": ["#2"], "message": "#1… hands over control of the contract C7… by set_admin, naming #2."}),
        ),
        (
            invoke(call(8, "run", vec![stranger()]), vec![]),
            json!({"type": "call", "account": "#1", "contract": "C8", "function": "run",
                "message": "#1… calls run(#2) on the contract C8."}),
        ),
        (
            OperationBody::Inflation,
            json!({"type": "other", "account": "#1", "message": "#1… runs inflation."}),
        ),
    ] {
        let mut effects = describe(with_memo("7001", tx([operation])))["effects"].take();
        assert_eq!(effects[0].as_object_mut().unwrap().remove("operation"), Some(json!(0)));
        assert_eq!(effects, json!([expected]));
    }
}

fn messages(operations: impl IntoIterator<Item = OperationBody>) -> Vec<String> {
    let effects = describe(tx(operations))["effects"].take();
    let message = |effect: &Value| effect["message"].as_str().unwrap().to_owned();
    effects.as_array().unwrap().iter().map(message).collect()
}

/// Authorized by the smart wallet that is contract 5.
fn by_wallet(
    root: InvokeContractArgs,
    below: Vec<InvokeContractArgs>,
) -> SorobanAuthorizationEntry {
    let own = SorobanAddressCredentials { address: contract(5), ..Default::default() };
    let credentials = SorobanCredentials::Address(own);
    SorobanAuthorizationEntry { credentials, ..authorized(root, below) }
}

#[test]
fn every_authorized_call_is_shown_with_whoever_authorizes_it() {
    let upgrade = || call(5, "upgrade", vec![bytes_value([1; 32])]);
    let claim = || call(8, "claim", vec![]);
    let upgrades = "C5… replaces the code of the contract C5… by upgrade.";
    assert_eq!(messages([invoke(upgrade(), vec![by_wallet(upgrade(), vec![])])]), [upgrades]);
    let below = vec![upgrade(), call(9, "vote", vec![true.into()])];
    assert_eq!(
        messages([invoke(call(9, "relay", vec![]), vec![by_wallet(claim(), below)])]),
        [
            "#1… calls relay() on the contract C9.",
            "C5… calls claim() on the contract C8.",
            upgrades,
            "C5… calls vote(true) on the contract C9.",
        ]
    );
}

#[test]
fn a_smart_wallets_call_is_unwrapped_and_counted_once() {
    let paying = |from| call(6, "transfer", vec![from, account_value(2), 5_i128.into()]);
    let own = || paying(ScVal::Address(contract(5)));
    let once = |root: InvokeContractArgs| invoke(root.clone(), vec![by_wallet(root, vec![])]);
    assert_eq!(
        messages([once(execute(5, own()))]),
        [
            "C5… calls execute(C6, transfer, <Vec>) on itself.",
            "C5… pays 5 base units of the token C6… to #2.",
        ]
    );
    let others = || paying(account_value(SENDER));
    let on_behalf = authorized(execute(5, others()), vec![others()]);
    for (operation, expected) in [
        (once(execute(5, own())), "C5 C6 5 at_most"),
        (invoke(execute(5, own()), vec![]), "C5 C6 5 at_most"),
        (once(execute(9, execute(5, own()))), "C5 C6 5 at_most"),
        (invoke(execute(5, others()), vec![on_behalf]), "#1 C6 5 at_most"),
    ] {
        assert_eq!(outflows(tx([operation])), [expected]);
    }
}

#[test]
fn trust_is_a_trustline_only_on_a_classic_assets_contract() {
    let trusting = |contract_address| {
        let call =
            InvokeContractArgs { contract_address, ..call(0, "trust", vec![account_value(2)]) };
        invoke(call.clone(), vec![authorized_by(2, call)])
    };
    let effect =
        describe(tx([trusting(network().asset_contract(asset(PINNED)).unwrap())]))["effects"][0]
            .take();
    assert_eq!(
        [&effect["type"], &effect["asset"], &effect["message"]],
        ["trustline", "COIN:#4", "#2… trusts COIN."]
    );
    assert_eq!(messages([trusting(contract(8))]), ["#2… calls trust(#2) on the contract C8."]);
}

#[test]
fn each_routers_swap_is_read_from_its_own_arguments() {
    let [sold, bought] = [Asset::Native, asset(PINNED)]
        .map(|one| ScVal::Address(network().asset_contract(one).unwrap()));
    let [ten, two] = [10, 2].map(|units| ScVal::from(i128::from(units * UNIT)));
    let (me, none, pool) = (account_value(SENDER), ScVal::Void, bytes_value([1; 32]));
    let path = vec_value([sold.clone(), ScVal::Address(contract(9)), bought.clone()]);
    let chain = vec_value([vec_value([path.clone(), pool.clone(), bought.clone()])]);
    let fields = |all: &[(&str, &ScVal)]| {
        map_value(all.iter().map(|(name, value)| (symbol(name), (*value).clone())))
    };
    let hops = vec_value([fields(&[
        ("ask_asset", &bought),
        ("ask_asset_min_amount", &two),
        ("offer_asset", &sold),
    ])]);
    let input = fields(&[("amount_in", &ten), ("amount_out_minimum", &two), ("path", &path)]);
    let output = fields(&[
        ("amount_in_maximum", &ten),
        ("amount_out", &two),
        ("token_in", &sold),
        ("token_out", &bought),
    ]);
    let (sells, buys) = ("10 XLM for at least 2 COIN", "at most 10 XLM for 2 COIN");
    for (function, arguments, terms) in [
        ("swap_exact_tokens_for_tokens", &[&ten, &two, &path, &me, &none][..], sells),
        ("swap_tokens_for_exact_tokens", &[&two, &ten, &path, &me, &none], buys),
        ("swap_exact_tokens_for_tokens", &[&sold, &bought, &ten, &two, &chain, &me, &none], sells),
        ("swap", &[&me, &path, &sold, &bought, &pool, &ten, &two], sells),
        ("swap_chained", &[&me, &chain, &sold, &ten, &two], sells),
        ("swap_chained_strict_receive", &[&me, &chain, &sold, &two, &ten], buys),
        ("swap", &[&me, &hops, &none, &ten, &none, &none, &none], sells),
        ("swap_exact_amount_in", &[&sold, &ten, &bought, &two, &none, &me], sells),
        ("swap_exact_amount_out", &[&sold, &ten, &bought, &two, &none, &me], buys),
        ("swap_exact_input", &[&input], sells),
        ("swap_exact_output_single", &[&output], buys),
    ] {
        let call = call(8, function, arguments.iter().copied().cloned().collect());
        let expected = format!("#1… asks the contract C8 to swap {terms}.");
        assert_eq!(messages([invoke(call, vec![])]), [expected], "{function}");
    }
}

#[test]
fn the_fee_is_the_outer_bid_and_no_outflow() {
    let inner = Transaction { fee: 100, ..tx([OperationBody::Inflation]) };
    let fee = |account, amount| json!({"account": account, "amount": amount});
    assert_eq!(describe(inner.clone())["max_fee"], fee("#1", "0.0000100"));
    assert_eq!(describe(fee_bump(9, inner.clone()))["max_fee"], fee("#9", "0.0000000"));
    assert_eq!(describe(inner)["outflows"], json!([]));
}

/// A sum in decimal digits, lowest first, which shares no arithmetic with the code under test.
#[derive(Default)]
struct Model {
    digits: Vec<u8>,
    /// An index into exact, at most and unbounded.
    weakest: usize,
}

impl Model {
    fn add(&mut self, units: u128, bound: usize) {
        let mut rest = units;
        let mut carry = 0;
        self.digits.resize(50, 0);
        for digit in &mut self.digits {
            let sum = *digit + (rest % 10) as u8 + carry;
            (*digit, carry, rest) = (sum % 10, sum / 10, rest / 10);
        }
        self.weakest = self.weakest.max(bound);
    }

    fn row(&self, decimals: usize) -> String {
        let digits =
            String::from_iter(self.digits.iter().rev().map(|digit| char::from(b'0' + digit)));
        let mut amount = format!("{:0>1$}", digits.trim_start_matches('0'), decimals + 1);
        if decimals > 0 {
            amount.insert(amount.len() - decimals, '.');
        }
        [amount.clone() + " exact", amount + " at_most", "null unbounded".into()][self.weakest]
            .clone()
    }
}

/// Within three of an edge of `i64` or `i128`, on either side.
fn near_an_edge(random: &mut Rng) -> i128 {
    let edges = [0, i64::MAX.into(), i64::MIN.into(), u64::MAX.into(), i128::MAX, i128::MIN];
    random.choice(edges).unwrap().saturating_add(random.i128(-3..=3))
}

#[test]
fn sums_neither_wrap_nor_round() {
    let lumens = network().asset_contract(Asset::Native).unwrap();
    let mut longest = 0;
    for seed in 0..1000 {
        let mut random = Rng::with_seed(seed);
        let mut operations = Vec::new();
        let mut model = BTreeMap::<_, Model>::new();
        for _ in 0..random.usize(1..=100) {
            let payer = random.u8(1..=2);
            let wide = near_an_edge(&mut random);
            let narrow = wide.clamp(i64::MIN.into(), i64::MAX.into()) as i64;
            let n = random.choice([1, 3, i32::MAX]).unwrap();
            let d = random.choice([1, 7, i32::MAX]).unwrap();
            let cost = (narrow.max(0) as u128 * n as u128).div_ceil(d as u128) as i128;
            let token = on_token("transfer", &[payer, 3], wide);
            let by_contract =
                InvokeContractArgs { contract_address: lumens.clone(), ..token.clone() };
            let (body, asset, units, bound) = match random.u8(..) {
                0 => (OperationBody::AccountMerge(plain(3)), "native", 1, 2),
                1..100 => (pay_stroops(plain(3), asset(3), narrow), "COIN:#3", narrow.into(), 0),
                100..103 => (offer(3, narrow), "COIN:#3", narrow.into(), 1),
                103..130 => (strict_send(narrow, 1, asset(3)), "native", narrow.into(), 0),
                130..150 => (buy(narrow, n, d), "native", cost, 1),
                150..180 => (invoke(by_contract, vec![]), "native", wide, 1),
                180.. => (invoke(token, vec![]), "C7", wide, 1),
            };
            operations.push(Operation { source_account: Some(muxed(payer)), body });
            if units > 0 {
                model.entry((payer, asset)).or_default().add(units as u128, bound);
            }
        }
        let row = |((payer, asset), sum): (&(u8, &str), &Model)| {
            format!("#{payer} {asset} {}", sum.row(if *asset == "C7" { 0 } else { 7 }))
        };
        let mut found =
            outflows(Transaction { operations: operations.try_into().unwrap(), ..tx([]) });
        found.sort();
        assert_eq!(found, Vec::from_iter(model.iter().map(row)), "seed {seed}");
        let length = |sum: &Model| sum.digits.iter().rposition(|digit| *digit > 0).unwrap() + 1;
        longest = model.values().map(length).fold(longest, usize::max);
    }
    assert!(longest > u128::MAX.to_string().len(), "some sums must pass 128 bits");
}
