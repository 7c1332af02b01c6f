//! Escapes untrusted text for Markdown, and fits a report into a GitHub comment.
//!
//! Names go into code spans, the only place where GitHub does not turn them into links, mentions or HTML. Backslash
//! escapes are not enough, because GitHub finds mentions after rendering.

use std::fmt::Write;

use crate::text::{Phrase, Piece, count, escaped_line, shorten};

/// GitHub limits a comment to 65,536 characters. Counting bytes errs on the safe side, and the margin leaves room for a
/// marker that identifies the comment.
const MAX_BYTES: usize = 60_000;
/// The bytes reserved for each block's heading, `<details>` tags and note of how many lines were cut.
const BLOCK_BYTES: usize = 250;

/// Wraps text in a code span.
pub fn code(text: &str) -> String {
    let text = shorten(&escaped_line(text), 1000).into_owned();
    let fence = "`".repeat(text.split(|c| c != '`').map(str::len).max().unwrap_or(0) + 1);
    let needs_padding =
        text.is_empty() || text.starts_with(['`', ' ']) || text.ends_with(['`', ' ']);
    let pad = if needs_padding { " " } else { "" };
    format!("{fence}{pad}{text}{pad}{fence}")
}

/// Renders a phrase as Markdown. Commands, and text from the files or the API, go into code spans.
pub fn inline(phrase: &Phrase) -> String {
    let (mut out, mut follows_span) = (String::new(), false);
    for piece in phrase.pieces() {
        let is_span = matches!(piece, Piece::Name(_) | Piece::Quoted(_) | Piece::Code(_));
        // Without a space, the backticks of two adjacent spans would merge.
        out.extend((is_span && follows_span).then_some(' '));
        follows_span = is_span;
        match piece {
            Piece::Words(words) => out += words,
            Piece::Number(number) => out += &number.to_string(),
            Piece::Name(text) | Piece::Quoted(text) | Piece::Code(text) => out += &code(text),
        }
    }
    out
}

/// One part of a report, as lines of Markdown.
pub struct Block {
    /// Must never be untrusted text, because the title of a collapsed block is HTML.
    pub title: &'static str,
    pub is_folded: bool,
    pub lines: Vec<String>,
}

/// Joins the head, the blocks and the foot. If they are too long for a comment, the last blocks are cut first.
pub fn fit(head: &str, mut blocks: Vec<Block>, foot: &str) -> String {
    blocks.retain(|block| !block.lines.is_empty());
    let room = MAX_BYTES.saturating_sub(head.len() + foot.len() + BLOCK_BYTES * (blocks.len() + 1));
    let kept = lines_that_fit(&blocks, room);
    let mut out = head.to_owned();
    for (block, &kept) in blocks.iter().zip(&kept) {
        push_block(&mut out, block, kept);
    }
    if blocks
        .iter()
        .zip(kept)
        .any(|(block, kept)| kept < block.lines.len())
    {
        out.push_str("\n**This report was cut to fit a comment.** `--format text -v` and `--format json` show everything.\n");
    }
    out + foot
}

/// Returns how many lines of each block fit in `room` bytes.
fn lines_that_fit(blocks: &[Block], mut room: usize) -> Vec<usize> {
    let mut kept = vec![0; blocks.len()];
    // Each block that is not collapsed first gets a fixed share, so that one long block cannot hide the others.
    for share in [Some(MAX_BYTES / 6), None] {
        for (block, kept) in blocks
            .iter()
            .zip(&mut kept)
            .filter(|(block, _)| share.is_none() || !block.is_folded)
        {
            let mut allowance = share.unwrap_or(room).min(room);
            while let Some(size) = block
                .lines
                .get(*kept)
                .map(|line| line.len() + 1)
                .filter(|&size| size <= allowance)
            {
                (allowance, room) = (allowance - size, room - size);
                *kept += 1;
            }
        }
    }
    kept
}

fn push_block(out: &mut String, block: &Block, kept: usize) {
    let _ = match (block.title, block.is_folded) {
        (title, true) => writeln!(out, "\n<details><summary>{title}</summary>\n"),

        ("", false) => writeln!(out),
        (title, false) => writeln!(out, "\n**{title}**\n"),
    };
    for line in &block.lines[..kept] {
        let _ = writeln!(out, "{line}");
    }
    if kept < block.lines.len() {
        let _ = writeln!(
            out,
            "- _{} not shown_",
            count(block.lines.len() - kept, "more line")
        );
    }
    if block.is_folded {
        out.push_str("\n</details>\n");
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::{name, phrase, quoted};

    #[test]
    fn every_name_is_code_however_plain_it_looks() {
        assert_eq!(
            inline(&phrase!("{} for {}", name("admin"), quoted("a `b` @c"))),
            "`admin` for ``a `b` @c``"
        );
        assert_eq!(inline(&phrase!("{}{}", name("a"), name("b"))), "`a` `b`");
    }
}
