// SPDX-License-Identifier: GPL-2.0

//! Reads the lines of a file, which may be packed with gzip, in a bounded amount of memory.

use std::io::{Cursor, Read};

use anyhow::{bail, ensure, Result};
use flate2::read::MultiGzDecoder;
use memchr::{memchr, memchr2};

/// The kernel's lines end within a kilobyte, but other programs write to a syslog too.
const LONGEST: usize = 1 << 20;
const CHUNK: usize = 64 << 10;

const GZIP: &[u8] = b"\x1f\x8b";

/// Other files that are not text: how each starts, and what to do about it.
const NOT_TEXT: [(&[u8], &str); 5] = [
    (b"\xfd7zXZ", "unpack it with unxz"),
    (b"\x28\xb5\x2f\xfd", "unpack it with unzstd"),
    (b"BZh9", "unpack it with bunzip2"),
    (b"PK\x03\x04", "unpack it with unzip"),
    (b"LPKSHHRH", "print it with journalctl --file"),
];

/// The lines of one file. Each ends with a line feed, a carriage return, or both.
///
/// Zero bytes are left out. The module prints only ASCII, which is then the same in UTF-16 and
/// UTF-32 as in every other encoding, so this also reads a file that changes its encoding.
pub struct Lines<'a> {
    input: Box<dyn Read + 'a>,
    buffer: Vec<u8>,
    /// Where the next line starts in the buffer.
    start: usize,
    feeds: usize,
    returns: usize,
    after_return: bool,
}

impl<'a> Lines<'a> {
    /// Starts on `input`, and refuses a file of a kind that it cannot read.
    pub fn open(input: impl Read + 'a) -> Result<Self> {
        let (mut head, mut input) = peek(Box::new(input))?;
        if head.starts_with(GZIP) {
            (head, input) = peek(Box::new(MultiGzDecoder::new(input)))?;
            ensure!(
                !head.starts_with(GZIP),
                "the log is packed twice: unpack it with gunzip"
            );
        }
        if let Some((_, cure)) = NOT_TEXT.iter().find(|it| head.starts_with(it.0)) {
            bail!("the log is not text: {cure}");
        }
        Ok(Self {
            input,
            buffer: Vec::new(),
            start: 0,
            feeds: 0,
            returns: 0,
            after_return: false,
        })
    }

    /// The next line, and the number that an editor gives it.
    pub fn next(&mut self) -> Result<Option<(usize, &[u8])>> {
        let mut searched = 0;
        loop {
            let number = 1 + match self.feeds {
                0 => self.returns,
                feeds => feeds,
            };
            let (start, rest) = (self.start, &self.buffer[self.start..]);
            let end = memchr2(b'\n', b'\r', &rest[searched..]).map(|at| searched + at);
            searched = end.unwrap_or(rest.len());
            ensure!(
                searched <= LONGEST,
                "line {number} is longer than {} MB, so this is not a kernel log. If only that \
                 line is at fault, shorten it with: cut -b 1-4096",
                LONGEST >> 20
            );
            let Some(end) = end else {
                if self.fill()? {
                    continue;
                }
                self.start = searched;
                return Ok((searched > 0).then_some((number, &self.buffer)));
            };

            let is_feed = rest[end] == b'\n';
            let ends_a_pair = is_feed && self.after_return && end == 0;
            self.feeds += usize::from(is_feed);
            self.returns += usize::from(!is_feed);
            self.after_return = !is_feed;
            self.start += end + 1;
            if !ends_a_pair {
                return Ok(Some((number, &self.buffer[start..start + end])));
            }
        }
    }

    /// Drops the lines that have been read, and reads on. Returns false at the end of the file.
    fn fill(&mut self) -> Result<bool> {
        self.buffer.drain(..self.start);
        self.start = 0;
        let mut chunk = vec![0; CHUNK];
        let length = self.input.read(&mut chunk)?;
        chunk.truncate(length);
        if memchr(0, &chunk).is_some() {
            chunk.retain(|&byte| byte != 0);
        }
        self.buffer.append(&mut chunk);
        Ok(length > 0)
    }
}

/// The first bytes of `input`, and all of it again.
fn peek<'a>(mut input: Box<dyn Read + 'a>) -> Result<(Vec<u8>, Box<dyn Read + 'a>)> {
    let mut head = Vec::new();
    input.by_ref().take(8).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(input))))
}
