//! Untrusted text in Markdown, and fitting a report into a comment.
//!
//! Names go into code spans, the only place where GitHub makes no link, mention or HTML of them.
//! Escapes would not do: mentions are found after rendering.

use std::fmt::Write;

use crate::text::{count, inert, shorten};

/// GitHub's limit is 65,536 characters. Bytes are never fewer, and the rest leaves room for a marker.
const MAX_BYTES: usize = 60_000;
/// For a section's heading, its fold and its note of what was cut.
const SECTION_BYTES: usize = 250;

/// Text as a code span.
pub fn code(text: &str) -> String {
    let text = shorten(&inert(text), 300).into_owned();
    let fence = "`".repeat(text.split(|c| c != '`').map(str::len).max().unwrap_or(0) + 1);
    let pad = if text.is_empty() || text.starts_with(['`', ' ']) || text.ends_with(['`', ' ']) {
        " "
    } else {
        ""
    };
    format!("{fence}{pad}{text}{pad}{fence}")
}

/// A sentence with untrusted text somewhere in it. Every word that is not plainly a word becomes code.
pub fn prose(text: &str) -> String {
    let text = shorten(&inert(text), 2000).into_owned();
    let parts = text
        .split('`')
        .enumerate()
        .filter(|(_, part)| !part.is_empty());
    parts
        .map(|(position, part)| {
            if position % 2 == 1 {
                code(part)
            } else {
                words(part)
                    .iter()
                    .map(|text| word(text))
                    .collect::<Vec<_>>()
                    .join(" ")
            }
        })
        .collect()
}

/// A service account's name stays in one piece, as far as its capitals show where it ends.
fn words(text: &str) -> Vec<String> {
    let mut words: Vec<String> = Vec::new();
    for next in text.split(' ') {
        let goes_on = |last: &&mut String| {
            last.starts_with("service:")
                && last.ends_with(char::is_alphanumeric)
                && next.starts_with(char::is_uppercase)
        };
        match words.last_mut().filter(goes_on) {
            Some(last) => *last += &format!(" {next}"),
            None => words.push(next.to_owned()),
        }
    }
    words
}

fn word(text: &str) -> String {
    let start = text.len() - text.trim_start_matches(['"', '(']).len();
    let core = text[start..].trim_end_matches(['"', ')', ',', '.', ';', ':', '?']);
    let is_plain = core
        .chars()
        .all(|c| c.is_alphanumeric() || "'%".contains(c))
        || (core.starts_with(char::is_numeric)
            && core.chars().all(|c| c.is_ascii_digit() || "-:".contains(c)));
    if is_plain {
        text.to_owned()
    } else {
        format!(
            "{}{}{}",
            &text[..start],
            code(core),
            &text[start + core.len()..]
        )
    }
}

/// One titled part of a report.
pub struct Section {
    /// Never untrusted text: a folded section's title is HTML.
    pub title: String,
    pub folded: bool,
    /// The lowest is the last to be cut.
    pub rank: usize,
    pub lines: Vec<String>,
}

/// The sections in their given order, cut to fit from the least important up.
pub fn fit(head: &str, mut sections: Vec<Section>, foot: &str) -> String {
    sections.retain(|section| !section.lines.is_empty());
    let mut room =
        MAX_BYTES.saturating_sub(head.len() + foot.len() + SECTION_BYTES * (sections.len() + 1));
    let mut by_rank: Vec<usize> = (0..sections.len()).collect();
    by_rank.sort_by_key(|&section| sections[section].rank);
    let mut kept = vec![0; sections.len()];
    // First a share for each open section, so that a flood of blocks cannot hide every sensitive gain.
    for share in [Some(MAX_BYTES / 6), None] {
        for &section in by_rank
            .iter()
            .filter(|&&section| share.is_none() || !sections[section].folded)
        {
            let mut allowance = share.unwrap_or(room).min(room);
            while let Some(size) = sections[section]
                .lines
                .get(kept[section])
                .map(|line| line.len() + 1)
                .filter(|&size| size <= allowance)
            {
                (allowance, room) = (allowance - size, room - size);
                kept[section] += 1;
            }
        }
    }
    let mut out = head.to_owned();
    for (
        Section {
            title,
            folded,
            lines,
            ..
        },
        &kept,
    ) in sections.iter().zip(&kept)
    {
        let _ = if *folded {
            writeln!(out, "\n<details><summary>{title}</summary>\n")
        } else {
            writeln!(out, "\n**{title}**\n")
        };
        for line in &lines[..kept] {
            let _ = writeln!(out, "{line}");
        }
        if kept < lines.len() {
            let _ = writeln!(
                out,
                "- _{} not shown_",
                count(lines.len() - kept, "more line")
            );
        }
        if *folded {
            out.push_str("\n</details>\n");
        }
    }
    if sections
        .iter()
        .zip(kept)
        .any(|(section, kept)| kept < section.lines.len())
    {
        out.push_str(
            "\n**This report was cut to fit a comment.** `--format text` and `--format json` show everything.\n",
        );
    }
    out + foot
}
