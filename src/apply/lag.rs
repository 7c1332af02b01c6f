//! How long Datadog's reads are given to catch up with its writes.

use std::time::Duration;

/// The pauses before a write counts as not stored.
pub const LAG: [Duration; 4] = milliseconds([250, 600, 1200, 2400]);
/// Something can answer 404 for a moment after it was created.
pub const LAG_OF_NEW: [Duration; 8] = milliseconds([100, 200, 400, 800, 1200, 1600, 2400, 3200]);
/// What is said of a write that never showed.
pub const NOT_STORED: &str = "Datadog accepted it but did not store it";

const fn milliseconds<const N: usize>(numbers: [u64; N]) -> [Duration; N] {
    let mut pauses = [Duration::ZERO; N];
    let mut position = 0;
    while position < N {
        pauses[position] = Duration::from_millis(numbers[position]);
        position += 1;
    }
    pauses
}
