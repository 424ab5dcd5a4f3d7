//! The part of this folder that the library's own tests use.
#![allow(dead_code)]

mod cluster;
mod database;
mod loopback;
mod postgres;

pub(crate) use self::postgres::Postgres;
use self::{
    cluster::Cluster,
    database::Database,
    loopback::{closed_port, eventually},
};
