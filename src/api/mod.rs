//! The routes that the guard answers itself.

pub(crate) mod admin;
pub(crate) mod check;
pub(crate) mod sep37;
mod sep37_query;
