//! Drops the contents of a response's `included` array while the body arrives.
//!
//! In a large org, that array is nine tenths of each page of users, and none of it is needed. The array has few
//! square brackets, so finding its end is several times faster than having a parser skip it.

use memchr::{memchr_iter, memchr3_iter, memmem};

const KEY: &[u8] = br#""included""#;
/// How many earlier bytes are searched again, in case `"included": [` is split between two chunks.
const OVERLAP: usize = 64;

/// The part of a response body that has arrived so far.
pub struct Body {
    pub bytes: Vec<u8>,
    stage: Stage,
}

enum Stage {
    BeforeBlock,
    InBlock(Scanner),
    Keeping,
}

/// The state of the search for the bracket that closes a JSON array.
struct Scanner {
    depth: usize,
    in_string: bool,
    /// True if the previous chunk ended in a backslash that escapes the next byte.
    is_escaped: bool,
}

impl Body {
    /// Returns an empty body. If `drops_included` is false, the body keeps every byte.
    pub fn new(drops_included: bool) -> Self {
        Self {
            bytes: Vec::new(),
            stage: if drops_included {
                Stage::BeforeBlock
            } else {
                Stage::Keeping
            },
        }
    }

    /// Appends the next chunk, except for any bytes inside the `included` array.
    pub fn push(&mut self, chunk: &[u8]) {
        match &mut self.stage {
            Stage::Keeping => self.bytes.extend_from_slice(chunk),
            Stage::InBlock(scanner) => {
                if let Some(end) = scanner.closing_bracket(chunk) {
                    self.stage = Stage::Keeping;
                    self.bytes.extend_from_slice(&chunk[end..]);
                }
            }
            Stage::BeforeBlock => {
                let searched = self.bytes.len().saturating_sub(OVERLAP);
                self.bytes.extend_from_slice(chunk);
                if let Some(start) = block_start(&self.bytes[searched..]) {
                    let inside = self.bytes.split_off(searched + start);
                    self.bytes.shrink_to_fit();
                    self.stage = Stage::InBlock(Scanner {
                        depth: 1,
                        in_string: false,
                        is_escaped: false,
                    });
                    self.push(&inside);
                }
            }
        }
    }
}

/// Finds the position just after the opening bracket of the `included` array.
///
/// Text inside a JSON string cannot match, because its quotes are escaped.
fn block_start(text: &[u8]) -> Option<usize> {
    memmem::find_iter(text, KEY).find_map(|key| {
        let value = text[key + KEY.len()..]
            .trim_ascii_start()
            .strip_prefix(b":")?;
        Some(text.len() - value.trim_ascii_start().strip_prefix(b"[")?.len())
    })
}

impl Scanner {
    fn closing_bracket(&mut self, chunk: &[u8]) -> Option<usize> {
        let has_odd_quotes = |text: &[u8]| memchr_iter(b'"', text).count() % 2 == 1;
        let mut seen = usize::from(self.is_escaped);
        for at in memchr3_iter(b'[', b']', b'\\', chunk) {
            let Some(between) = chunk.get(seen..at) else {
                continue;
            };
            self.in_string ^= has_odd_quotes(between);
            seen = at + 1;
            match chunk[at] {
                b'\\' => seen += 1,
                _ if self.in_string => {}
                b'[' => self.depth += 1,
                _ if self.depth == 1 => return Some(at),
                _ => self.depth -= 1,
            }
        }
        self.is_escaped = seen > chunk.len();
        self.in_string ^= has_odd_quotes(chunk.get(seen..).unwrap_or_default());
        None
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};
    use serde_json::{Value, json};

    proptest! {
        #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

        #[test]
        fn only_the_block_goes_whatever_the_strings_hold(texts in prop::array::uniform3(r#"([\[\]\\":é ]|"included":\[){0,6}"#), pretty: bool, chunk in 1..40_usize) {
            let [before, inside, after] = texts;
            let page = |included: Value| json!({"data": [{"name": before}, "included"], "included": included, "meta": [after]});
            let whole = page(json!([{"name": inside, "data": [[inside], []]}]));
            let bytes = if pretty { format!("{whole:#}") } else { whole.to_string() }.into_bytes();
            let mut body = super::Body::new(true);
            bytes.chunks(chunk).for_each(|chunk| body.push(chunk));
            prop_assert_eq!(serde_json::from_slice::<Value>(&body.bytes)?, page(json!([])));
        }
    }
}
