// SPDX-License-Identifier: GPL-2.0

//! Measured figures, their targets, and the flat JSON files in `out/` that hold them.

use std::path::PathBuf;

use anyhow::{ensure, Context, Result};
use serde_json::{Map, Number, Value};

use crate::host::files;
use crate::host::workspace::Workspace;

/// The figures of one command.
pub struct Figures {
    path: PathBuf,
    values: Vec<(String, f64)>,
    misses: Vec<String>,
}

impl Figures {
    /// Starts `out/<name>.json`. The last run's file goes now, so a failure leaves no stale one.
    pub fn new(ws: &Workspace, name: &str) -> Result<Self> {
        let path = ws.out().join(format!("{name}.json"));
        files::remove(&path)?;
        Ok(Self {
            path,
            values: Vec::new(),
            misses: Vec::new(),
        })
    }

    /// Records a figure.
    pub fn set(&mut self, key: &str, value: f64) {
        self.values.push((key.to_owned(), value));
    }

    /// Records a figure that must reach `target`.
    pub fn at_least(&mut self, key: &str, value: f64, target: f64) {
        self.aim(key, value, value >= target, &format!("at least {target}"));
    }

    /// Records a figure that must not exceed `target`.
    pub fn at_most(&mut self, key: &str, value: f64, target: f64) {
        self.aim(key, value, value <= target, &format!("at most {target}"));
    }

    /// Records a ratio that must reach 1, or tie with it by coming within `noise`.
    pub fn at_least_even(&mut self, key: &str, value: f64, noise: f64) {
        let target = format!("at least 1, or within {noise} for a tie");
        self.aim(key, value, value >= 1.0 - noise, &target);
    }

    /// Records a ratio that must not exceed 1, except by the `noise` that makes it a tie.
    pub fn at_most_even(&mut self, key: &str, value: f64, noise: f64) {
        let target = format!("at most 1, or within {noise} for a tie");
        self.aim(key, value, value <= 1.0 + noise, &target);
    }

    fn aim(&mut self, key: &str, value: f64, met: bool, target: &str) {
        self.set(key, value);
        if !met {
            let miss = format!("{key} is {value:.3}, but should be {target}");
            self.misses.push(miss);
        }
    }

    /// Writes the file, and then fails if any figure missed its target.
    pub fn finish(self) -> Result<()> {
        let mut object = Map::new();
        for (key, value) in self.values {
            let number = number(value).with_context(|| format!("{key} came out as {value}"))?;
            object.insert(key, Value::Number(number));
        }
        files::write(&self.path, format!("{:#}\n", Value::Object(object)))?;
        println!("The figures are in {}.", self.path.display());
        ensure!(self.misses.is_empty(), "{}", self.misses.join("\n"));
        Ok(())
    }
}

/// A whole number without a fraction, and any other to four places.
fn number(value: f64) -> Option<Number> {
    if value.fract() == 0.0 {
        return Some((value as i64).into());
    }
    Number::from_f64((value * 1e4).round() / 1e4)
}

#[cfg(test)]
mod tests {
    use tempfile::TempDir;

    use super::*;

    fn figures(dir: &TempDir) -> Figures {
        Figures::new(&Workspace::in_dir(dir.path()).unwrap(), "x").unwrap()
    }

    #[test]
    fn a_miss_is_written_and_then_fails() {
        let dir = TempDir::new().unwrap();
        let mut figures = figures(&dir);
        figures.at_least("met", 100.0, 100.0);
        figures.at_most("missed", 2.5, 2.0);
        let error = figures.finish().unwrap_err().to_string();
        assert_eq!(error, "missed is 2.500, but should be at most 2");
        let json = files::read(&dir.path().join("out/x.json")).unwrap();
        assert_eq!(json, "{\n  \"met\": 100,\n  \"missed\": 2.5\n}\n");
    }

    #[test]
    fn a_tie_passes_and_a_loss_does_not() {
        let dir = TempDir::new().unwrap();
        let mut figures = figures(&dir);
        figures.at_most_even("tied_cost", 1.04, 0.05);
        figures.at_least_even("tied_rate", 0.96, 0.05);
        assert!(figures.misses.is_empty());
        figures.at_most_even("lost_cost", 1.06, 0.05);
        figures.at_least_even("lost_rate", 0.94, 0.05);
        assert_eq!(figures.misses.len(), 2);
    }

    #[test]
    fn a_division_by_zero_meets_no_target() {
        let dir = TempDir::new().unwrap();
        let mut figures = figures(&dir);
        figures.at_least("ratio", f64::INFINITY, 100.0);
        assert!(figures.finish().is_err());
    }
}
