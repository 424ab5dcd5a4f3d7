//! Everything that answers a client over HTTP. The console's files are in `console/`.

pub(crate) mod api;
pub(crate) mod proxy;
pub(crate) mod server;
pub(crate) mod web;
