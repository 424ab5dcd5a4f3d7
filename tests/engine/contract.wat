;; One contract that serves as a smart wallet and as a router. Every value is a host `Val`.
(module
  (import "a" "0" (func $require_auth (param i64) (result i64)))
  (import "d" "_" (func $call (param i64 i64 i64) (result i64)))
  (import "d" "0" (func $try_call (param i64 i64 i64) (result i64)))
  (import "v" "1" (func $vec_get (param i64 i64) (result i64)))
  (import "v" "3" (func $vec_len (param i64) (result i64)))
  (import "x" "1" (func $contract_event (param i64 i64) (result i64)))
  (import "x" "7" (func $own_address (result i64)))

  ;; It is written for protocol 23.
  (@custom "contractenvmetav0" "\00\00\00\00\00\00\00\17\00\00\00\00")

  ;; A `U32Val` has its number in the high half, and the tag 4.
  (func $u32 (param $number i64) (result i64)
    (i64.or (i64.shl (local.get $number) (i64.const 32)) (i64.const 4)))

  (func $item (param $list i64) (param $index i64) (result i64)
    (call $vec_get (local.get $list) (call $u32 (local.get $index))))

  ;; As in OpenZeppelin's smart account.
  (func (export "execute") (param $target i64) (param $function i64) (param $arguments i64) (result i64)
    (drop (call $require_auth (call $own_address)))
    (call $call (local.get $target) (local.get $function) (local.get $arguments)))

  ;; Makes each `[target, function, arguments]`, and goes on after one that fails.
  (func $relay (export "relay") (param $calls i64) (result i64)
    (local $index i64) (local $one i64)
    (loop $next
      (if (i64.ne (call $u32 (local.get $index)) (call $vec_len (local.get $calls)))
        (then
          (local.set $one (call $item (local.get $calls) (local.get $index)))
          (drop (call $try_call
            (call $item (local.get $one) (i64.const 0))
            (call $item (local.get $one) (i64.const 1))
            (call $item (local.get $one) (i64.const 2))))
          (local.set $index (i64.add (local.get $index) (i64.const 1)))
          (br $next))))
    ;; Void.
    (i64.const 2))

  ;; The same, below a root that `owner` authorizes.
  (func (export "batch") (param $owner i64) (param $calls i64) (result i64)
    (drop (call $require_auth (local.get $owner)))
    (call $relay (local.get $calls)))

  ;; Makes the calls, and then fails, which undoes them.
  (func (export "undo") (param $calls i64) (result i64)
    (drop (call $relay (local.get $calls)))
    (unreachable))

  (func (export "emit") (param $topics i64) (param $data i64) (result i64)
    (call $contract_event (local.get $topics) (local.get $data))))
