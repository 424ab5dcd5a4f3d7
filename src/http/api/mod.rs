//! The routes that the guard answers itself.

pub(crate) mod admin;
pub(crate) mod approval_status;
mod blocked_domains;
pub(crate) mod check;
pub(crate) mod coral;
mod input;
pub(crate) mod listing_requests;
pub(crate) mod openapi;
mod paging;
pub(crate) mod sep37;
mod sep37_query;
