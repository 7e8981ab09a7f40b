// SPDX-License-Identifier: GPL-2.0

//! Decodes the bodies and attachments of mail, which are quoted-printable or base64.

use std::fs::File;
use std::io::{BufWriter, Seek, Write};

use anyhow::{Context, Result};
use base64::prelude::{Engine, BASE64_STANDARD};
use quoted_printable::ParseMode;

const ENCODING: &[u8] = b"Content-Transfer-Encoding:";

#[derive(Clone, Copy, PartialEq)]
enum Encoding {
    QuotedPrintable,
    Base64,
}

/// An encoded part of a mail. It is decoded into a temporary file, since it can be large.
pub struct Part {
    /// The line of the mail at which it was found.
    pub line: usize,
    encoding: Encoding,
    in_headers: bool,
    /// The base64 digits that do not make whole bytes yet.
    digits: Vec<u8>,
    decoded: BufWriter<File>,
}

impl Part {
    /// The part that `text`, at `line`, announces, if it is such a header.
    pub fn after_header(line: usize, text: &[u8]) -> Result<Option<Self>> {
        let Some(value) = header(text, ENCODING) else {
            return Ok(None);
        };
        let encoding = match &*value.trim_ascii().to_ascii_lowercase() {
            b"quoted-printable" => Encoding::QuotedPrintable,
            b"base64" => Encoding::Base64,
            _ => return Ok(None),
        };
        Self::new(line, encoding, true).map(Some)
    }

    /// A quoted-printable body that was saved without its headers, from `line` on.
    pub fn without_headers(line: usize) -> Result<Self> {
        Self::new(line, Encoding::QuotedPrintable, false)
    }

    fn new(line: usize, encoding: Encoding, in_headers: bool) -> Result<Self> {
        let file = tempfile::tempfile().context("cannot create a file to decode the mail into")?;
        Ok(Self {
            line,
            encoding,
            in_headers,
            digits: Vec::new(),
            decoded: BufWriter::new(file),
        })
    }

    /// Adds the next line of the mail, or returns false if the part has ended before it.
    pub fn add(&mut self, text: &[u8]) -> Result<bool> {
        let text = text.trim_ascii_end();
        if self.in_headers && is_header(text) {
            return Ok(true);
        }
        self.in_headers = false;

        if self.encoding == Encoding::QuotedPrintable {
            if text.starts_with(b"From ") || header(text, b"Content-").is_some() {
                return Ok(false);
            }
            let (text, end) = text.strip_suffix(b"=").map_or((text, "\n"), |it| (it, ""));
            // The decoder would drop the spaces that precede a soft line break.
            let (words, spaces) = text.split_at(text.trim_ascii_end().len());
            let words = quoted_printable::decode(words, ParseMode::Robust)?;
            let text = [&words, spaces, end.as_bytes()].concat();
            self.decoded.write_all(&text)?;
            return Ok(true);
        }

        let is_digit = |byte: &u8| byte.is_ascii_alphanumeric() || b"+/=".contains(byte);
        if !text.iter().all(is_digit) {
            return Ok(false);
        }
        self.digits.extend_from_slice(text);
        let whole = self.digits.drain(..self.digits.len() / 4 * 4);
        let bytes = BASE64_STANDARD.decode(whole);
        let bytes = bytes.with_context(|| format!("the base64 at line {} is damaged", self.line));
        self.decoded.write_all(&bytes?)?;
        Ok(true)
    }

    /// What the part held.
    pub fn finish(self) -> Result<File> {
        let mut file = self.decoded.into_inner()?;
        file.rewind()?;
        Ok(file)
    }
}

/// What follows `name` in `text`. The names of headers may be in either case.
fn header<'t>(text: &'t [u8], name: &[u8]) -> Option<&'t [u8]> {
    let (start, value) = text.split_at_checked(name.len())?;
    start.eq_ignore_ascii_case(name).then_some(value)
}

/// Whether `text` is a header, or continues one.
fn is_header(text: &[u8]) -> bool {
    let is_in_name = |byte: &&u8| byte.is_ascii_alphanumeric() || **byte == b'-';
    matches!(text.first(), Some(b' ' | b'\t'))
        || text.iter().find(|byte| !is_in_name(byte)) == Some(&b':')
}
