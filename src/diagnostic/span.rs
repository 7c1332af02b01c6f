//! Positions in the files.

use std::ops::Range;

/// A range of bytes in one of the files that were read.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    file: u32,
    start: u32,
    end: u32,
}

impl Span {
    /// The casts are lossless, because the limit on input size keeps every offset within 32 bits.
    pub fn new(file: usize, range: Range<usize>) -> Self {
        Self {
            file: file as u32,
            start: range.start as u32,
            end: range.end.max(range.start) as u32,
        }
    }

    /// Returns the file's index in `Sources::files`.
    pub fn file(self) -> usize {
        self.file as usize
    }

    pub fn contains(self, other: Self) -> bool {
        self.file == other.file && self.start <= other.start && other.end <= self.end
    }

    /// Returns the offset of the first byte.
    pub fn start(self) -> usize {
        self.start as usize
    }

    /// Returns the offset just after the last byte.
    pub fn end(self) -> usize {
        self.end as usize
    }
}
