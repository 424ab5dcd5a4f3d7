//! The reasons for a score. Coral's codes keep Coral's words; 3100 and 4100 are ours.

use serde::{Serialize, Serializer, ser::SerializeStruct};
use strum::{Display, VariantArray};

/// One reason for a score.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Display, VariantArray)]
#[repr(u16)]
pub(crate) enum Code {
    #[strum(serialize = "Known custodial")]
    Custodial = 1000,
    #[strum(serialize = "High clout")]
    HighClout = 1001,
    #[strum(serialize = "Far from fraudulent addresses")]
    FarFromFraud = 1002,
    #[strum(serialize = "No known tumbler interaction")]
    NoMixer = 1003,
    #[strum(serialize = "Low clout")]
    LowClout = 2000,
    #[strum(serialize = "Close to fraudulent addresses")]
    CloseToFraud = 3000,
    #[strum(serialize = "Has interacted with known tumbler")]
    Mixer = 3001,
    #[strum(serialize = "Insufficient address information available")]
    Unknown = 3003,
    #[strum(serialize = "Obsolete or potentially dangerous")]
    Unsafe = 3100,
    #[strum(serialize = "Known fraudulent activity")]
    Fraud = 4000,
    #[strum(serialize = "Unspecified malicious social media posting")]
    SocialMedia = 4001,
    #[strum(serialize = "Phishing attempt")]
    Phishing = 4003,
    #[strum(serialize = "Ransomware")]
    Ransomware = 4004,
    #[strum(serialize = "Involved in exchange or wallet hack")]
    Hack = 4005,
    #[strum(serialize = "Banned person under OFAC's SDN list")]
    Ofac = 4008,
    #[strum(serialize = "Involved in an attempt to blackmail for cryptocurrency")]
    Blackmail = 4009,
    #[strum(serialize = "On a sanctions list of unstated origin")]
    Sanctioned = 4100,
}

impl Serialize for Code {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = serializer.serialize_struct("Code", 2)?;
        fields.serialize_field("code", &(*self as u16))?;
        fields.serialize_field("description", &self.to_string())?;
        fields.end()
    }
}
