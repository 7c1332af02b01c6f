//! Reads a table of people: finds the address and status columns, and says who has left.

use std::collections::{BTreeSet, HashSet};
use std::path::Path;

use super::cells::{Row, Table, TableFile};
use super::headers::{EMAIL, LOGIN, NEGATIVE, OTHER_STATUS, ROW_TYPE, STATUS, simplified};
use super::{headers, statuses};
use crate::config::{Who, is_address, parse_who};
use crate::diagnostic::Diagnostic;
use crate::text::{Phrase, fold, name, phrase, quoted};

/// The flags that settle a doubt.
#[derive(Default)]
pub struct Hints<'a> {
    pub column: Option<&'a str>,
    /// `none` reads no status.
    pub status_column: Option<&'a str>,
    pub active: &'a [String],
}

/// One row of the table.
#[derive(Debug)]
pub struct Person {
    pub line: usize,
    /// The address, as a roles file would take it.
    pub written: String,
    /// The row's folded addresses: its email, and its login if that is another one.
    pub addresses: Vec<String>,
    pub has_left: bool,
}

/// The people of a table.
#[derive(Debug)]
pub struct People {
    pub file: String,
    pub rows: Vec<Person>,
    pub has_status: bool,
    /// The lines of the rows whose address is empty.
    pub without_address: Vec<usize>,
    /// Says which columns were used, and which rows were skipped.
    pub description: Phrase,
}

/// The columns that are read.
#[derive(Default)]
struct Columns {
    address: usize,
    /// Fills the empty cells of `address`.
    login: Option<usize>,
    status: Option<usize>,
}

/// Reads the people in a table, or in a bare list of addresses.
pub fn people(path: &Path, hints: &Hints<'_>) -> Result<People, Vec<Diagnostic>> {
    let file = TableFile::read(path).map_err(|error| vec![error])?;
    read(&file, hints)
}

fn read(file: &TableFile, hints: &Hints<'_>) -> Result<People, Vec<Diagnostic>> {
    let (table, columns) = layout(file, hints).map_err(|error| vec![error])?;
    let (header, mut errors) = (&table.header, Vec::new());
    let types = headers::columns(header, ROW_TYPE);
    let (rows, others): (Vec<&Row>, Vec<&Row>) = table
        .rows
        .iter()
        .partition(|row| is_person(row, &types, &columns));
    let mut people = People {
        file: file.name.clone(),
        rows: Vec::new(),
        has_status: columns.status.is_some(),
        without_address: Vec::new(),
        description: Phrase::default(),
    };
    let (mut unknown, mut first_unknown) = (BTreeSet::new(), 0);
    for row in rows {
        let status = columns.status.map_or(Ok(Some(true)), |column| {
            Ok(is_active(
                file.trusted(row, column)?,
                header.cell(column),
                hints,
            ))
        });
        match (person(file, row, &columns), status) {
            (Ok(Some(person)), Ok(is_active)) => {
                if is_active.is_none() {
                    first_unknown = if unknown.is_empty() {
                        row.line
                    } else {
                        first_unknown
                    };
                    unknown.extend(columns.status.map(|column| row.cell(column)));
                }
                people.rows.push(Person {
                    has_left: is_active != Some(true),
                    ..person
                });
            }
            (Ok(None), _) => people.without_address.push(row.line),
            (Err(error), _) | (_, Err(error)) => errors.push(error),
        }
    }
    let unknown_words = Phrase::some_of(unknown.iter().map(quoted), 20);
    // Neither an empty cell nor a misspelt "active" says that someone has left.
    let may_be_active =
        |word: &&str| word.is_empty() || statuses::resembles_active(word, hints.active);
    if !unknown.is_empty() && (hints.active.is_empty() || unknown.iter().any(may_be_active)) {
        errors.push(file.error(first_unknown, phrase!("ddroles does not know what these statuses mean: {}", unknown_words.clone()), "correct any empty or misspelt cell; then give --active VALUE for each word that means active, and the others count as having left"));
    }
    if people.rows.is_empty() && errors.is_empty() {
        errors.push(Diagnostic::new(
            phrase!("{} lists nobody", name(&file.name)),
            "check that the export is complete, or name the addresses with --column",
        ));
    }
    if !errors.is_empty() {
        return Err(errors);
    }
    // A rehired person may have an old row and a new one.
    let active: HashSet<String> = people
        .rows
        .iter()
        .filter(|row| !row.has_left)
        .flat_map(|row| row.addresses.clone())
        .collect();
    people
        .rows
        .retain(|row| !row.has_left || !active.contains(&row.addresses[0]));
    people.description = describe(&people, header, &columns, others.len());
    if !unknown.is_empty() {
        people
            .description
            .push(phrase!("; {} taken as having left", unknown_words));
    }
    Ok(people)
}

