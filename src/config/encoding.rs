//! Decodes and encodes UTF-8 and UTF-16, the encodings in which editors save YAML.

/// How a file's text was stored.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Encoding {
    form: Form,
    byte_order_mark: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
enum Form {
    #[default]
    Utf8,
    Utf16Le,
    Utf16Be,
}

/// The error for bytes that are not valid text in an encoding that can be detected from the file.
pub struct Undecodable {
    pub line: usize,
    pub cause: &'static str,
}

impl Encoding {
    /// Detects the encoding of `bytes`, and returns the decoded text with that encoding.
    pub fn decode(bytes: &[u8]) -> Result<(String, Self), Undecodable> {
        let (form, mark) = match bytes {
            [0xff, 0xfe, 0, 0, ..] | [0, 0, ..] | [_, 0, 0, 0, ..] => {
                return Err(Undecodable {
                    line: 1,
                    cause: "it is UTF-32, or not text at all",
                });
            }
            [0xef, 0xbb, 0xbf, ..] => (Form::Utf8, 3),
            [0xff, 0xfe, ..] => (Form::Utf16Le, 2),
            [0xfe, 0xff, ..] => (Form::Utf16Be, 2),
            [_, 0, ..] => (Form::Utf16Le, 0),
            [0, _, ..] => (Form::Utf16Be, 0),
            _ => (Form::Utf8, 0),
        };
        let (decoder, cause) = match form {
            Form::Utf8 => (
                encoding_rs::UTF_8,
                "it is not UTF-8, and looks like a legacy code page such as Windows-1252",
            ),
            Form::Utf16Le => (encoding_rs::UTF_16LE, "it is damaged UTF-16"),
            Form::Utf16Be => (encoding_rs::UTF_16BE, "it is damaged UTF-16"),
        };
        let (text, damaged) = decoder.decode_without_bom_handling(&bytes[mark..]);
        let line_of = |c: char| {
            text.split(c)
                .next()
                .unwrap_or_default()
                .matches('\n')
                .count()
                + 1
        };
        if damaged {
            return Err(Undecodable {
                line: line_of(char::REPLACEMENT_CHARACTER),
                cause,
            });
        }
        // The YAML parser treats a NUL as the end of the input, and would silently drop the rest.
        if text.contains('\0') {
            return Err(Undecodable {
                line: line_of('\0'),
                cause: "it contains a NUL byte",
            });
        }
        Ok((
            text.into_owned(),
            Self {
                form,
                byte_order_mark: mark > 0,
            },
        ))
    }

    pub fn encode(self, text: &str) -> Vec<u8> {
        let text = if self.byte_order_mark {
            format!("\u{feff}{text}")
        } else {
            text.to_owned()
        };
        match self.form {
            Form::Utf8 => text.into_bytes(),
            Form::Utf16Le => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            Form::Utf16Be => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        }
    }
}
