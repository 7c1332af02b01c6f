//! Drops the `included` block of a page as it arrives.
//!
//! In a large org it is nine tenths of each page of users, and nothing in it is needed. It holds few
//! square brackets, so finding its end is several times faster than having a parser skip it.

use memchr::{memchr_iter, memchr3_iter, memmem};

const KEY: &[u8] = br#""included""#;
/// How far back the key may start, where two chunks share it and the spaces around its colon.
const OVERLAP: usize = 64;

/// An answer's body, as far as it has come.
pub struct Body {
    pub bytes: Vec<u8>,
    stage: Stage,
}

enum Stage {
    BeforeBlock,
    InBlock(Scanner),
    Keeping,
}

/// Where it stands in a JSON list.
struct Scanner {
    depth: usize,
    in_string: bool,
    /// The last chunk ended in a backslash.
    is_escaped: bool,
}

impl Body {
    /// An empty body, which keeps all that it is given unless it `drops_included`.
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

    /// Takes in the next chunk.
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

/// Just after the block's opening bracket. Quotes in a string are escaped, so only a key is followed by a colon like this.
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
