//! Reads `runs.csv`, as `lattice` wrote it, as a kill left it, or as a spreadsheet saved it.

use std::io;
use std::path::Path;

use csv::{DeserializeErrorKind, ErrorKind, StringRecord};

use super::manifest::Manifest;
use super::rows::{FIRST_COLUMNS, HEADER, Row, guard, unguard};
use crate::error::{Result, refuse};
use crate::text::{printable, shortened};

pub struct Sheet {
    /// In the file's order, with any that someone has added.
    columns: StringRecord,
    /// The cells of each row, as they were.
    records: Vec<StringRecord>,
    pub rows: Vec<Row>,
    /// Says which line was left out, if the last was cut short.
    pub torn: Option<String>,
}

fn own_columns() -> impl Iterator<Item = &'static str> {
    HEADER.trim_end().split(',')
}

impl Default for Sheet {
    fn default() -> Sheet {
        Sheet { columns: own_columns().collect(), records: Vec::new(), rows: Vec::new(), torn: None }
    }
}

impl Sheet {
    /// Whether the file holds no more than the start of a header.
    pub fn is_blank(bytes: &[u8]) -> bool {
        HEADER.as_bytes().starts_with(bytes)
    }

    pub fn parse(path: &Path, bytes: &[u8], manifest: &Manifest) -> Result<Sheet> {
        if Sheet::is_blank(bytes) {
            return Ok(Sheet::default());
        }
        let name = path.display();
        let (text, _, is_malformed) = encoding_rs::UTF_8.decode(bytes);
        let encoding = if is_malformed || text.contains('\0') {
            "; the file is not UTF-8, so save it as that"
        } else {
            ""
        };
        let mut reader = csv::ReaderBuilder::new();
        reader.has_headers(false).flexible(true).trim(csv::Trim::All);
        let records = reader.from_reader(text.as_bytes()).into_records();
        let records = records.map(|record| record.expect("flexible records of a text in memory do not fail"));
        let mut records = records.filter(|record| !record.as_slice().is_empty()).peekable();

        let columns = records.next().unwrap_or_default().iter().map(str::to_lowercase).collect();
        let mut sheet = Sheet { columns, ..Sheet::default() };
        if let Some(fault) = sheet.header_fault() {
            refuse!("cannot read {name}: {fault}{encoding}");
        }
        while let Some(record) = records.next() {
            let start = record.position().map_or(0, |position| position.byte() as usize);
            let line = || line_at(&text, start);
            if records.peek().is_none() && sheet.is_torn(&record, &text[start..]) {
                let (line, cells) = (line(), printable(&shortened(text[start..].trim(), 60)));
                sheet.torn = Some(format!("line {line} of {name} is cut short, and is left out: `{cells}`"));
                break;
            }
            match sheet.row(&record, manifest) {
                Ok(row) => sheet.rows.push(row),
                Err(fault) => refuse!("line {} of {name} is damaged: {fault}{encoding}", line()),
            }
            sheet.records.push(record);
        }
        Ok(sheet)
    }

    fn place_of(&self, column: &str) -> Option<usize> {
        self.columns.iter().position(|name| name == column)
    }

