//! S3-compatible, GCS and Azure buckets, through `object_store`.

mod client;
mod config;
mod connect;
mod credentials;
mod flights;
mod http;
mod link;
mod multipart;
mod objects;
mod upload;

pub use config::Bucket;
pub(crate) use connect::{Connector, OwnClient};
pub use credentials::Credentials;
