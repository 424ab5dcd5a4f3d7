mod decoding;
mod properties;
mod roles;
