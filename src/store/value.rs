//! The values that go into the database and come out of it.

use bytes::Bytes;
use jiff::Timestamp;

use super::Id;
use crate::transaction::{PaymentId, SequencedPayment, TransactionHash};

/// The three types of column that the schema has. A null has a type too, as PostgreSQL requires.
#[derive(Debug, Clone)]
pub(crate) enum Value {
    Number(Option<i64>),
    Text(Option<String>),
    Bytes(Option<Bytes>),
}

/// A type that a column can be read as.
pub(crate) trait FromValue: Sized {
    /// `None` if the value is of another type.
    fn from_value(value: &Value) -> Option<Self>;
}

impl Value {
    /// About what it takes in memory.
    pub(super) fn size(&self) -> usize {
        size_of::<Self>()
            + match self {
                Self::Text(Some(text)) => text.len(),
                Self::Bytes(Some(bytes)) => bytes.len(),
                Self::Number(_) | Self::Text(None) | Self::Bytes(None) => 0,
            }
    }
}

macro_rules! into_value {
    ($($kind:ident($type:ty) = $convert:expr;)*) => {$(
        impl From<$type> for Value {
            fn from(value: $type) -> Self {
                Some(value).into()
            }
        }

        impl From<Option<$type>> for Value {
            fn from(value: Option<$type>) -> Self {
                Self::$kind(value.map($convert))
            }
        }
    )*};
}

into_value! {
    Number(i64) = i64::from;
    Number(u16) = i64::from;
    Number(u32) = i64::from;
    Number(bool) = i64::from;
    Number(usize) = |size| i64::try_from(size).unwrap_or(i64::MAX);
    Number(Id) = |id| id.0;
    Number(Timestamp) = |time| time.as_microsecond();
    Text(String) = String::from;
    Text(&str) = String::from;
    Bytes(Bytes) = Bytes::from;
    Bytes(&[u8]) = Bytes::copy_from_slice;
    Bytes(TransactionHash) = |hash| Bytes::copy_from_slice(&hash.0);
    Bytes(SequencedPayment) = |id| Bytes::copy_from_slice(&id.0);
    Bytes(PaymentId) = |id| Bytes::copy_from_slice(&id.0);
}

macro_rules! from_value {
    ($($kind:ident($type:ty) = $convert:expr;)*) => {$(
        impl FromValue for $type {
            fn from_value(value: &Value) -> Option<Self> {
                let Value::$kind(value) = value else { return None };
                value.as_ref().and_then($convert)
            }
        }
    )*};
}

from_value! {
    Number(i64) = |number| Some(*number);
    Number(u16) = |number| u16::try_from(*number).ok();
    Number(u32) = |number| u32::try_from(*number).ok();
    Number(usize) = |number| usize::try_from(*number).ok();
    Number(bool) = |number| Some(*number != 0);
    Number(Id) = |number| Some(Id(*number));
    Number(Timestamp) = |number| Timestamp::from_microsecond(*number).ok();
    Text(String) = |text| Some(text.clone());
    Bytes(Bytes) = |bytes| Some(bytes.clone());
    Bytes(TransactionHash) = |bytes| bytes.as_ref().try_into().ok().map(TransactionHash);
    Bytes(SequencedPayment) = |bytes| bytes.as_ref().try_into().ok().map(SequencedPayment);
    Bytes(PaymentId) = |bytes| bytes.as_ref().try_into().ok().map(PaymentId);
}

impl<T: FromValue> FromValue for Option<T> {
    fn from_value(value: &Value) -> Option<Self> {
        match value {
            Value::Number(None) | Value::Text(None) | Value::Bytes(None) => Some(None),
            _ => T::from_value(value).map(Some),
        }
    }
}
