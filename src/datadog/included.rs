//! Cuts the `included` block out of a page before it is parsed.
//!
//! In a large org it is nine tenths of each page of users, and nothing in it is needed. It holds few
//! square brackets, so finding its end is several times faster than having a parser skip it.

use memchr::{memchr3_iter, memmem};

/// Leaves the page as it is if the block is absent or does not end.
pub fn cut_out(page: &mut Vec<u8>) {
    const KEY: &[u8] = br#""included""#;
    // Quotes inside a string are escaped, so only a key can be followed by a colon like this.
    let list_after = |key: usize| {
        let list = page[key + KEY.len()..]
            .trim_ascii_start()
            .strip_prefix(b":")?
            .trim_ascii_start()
            .strip_prefix(b"[")?;
        Some(page.len() - list.len())
    };
    if let Some(start) = memmem::find_iter(page, KEY).find_map(list_after)
        && let Some(length) = closing_bracket(&page[start..])
    {
        page.drain(start..start + length);
    }
}

fn closing_bracket(list: &[u8]) -> Option<usize> {
    let (mut depth, mut in_string, mut seen) = (1_usize, false, 0);
    for at in memchr3_iter(b'[', b']', b'\\', list) {
        let Some(between) = list.get(seen..at) else {
            continue;
        };
        in_string ^= between
            .iter()
            .fold(0_u8, |odd, &byte| odd ^ u8::from(byte == b'"'))
            == 1;
        seen = at + 1;
        match list[at] {
            b'\\' => seen += 1,
            _ if in_string => {}
            b'[' => depth += 1,
            _ if depth == 1 => return Some(at),
            _ => depth -= 1,
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};
    use serde_json::{Value, json};

    proptest! {
        #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

        #[test]
        fn only_the_block_goes_whatever_the_strings_hold(texts in prop::array::uniform3(r#"([\[\]\\":é ]|"included":\[){0,6}"#), pretty: bool) {
            let [before, inside, after] = texts;
            let page = |included: Value| json!({"data": [{"name": before}, "included"], "included": included, "meta": [after]});
            let whole = page(json!([{"name": inside, "data": [[inside], []]}]));
            let mut bytes = if pretty { format!("{whole:#}") } else { whole.to_string() }.into_bytes();
            super::cut_out(&mut bytes);
            prop_assert_eq!(serde_json::from_slice::<Value>(&bytes)?, page(json!([])));
        }
    }
}