    pub fn missing_column(&self) -> Option<&'static str> {
        own_columns().find(|column| self.place_of(column).is_none())
    }

    fn header_fault(&self) -> Option<String> {
        let missing = own_columns().take(FIRST_COLUMNS).find(|column| self.place_of(column).is_none())?;
        let header = self.columns.as_slice();
        let separators = [(';', "semicolons"), ('\t', "tabs"), ('|', "bars")];
        Some(match separators.iter().find(|(separator, _)| header.contains(*separator)) {
            Some((_, name)) => {
                format!("its cells are separated by {name}; save it with commas, and with decimal points")
            }
            None => format!(
                "its first line, which starts `{}`, must name the columns, and has no `{missing}`",
                printable(&shortened(self.columns.get(0).unwrap_or_default(), 40))
            ),
        })
    }

    /// `rest` is the file from the last record on. With a line end after it, that is as whole as it will be.
    fn is_torn(&self, record: &StringRecord, rest: &str) -> bool {
        let ends_in_word = self.place_of("chosen_by") == Some(self.columns.len() - 1);
        let last = record.iter().next_back().unwrap_or_default();
        let is_cut_word = ["plan", "search"].iter().any(|word| word.starts_with(last) && *word != last);
        !rest.ends_with(['\n', '\r'])
            && (record.len() < self.columns.len()
                || rest.matches('"').count() % 2 == 1
                || ends_in_word && is_cut_word)
    }

    fn row(&self, record: &StringRecord, manifest: &Manifest) -> std::result::Result<Row, String> {
        let width = self.columns.len();
        if record.len() < width || record.iter().skip(width).any(|cell| !cell.is_empty()) {
            return Err(format!("it has {} cells, and the first line has {width}", record.len()));
        }
        let row = record.deserialize::<Row>(Some(&self.columns)).map_err(|error| {
            let ErrorKind::Deserialize { err, .. } = error.kind() else { return error.to_string() };
            let wanted = match err.kind() {
                DeserializeErrorKind::ParseInt(_) => "a whole number in plain digits",
                DeserializeErrorKind::ParseFloat(_) => "a plain number with a decimal point",
                other => {
                    let first = printable(&shortened(&record[0], 40));
                    return format!(
                        "the row that starts `{first}` is no run: {}",
                        printable(&other.to_string())
                    );
                }
            };
            let place = err.field().unwrap_or(0) as usize;
            format!(
                "its `{}` is `{}`, which is not {wanted}",
                printable(&self.columns[place]),
                printable(&record[place])
            )
        })?;
        let row = row.map_text(unguard);
        row.fault(manifest).map_or(Ok(row), Err)
    }

    /// The header and the whole rows, in UTF-8 with a line feed after each.
    pub fn to_bytes(&self) -> io::Result<Vec<u8>> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        for record in std::iter::once(&self.columns).chain(&self.records) {
            writer.write_record(record.iter().take(self.columns.len()))?;
        }
        writer.into_inner().map_err(|error| error.into_error())
    }

    /// A new row, with its cells under this file's columns.
    pub fn line_for(&self, row: &Row) -> io::Result<Vec<u8>> {
        let mut own = csv::WriterBuilder::new().has_headers(false).from_writer(Vec::new());
        own.serialize(row.clone().map_text(guard))?;
        let own = own.into_inner().map_err(|error| error.into_error())?;
        let mut cells = StringRecord::new();
        csv::ReaderBuilder::new().has_headers(false).from_reader(&own[..]).read_record(&mut cells)?;
        let cell = |column| own_columns().position(|name| name == column).map_or("", |place| &cells[place]);
        let mut line = csv::Writer::from_writer(Vec::new());
        line.write_record(self.columns.iter().map(cell))?;
        line.into_inner().map_err(|error| error.into_error())
    }

    /// Keeps only what [`Sheet::line_for`] needs.
    pub fn take_rows(&mut self) -> Vec<Row> {
        self.records = Vec::new();
        std::mem::take(&mut self.rows)
    }
}

/// The line of the record at `start`. The reader's own count passes over a carriage return that stands alone.
fn line_at(text: &str, start: usize) -> usize {
    let before = &text[..text.len() - text[start..].trim_start_matches(['\r', '\n']).len()];
    1 + before.matches(['\r', '\n']).count() - before.matches("\r\n").count()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::synthetic;

    fn sample() -> (String, Vec<Row>) {
        let mut folder = synthetic::folder(synthetic::manifest(3, &["concrete"]), |_, _| Ok(0.25));
        folder.rows.last_mut().unwrap().detail = "é, \"so\"".into();
        let lines = folder.rows.iter().flat_map(|row| Sheet::default().line_for(row).unwrap());
        (HEADER.to_owned() + &String::from_utf8(lines.collect()).unwrap(), folder.rows)
    }

    fn parse(bytes: &[u8]) -> Result<Sheet> {
        Sheet::parse(Path::new("runs.csv"), bytes, &synthetic::manifest(3, &["concrete"]))
    }

    #[test]
    fn a_last_row_counts_if_it_is_whole_and_is_named_wherever_it_is_cut() {
        let (text, rows) = sample();
        assert_eq!(parse(text.trim_end().as_bytes()).unwrap().rows, rows);
        let last = text.trim_end().rfind('\n').unwrap() + 1;
        for cut in last + 1..text.len() - 1 {
            let sheet = parse(&text.as_bytes()[..cut]).unwrap();
            assert_eq!(sheet.to_bytes().unwrap(), text.as_bytes()[..last], "{cut}");
            assert!(sheet.torn.unwrap().starts_with("line 10 of runs.csv is cut short"));
        }
    }

    #[test]
    fn line_ends_marks_and_empty_rows_change_nothing() {
        let (text, rows) = sample();
        let wide = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        let saved = [
            text.replace('\n', "\r"),
            format!("\u{feff}{}", text.replace('\n', "\r\n")),
            text.clone() + ",,,\n",
        ];
        for bytes in saved.map(String::into_bytes).into_iter().chain([wide]) {
            let sheet = parse(&bytes).unwrap();
            assert_eq!((sheet.to_bytes().unwrap(), &sheet.rows), (text.clone().into_bytes(), &rows));
        }
    }

    #[test]
    fn what_a_spreadsheet_has_changed_is_named() {
        let (text, _) = sample();
        for (saved, why) in [
            (text.replace(',', ";"), "semicolons"),
            (
                text.replace(",001,", ",1,").replace('\n', "\r"),
                "line 3 of runs.csv is damaged: the configuration `1`",
            ),
            (text.replace(",001,", ",1,").replace('\n', "\r\n"), "line 3 of"),
            (text.replace(",001,", ",1,"), "leading zeros"),
            (text.replace(",110,", ",1.1E+02,"), "taken for a number"),
            (text.replace("0.25", "\"0,25\""), "its `seconds` is `0,25`"),
            (format!("My results\n{text}"), "starts `my results`"),
        ] {
            let error = parse(saved.as_bytes()).err().unwrap().to_string();
            assert!(error.contains(why), "{error}");
        }
    }
}
