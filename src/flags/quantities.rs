//! Times and sizes, as flags spell them.

use std::time::Duration;

/// A number that is not negative, times the factor of its unit.
fn scaled(text: &str, factor: impl Fn(&str) -> Option<f64>) -> Option<f64> {
    let number = text.trim_end_matches(|it: char| it.is_ascii_alphabetic());
    let factor = factor(&text[number.len()..].to_ascii_lowercase())?;
    number.trim().parse::<f64>().ok().map(|number| number * factor).filter(|it| it.is_finite() && *it >= 0.0)
}

pub fn duration(text: &str) -> Result<Duration, &'static str> {
    let seconds = scaled(text, |unit| match unit {
        "ms" => Some(0.001),
        "" | "s" => Some(1.0),
        "m" | "min" => Some(60.0),
        "h" => Some(3600.0),
        _ => None,
    });
    seconds.and_then(|it| Duration::try_from_secs_f64(it).ok()).ok_or("expected seconds, or a time such as 500ms or 2m")
}

pub fn bytes(text: &str) -> Result<usize, &'static str> {
    let bytes = scaled(text, |unit| match unit {
        "k" | "kb" | "kib" => Some(1024f64),
        "" | "m" | "mb" | "mib" => Some(1024f64.powi(2)),
        "g" | "gb" | "gib" => Some(1024f64.powi(3)),
        _ => None,
    });
    bytes.map(|it| it as usize).ok_or("expected megabytes, or a size such as 512M or 2G")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bare_number_is_seconds_or_megabytes() {
        assert_eq!(["1.5", "1500ms", "0.025 m"].map(duration), [Ok(Duration::from_millis(1500)); 3]);
        assert_eq!(["512", "0.5G", "512MiB"].map(bytes), [Ok(512 << 20); 3]);
    }

    #[test]
    fn nonsense_is_refused() {
        for text in ["", "-1", "inf", "NaN", "1e999", "3 parsecs", "é"] {
            assert!(duration(text).is_err() && bytes(text).is_err(), "{text}");
        }
    }
}
