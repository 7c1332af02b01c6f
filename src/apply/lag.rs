//! How long to wait for Datadog's reads to reflect its writes.

use std::time::Duration;

/// The pauses between reads, after which a write counts as not stored.
pub const LAG: [Duration; 4] = milliseconds([250, 600, 1200, 2400]);
/// The pauses between retries on a new resource, for which Datadog can briefly answer 404.
pub const LAG_OF_NEW: [Duration; 8] = milliseconds([100, 200, 400, 800, 1200, 1600, 2400, 3200]);
/// The message for an accepted write that no read confirmed.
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
