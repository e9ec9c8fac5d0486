//! Reading a member's config.

use std::path::Path;

use monotone_erasure::node::Config;

use crate::failure::Outcome;
use crate::output;

/// Reads a `node.toml` or a `client.toml`, and warns of a guessed encoding or an exposed key.
pub(super) fn load(path: &Path) -> Outcome<Config> {
    let config = Config::load(path)?;
    config.warning().into_iter().for_each(output::warn);
    if config.is_exposed() {
        let path = path.display();
        output::warn(format_args!(
            "other users have access to the private key in {path}; run: chmod 600 {path}"
        ));
    }
    Ok(config)
}