fn describe(people: &People, header: &Row, columns: &Columns, others: usize) -> Phrase {
    let mut text = phrase!(
        "{}: {}",
        name(&people.file),
        Phrase::count(people.rows.len(), "row")
    );
    if header.cells.is_empty() {
        return phrase!("{}, read as a list of addresses", text);
    }
    text.push(phrase!(
        ", addresses from {}",
        quoted(header.cell(columns.address))
    ));
    if let Some(login) = columns.login {
        text.push(phrase!(" or else {}", quoted(header.cell(login))));
    }
    let left = people.rows.iter().filter(|row| row.has_left).count();
    text.push(columns.status.map_or(", no status".into(), |status| {
        phrase!(
            ", status from {} ({} left)",
            quoted(header.cell(status)),
            left
        )
    }));
    if others > 0 {
        text.push(phrase!(
            "; skipped {} for groups, devices or examples",
            Phrase::count(others, "row")
        ));
    }
    text
}

/// Finds the header and the columns. A file without a header must be a bare list.
fn layout(file: &TableFile, hints: &Hints<'_>) -> Result<(Table, Columns), Diagnostic> {
    let address_columns = |row: &Row| match hints.column {
        Some(given) => headers::named(row, given),
        None => Some(headers::columns(row, EMAIL))
            .filter(|found| !found.is_empty())
            .unwrap_or_else(|| headers::columns(row, LOGIN)),
    };
    // A row of Google Groups has the status "member", which is also a header.
    let is_header = |row: &Row| {
        !address_columns(row).is_empty() && !row.cells.iter().any(|cell| is_address(cell))
    };
    let Some(table) = file.table(is_header)? else {
        let rows = file.lines();
        let first = rows.first().map_or("", |row| row.cell(0));
        if hints.column.is_none()
            && hints.status_column.is_none_or(|given| given == "none")
            && (rows.is_empty() || who(first).is_some())
        {
            return Ok((
                Table {
                    header: Row::default(),
                    rows,
                },
                Columns::default(),
            ));
        }
        let wanted = hints
            .column
            .map_or("of addresses that ddroles knows".into(), quoted);
        return Err(Diagnostic::new(
            phrase!(
                "{} has no column {}; it starts with {}",
                name(&file.name),
                wanted,
                quoted(crate::text::shorten(first, 200))
            ),
            "name the column with --column HEADER; a table needs a header row, and a bare list one address on each line",
        ));
    };
    let header = &table.header;
    let only = |found: Vec<usize>, what: &'static str, flag: &'static str| match found[..] {
        [] | [_] => Ok(found.first().copied()),
        _ => Err(file.error(
            header.line,
            phrase!(
                "{} could each be the {}",
                Phrase::listing(found.iter().map(|&column| quoted(header.cell(column)))),
                what
            ),
            phrase!("choose one with {} HEADER", flag),
        )),
    };
    let address = only(address_columns(header), "address", "--column")?.unwrap_or_default();
    let login = match headers::columns(header, LOGIN)[..] {
        [login] if login != address && hints.column.is_none() => Some(login),
        _ => None,
    };
    let status = match hints.status_column {
        Some("none") => None,
        Some(given) => Some(
            only(headers::named(header, given), "status", "--status-column")?.ok_or_else(|| {
                file.error(
                    header.line,
                    phrase!("no column is called {}", quoted(given)),
                    phrase!(
                        "give --status-column one of {}, or `none`",
                        Phrase::some_of(header.cells.iter().map(quoted), 30)
                    ),
                )
            })?,
        ),
        None => only(
            headers::columns(header, STATUS),
            "status",
            "--status-column",
        )?,
    };
    if status.is_none() && hints.status_column.is_none() {
        if let Some(column) = (0..header.cells.len()).find(|&column| may_be_status(&table, column))
        {
            return Err(file.error(
                header.line,
                phrase!(
                    "the column {} may say who has left",
                    quoted(header.cell(column))
                ),
                "name it with --status-column HEADER, or give --status-column none",
            ));
        }
        if !hints.active.is_empty() {
            return Err(file.error(
                header.line,
                "--active is given, but no column is known to be the status",
                "name it with --status-column HEADER",
            ));
        }
    }
    Ok((
        table,
        Columns {
            address,
            login,
            status,
        },
    ))
}

