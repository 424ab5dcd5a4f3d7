//! The routes that the guard answers itself.

pub(crate) mod admin;
mod blocked_domains;
pub(crate) mod check;
mod paging;
pub(crate) mod sep37;
mod sep37_query;
