mod decoding;
mod payments;
mod properties;
mod quorum;
mod roles;