fn may_be_status(table: &Table, column: usize) -> bool {
    let header = table.header.cell(column);
    let mut cells = table
        .rows
        .iter()
        .map(|row| row.cell(column))
        .filter(|cell| !cell.is_empty())
        .peekable();
    let is_suggestive = ["status", "terminat", "enddate", "lastday"]
        .iter()
        .any(|word| simplified(header).contains(word));
    !headers::is_one_of(header, OTHER_STATUS)
        && cells.peek().is_some()
        && (is_suggestive || cells.any(|cell| statuses::is_active(cell) == Some(false)))
}

fn is_active(status: &str, header: &str, hints: &Hints<'_>) -> Option<bool> {
    if hints
        .active
        .iter()
        .any(|active| fold(active.trim()) == fold(status))
    {
        return Some(true);
    }
    // Under an unknown header, `true` could mean either.
    let boolean = statuses::boolean(status).filter(|_| headers::is_one_of(header, STATUS));
    boolean
        .map(|is_true| is_true != headers::is_one_of(header, NEGATIVE))
        .or_else(|| statuses::is_active(status))
}

fn is_person(row: &Row, types: &[usize], columns: &Columns) -> bool {
    let is_other = |&column: &usize| {
        let cell = row.cell(column);
        let kind = simplified(cell.rsplit('.').next().unwrap_or(cell));
        statuses::boolean(cell) == Some(false)
            || ["group", "device", "serviceprincipal", "customer"].contains(&kind.as_str())
    };
    !types.iter().any(is_other)
        && ![0, columns.address]
            .iter()
            .any(|&column| row.cell(column).starts_with("Example:"))
}

/// Returns whom a cell names, if it is an address or a service account.
fn who(cell: &str) -> Option<Who> {
    parse_who(cell, false).ok().filter(|who| {
        who.is_well_formed()
            && !matches!(who, Who::Group(_))
            && cell.matches([',', ';', '\t']).count() <= usize::from(cell.ends_with('>'))
    })
}

/// Entra writes the guest `ana@vendor.example` as `ana_vendor.example#EXT#@tenant`.
fn without_guest_suffix(cell: &str) -> String {
    let guest = cell
        .find("#EXT#")
        .or_else(|| cell.find("#ext#"))
        .and_then(|end| cell[..end].rsplit_once('_'));
    guest.map_or_else(
        || cell.to_owned(),
        |(local, domain)| format!("{local}@{domain}"),
    )
}

