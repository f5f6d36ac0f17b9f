//! Reading a run that was saved as JSON.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use serde::Deserialize;
use serde_json::error::Category;

use super::names;
use crate::error::Error;
use crate::judge::report::{FORMAT_VERSION, Report};
use crate::judge::verdict::compare_with_first;

const MEBIBYTE: u64 = 1 << 20;
/// Every lock in every workload comes to a tenth of this.
const MAX_BYTES: u64 = 128 * MEBIBYTE;
/// Parsing takes up to 128 bytes for each two of text, so values have a limit of
/// their own. A list or an object counts as four.
const MAX_VALUES: usize = 8_000_000;
const MAX_STRING: usize = MEBIBYTE as usize;

pub(crate) fn read(path: &Path) -> Result<Report, Error> {
    let report = bytes(path).and_then(|bytes| parse(&decode(&bytes)?));
    report.map_err(|cause| Error::new(format!("cannot read '{}': {cause}", path.display())))
}

/// Makes `lock` the baseline of every case that has it.
pub(crate) fn set_against(report: &mut Report, lock: &str) -> Result<(), Error> {
    let mut found = false;
    for case in &mut report.cases {
        let mut results = case.results.iter();
        let named = results.position(|result| names::same(&result.lock, lock));
        if let Some(position) = named.or_else(|| case.position(&names::fold(lock))) {
            case.results[..=position].rotate_right(1);
            compare_with_first(case);
            found = true;
        }
    }
    found
        .then_some(())
        .ok_or_else(|| Error::new(format!("the saved run has no lock '{lock}'")))
}

fn bytes(path: &Path) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    // A pipe has no length to ask for.
    let read = File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes));
    match read.map_err(|error| error.to_string())? as u64 {
        ..=MAX_BYTES => Ok(bytes),
        _ => Err(format!(
            "it is too large for a saved run, at over {} MiB",
            MAX_BYTES / MEBIBYTE
        )),
    }
}

/// Shells on Windows redirect output into UTF-16, or UTF-8 with a byte-order mark.
fn decode(bytes: &[u8]) -> Result<String, String> {
    // JSON begins in ASCII, so UTF-16 shows even without a mark.
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or(match bytes {
        [1..=127, 0, ..] => (UTF_16LE, 0),
        [0, 1..=127, ..] => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    });
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let room = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
    let mut text = String::with_capacity(room.unwrap_or_default());
    // Not the last piece, so that a cut in mid-character shows as the truncation it is.
    match decoder.decode_to_string_without_replacement(&bytes[mark..], &mut text, false) {
        (encoding_rs::DecoderResult::InputEmpty, _) => Ok(text),
        (_, read) => Err(format!(
            "it is not UTF-8 or UTF-16 text, near byte {}",
            mark + read
        )),
    }
}

fn parse(text: &str) -> Result<Report, String> {
    const FOREIGN: &str = "it is not a run that this harness saved";

    #[derive(Deserialize)]
    struct Header {
        format_version: u64,
    }

    match text.trim_start().chars().next() {
        None => return Err("it is empty".to_owned()),
        Some('{') => {}
        Some(_) => return Err(format!("{FOREIGN}, since it is not a JSON object")),
    }
    let header: Header = serde_json::from_str(text).map_err(|error| match error.classify() {
        Category::Eof => format!("it is truncated at line {}", error.line()),
        Category::Data => format!("{FOREIGN}: {error}"),
        Category::Syntax | Category::Io => format!("it is not valid JSON: {error}"),
    })?;
    match header.format_version {
        0 => Err(format!("{FOREIGN}, since its format_version is 0")),
        version if version > FORMAT_VERSION.into() => Err(format!(
            "it is from a newer harness: its format_version is {version}, and this one reads {FORMAT_VERSION}"
        )),
        _ => weigh(text).and_then(|()| {
            serde_json::from_str(text)
                .map_err(|error| format!("it is damaged, or {FOREIGN}: {error}"))
        }),
    }
}

/// Refuses valid JSON that would take gigabytes to parse or to show.
fn weigh(json: &str) -> Result<(), String> {
    let (mut values, mut bytes) = (0, json.bytes().enumerate());
    while let Some((start, byte)) = bytes.next() {
        match byte {
            b',' | b':' => values += 1,
            b'[' | b'{' => values += 4,
            b'"' => {
                let mut escaped = false;
                let end = bytes.find(|&(_, byte)| {
                    let closes = byte == b'"' && !escaped;
                    escaped = byte == b'\\' && !escaped;
                    closes
                });
                if end.is_some_and(|(end, _)| end - start > MAX_STRING) {
                    return Err(format!(
                        "it is too large for a saved run: the text at byte {start} is over 1 MiB long"
                    ));
                }
            }
            _ => {}
        }
    }
    match values {
        ..=MAX_VALUES => Ok(()),
        _ => Err("it is too large for a saved run: it has millions of values".to_owned()),
    }
}
