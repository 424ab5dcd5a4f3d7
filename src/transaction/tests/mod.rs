mod decoding;
mod payments;
mod properties;
mod roles;
