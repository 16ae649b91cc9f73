//! Whether one program is faster than another, from runs that took turns.

use serde::Serialize;

use super::report::Pair;

#[derive(Serialize)]
pub struct Timing {
    /// The geometric means.
    #[serde(flatten)]
    pub mean: Pair<f64>,
    pub runs: usize,
    /// The 95% confidence interval of the change, as a share of the plain time.
    pub interval: [f64; 2],
    pub noise: bool,
}

impl Timing {
    /// A paired t-test on the logarithms, so that what slows both runs of a pair cancels.
    /// Identical programs differ by noise, even the one time in twenty that the test says otherwise.
    pub fn of(pairs: &[Pair<f64>], are_identical: bool) -> Timing {
        let count = pairs.len() as f64;
        let average =
            |part: &dyn Fn(&Pair<f64>) -> f64| pairs.iter().map(part).sum::<f64>() / count;
        let change = |pair: &Pair<f64>| (pair.simmer / pair.plain).ln();
        let middle = average(&change);
        let error = (average(&|pair| (change(pair) - middle).powi(2)) / (count - 1.0)).sqrt();
        let interval =
            [-1.0, 1.0].map(|side| (middle + side * student(count - 1.0) * error).exp_m1());
        Timing {
            mean: Pair {
                plain: average(&|pair| pair.plain.ln()).exp(),
                simmer: average(&|pair| pair.simmer.ln()).exp(),
            },
            runs: pairs.len(),
            interval,
            noise: are_identical || (interval[0] <= 0.0 && 0.0 <= interval[1]),
        }
    }
}

/// The 97.5% point of Student's t, by its series in the degrees of freedom.
fn student(freedom: f64) -> f64 {
    [1.5896, 2.5558, 2.8225, 2.3723, 1.96].into_iter().fold(0.0, |sum, term| sum / freedom + term)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_series_gives_the_tables_values() {
        for (freedom, point) in [(3.0, 3.182), (9.0, 2.262), (30.0, 2.042), (200.0, 1.972)] {
            assert!((student(freedom) - point).abs() < 0.005, "{freedom}");
        }
    }

    #[test]
    fn a_change_counts_only_beyond_the_scatter() {
        let timing = |ratios: [f64; 4], identical| {
            let pair = |(ratio, plain): (f64, f64)| Pair { plain, simmer: plain * ratio };
            Timing::of(
                &Vec::from_iter(ratios.into_iter().zip([1.0, 2.0, 1.0, 3.0]).map(pair)),
                identical,
            )
        };
        let steady = timing([0.9, 0.91, 0.89, 0.9], false);
        assert!(!steady.noise);
        assert_eq!(steady.interval.map(|end| (end * 1000.0).round()), [-113.0, -87.0]);
        assert!(timing([0.7, 1.1, 0.8, 1.0], false).noise);
        assert!(timing([0.9, 0.91, 0.89, 0.9], true).noise);
    }
}
