// SPDX-License-Identifier: GPL-2.0

//! Kernel configurations and their fragments.

use std::collections::BTreeMap;
use std::fmt;

/// Options by name, without `CONFIG_`. One that is not set has the value `n`.
#[derive(Default)]
pub struct Config(BTreeMap<String, String>);

impl Config {
    /// Adds the options in `text`, which replace earlier ones.
    ///
    /// An empty value, as in `CONFIG_NR_CPUS=`, withdraws an earlier request.
    pub fn merge(&mut self, text: &str) {
        for line in text.lines() {
            let set = || line.strip_prefix("CONFIG_")?.split_once('=');
            let unset = || line.strip_prefix("# CONFIG_")?.strip_suffix(" is not set");
            match set().or_else(|| Some((unset()?, "n"))) {
                Some((name, "")) => self.0.remove(name),
                Some((name, value)) => self.0.insert(name.into(), value.into()),
                None => None,
            };
        }
    }

    /// The value of option `name`.
    pub fn value(&self, name: &str) -> &str {
        self.0.get(name).map_or("n", String::as_str)
    }

    /// Describes each of our options that `actual` does not honour.
    pub fn unmet_by(&self, actual: &Self) -> Vec<String> {
        let options = self.0.iter();
        options
            .filter(|(name, value)| actual.value(name) != *value)
            .map(|(name, value)| format!("CONFIG_{name} is {}, not {value}", actual.value(name)))
            .collect()
    }
}

impl From<&str> for Config {
    fn from(text: &str) -> Self {
        let mut config = Self::default();
        config.merge(text);
        config
    }
}

impl fmt::Display for Config {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|(name, value)| match &**value {
            "n" => writeln!(f, "# CONFIG_{name} is not set"),
            _ => writeln!(f, "CONFIG_{name}={value}"),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn later_fragments_win_and_comments_do_not_count() {
        let mut config = Config::from("# why\nCONFIG_B=y\nCONFIG_A=y\nCONFIG_C=8\n");
        config.merge("# CONFIG_B is not set\nCONFIG_C=\n");
        assert_eq!(config.to_string(), "CONFIG_A=y\n# CONFIG_B is not set\n");
    }

    #[test]
    fn dropped_and_forced_options_are_found() {
        let wanted = Config::from("CONFIG_A=y\n# CONFIG_B is not set\n# CONFIG_C is not set\n");
        assert_eq!(
            wanted.unmet_by(&Config::from("CONFIG_B=y\n")),
            ["CONFIG_A is n, not y", "CONFIG_B is y, not n"]
        );
    }
}