/// Returns `None` if the row's address is empty.
fn person(file: &TableFile, row: &Row, columns: &Columns) -> Result<Option<Person>, Diagnostic> {
    let mut cells = Vec::new();
    for column in [columns.address].into_iter().chain(columns.login) {
        cells.push(without_guest_suffix(file.trusted(row, column)?));
    }
    let filled = cells
        .iter()
        .find(|cell| !cell.is_empty() && *cell != "#N/A");
    let Some(written) = filled.or(cells.iter().find(|cell| !cell.is_empty())) else {
        return Ok(None);
    };
    if who(written).is_none() {
        return Err(file.error(
            row.line,
            phrase!(
                "{} is not an address",
                quoted(crate::text::shorten(written, 200))
            ),
            "correct or delete the row, or name another column with --column HEADER",
        ));
    }
    let addresses = cells
        .iter()
        .filter_map(|cell| who(cell))
        .map(|who| who.to_string());
    Ok(Some(Person {
        line: row.line,
        written: written.clone(),
        addresses: addresses.collect(),
        has_left: false,
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Returns the addresses, with a `-` before those who have left, or else the errors.
    fn summary(bytes: &[u8], hints: &Hints<'_>) -> String {
        let people = TableFile::decode("t.csv".into(), bytes)
            .map_err(|error| vec![error])
            .and_then(|file| read(&file, hints));
        match people {
            Ok(people) => Vec::from_iter(people.rows.iter().map(|row| {
                format!(
                    "{}{}",
                    if row.has_left { "-" } else { "" },
                    row.addresses[0]
                )
            }))
            .join(" "),
            Err(errors) => errors
                .iter()
                .map(|error| format!("{} / {}", error.message, error.help))
                .collect(),
        }
    }

    #[test]
    fn each_known_export_is_read_however_it_is_saved() {
        for table in [
            "User,Login,Status\nAna,a@x.io,LOCKED_OUT\nBo,b@x.io,DEPROVISIONED\n",
            "userPrincipalName,displayName,mail,accountEnabled\na_x.io#EXT#@t.example,Ana,,True\nbo@t.example,Bo,b@x.io,False\n",
            "Recovery Email,Email Address [Required],Status [READ ONLY],New Status [UPLOAD ONLY]\nr@x.io,a@x.io,Active,\nr@x.io,b@x.io,Suspended,\n",
            "Members for group all\nEmail address,Nickname,Group status,Email status\na@x.io,\"two\nlines\",member,bouncing\n,,,\nb@x.io,Bo,banned,\n",
            "version:v1.0\nUser name [userPrincipalName] Required,Suspended\nExample: c@x.io,\nA@x.io ,FALSCH\nb@x.io,WAHR",
            "Email,Status\na@x.io,Terminated\na@x.io,On leave\n\nb@x.io,Inactive\n",
        ] {
            let utf16 = |text: String| {
                format!("\u{feff}{text}")
                    .encode_utf16()
                    .flat_map(u16::to_le_bytes)
                    .collect()
            };
            for bytes in [
                table.into(),
                format!("\u{feff}{}", table.replace('\n', "\r\n")).into_bytes(),
                format!("sep=;\r{}", table.replace(',', ";").replace('\n', "\r")).into_bytes(),
                utf16(table.replace(',', "\t")),
            ] {
                assert_eq!(
                    summary(&bytes, &Hints::default()),
                    "a@x.io -b@x.io",
                    "{table}"
                );
            }
        }
        for table in [
            &b"Group Email [Required],Member Email,Member Role,Member Type\ng@x.io,a@x.io,OWNER,USER\ng@x.io,sub@x.io,MEMBER,GROUP\n"[..],
            b"displayName,objectType,mail,userPrincipalName,isUser\nJos\xe9,user,#N/A,a@x.io,True\nLaptop,device,,,False\n",
            b"# vendors\nLima, Ana <a@x.io>\n\n",
        ] {
            assert_eq!(summary(table, &Hints::default()), "a@x.io");
        }
    }

    #[test]
    fn a_doubt_names_its_cause() {
        for (table, says) in [
            (&b"Email,Work Email\na@x.io,b@x.io"[..], "--column"),
            (b"Courriel\na@x.io", "--column"),
            (b"a@x.io,b@x.io", "--column"),
            (
                b"Login,Status\nana,ACTIVE",
                "row 2: \"ana\" is not an address",
            ),
            (b"Email,State\na@x.io,Terminated", "--status-column"),
            (
                b"Email,Status,Active\na@x.io,active,true",
                "--status-column",
            ),
            (
                b"Email,Status\n\na@x.io,Gone",
                "row 3: ddroles does not know",
            ),
            (b"Email,Status\na@x.io", "--active"),
            (
                b"Email,Name\na@x.io,\"Ana\nb@x.io,Bo\n",
                "quote is not closed",
            ),
            (b"Name,Email\nLima, Ana,a@x.io", "3 cells"),
            (b"Email\njos\xe9@x.io", "legacy code page"),
            (b"PK\x03\x04", "workbook"),
            (b"Email,Status\n", "lists nobody"),
        ] {
            let said = summary(table, &Hints::default());
            assert!(said.contains(says), "{said}");
        }
        assert!(summary(&vec![b'a'; 17 << 20], &Hints::default()).contains("16 MiB"));
    }

    #[test]
    fn the_flags_settle_a_doubt() {
        let hints = Hints {
            column: Some("courriel"),
            status_column: Some("Etat"),
            active: &["ici".to_owned()],
        };
        assert_eq!(
            summary(
                b"Courriel;Etat\na@x.io;Ici\nb@x.io;parti\nc@x.io;active",
                &hints
            ),
            "a@x.io -b@x.io c@x.io"
        );
        assert!(summary(b"Courriel;Etat\na@x.io;Actve", &hints).contains("misspelt"));
    }
}
