// SPDX-License-Identifier: GPL-2.0

//! Repeated measurements of one thing.

use std::fmt;

/// One value from each round, in order. There is at least one.
pub struct Sample(Vec<f64>);

impl FromIterator<f64> for Sample {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        Self(values.into_iter().collect())
    }
}

impl Sample {
    fn quantile(&self, share: f64) -> f64 {
        let mut sorted = self.0.clone();
        sorted.sort_by(f64::total_cmp);
        let at = share * (sorted.len() - 1) as f64;
        let (below, above) = (sorted[at.floor() as usize], sorted[at.ceil() as usize]);
        below + (above - below) * at.fract()
    }

    /// The middle value.
    pub fn median(&self) -> f64 {
        self.quantile(0.5)
    }

    /// The least value.
    pub fn min(&self) -> f64 {
        self.quantile(0.0)
    }

    /// The greatest value.
    pub fn max(&self) -> f64 {
        self.quantile(1.0)
    }

    /// All values added up.
    pub fn sum(&self) -> f64 {
        self.0.iter().sum()
    }

    /// The arithmetic mean.
    pub fn mean(&self) -> f64 {
        self.sum() / self.0.len() as f64
    }

    /// The mean for ratios, in which a half and a double cancel.
    pub fn geometric_mean(&self) -> f64 {
        Self::from_iter(self.0.iter().map(|it| it.ln()))
            .mean()
            .exp()
    }

    /// Half the distance between the quartiles.
    pub fn spread(&self) -> f64 {
        (self.quantile(0.75) - self.quantile(0.25)) / 2.0
    }

    /// Each value over that of the same round in `other`, which was taken beside it.
    pub fn over(&self, other: &Self) -> Self {
        let rounds = self.0.iter().zip(&other.0);
        rounds.map(|(ours, theirs)| ours / theirs).collect()
    }
}

/// The median and the spread, to three digits or so.
impl fmt::Display for Sample {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let median = self.median();
        let places = [100.0, 10.0, 0.1].iter().filter(|&&it| median < it).count();
        let places = if places == 3 { 4 } else { places };
        write!(f, "{median:.places$} ±{:.places$}", self.spread())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_outlier_moves_neither_median_nor_spread() {
        let sample: Sample = [5.0, 1.0, 900.0, 3.0, 7.0].into_iter().collect();
        assert_eq!(sample.to_string(), "5.00 ±2.00");
    }

    #[test]
    fn a_half_and_a_double_cancel() {
        let ratios: Sample = [2.0, 0.5, 1.0].into_iter().collect();
        assert!((ratios.geometric_mean() - 1.0).abs() < 1e-9);
        assert_eq!((ratios.min(), ratios.max()), (0.5, 2.0));
    }

    #[test]
    fn ratios_are_taken_round_by_round() {
        let ours: Sample = [1.0, 10.0, 100.0].into_iter().collect();
        let theirs: Sample = [2.0, 20.0, 10.0].into_iter().collect();
        assert_eq!(ours.over(&theirs).median(), 0.5);
    }
}
