//! Reads back the table that `access --with decision` writes.

use std::collections::HashSet;
use std::path::Path;

use super::cells::{Row, TableFile};
use super::headers;
use crate::diagnostic::Diagnostic;
use crate::text::{Phrase, fold, name, phrase, quoted};

/// A row whose decision is `remove`.
pub struct Removal {
    pub line: usize,
    pub member: String,
    pub role: String,
}

pub struct Decisions {
    pub file: String,
    pub removals: Vec<Removal>,
    /// Counts the rows of each decision.
    pub description: Phrase,
}

/// Reads the decisions. `member_column` replaces the header `member`.
pub fn decisions(path: &Path, member_column: Option<&str>) -> Result<Decisions, Vec<Diagnostic>> {
    let file = TableFile::read(path).map_err(|error| vec![error])?;
    let columns = |row: &Row| {
        let found = [member_column.unwrap_or("member"), "role", "decision"]
            .map(|header| headers::named(row, header));
        found
            .iter()
            .all(|columns| columns.len() == 1)
            .then(|| found.map(|columns| columns[0]))
    };
    let table = file
        .table(|row| columns(row).is_some())
        .map_err(|error| vec![error])?;
    let Some(([member, role, decision], table)) =
        table.and_then(|table| Some((columns(&table.header)?, table)))
    else {
        return Err(vec![Diagnostic::new(
            phrase!(
                "{} needs one column each called member, role and decision",
                name(&file.name)
            ),
            "start from `ddroles access --with decision`, or name the members' column with --column",
        )]);
    };
    let (mut removals, mut errors, mut kept, mut blank) = (Vec::new(), Vec::new(), Vec::new(), 0);
    let pair = |row: &Row| {
        (
            without_guard(row.cell(member)),
            without_guard(row.cell(role)),
        )
    };
    for row in &table.rows {
        match &*fold(row.cell(decision)) {
            "" => blank += 1,
            "keep" => kept.push(pair(row)),
            "remove" if row.cell(role).is_empty() => errors.push(file.error(
                row.line,
                phrase!("{} has no role to remove", name(row.cell(member))),
                "clear the decision; `ddroles offboard` ends an account",
            )),
            "remove" => {
                errors.extend(
                    [member, role]
                        .into_iter()
                        .filter_map(|column| file.trusted(row, column).err()),
                );
                let (member, role) = pair(row);
                removals.push(Removal {
                    line: row.line,
                    member,
                    role,
                });
            }
            _ => errors.push(file.error(
                row.line,
                phrase!("{} is not a decision", quoted(row.cell(decision))),
                "write keep or remove, or leave the cell empty",
            )),
        }
    }
    let description = phrase!(
        "{}: {} to remove, {} to keep, {} blank",
        name(&file.name),
        removals.len(),
        kept.len(),
        blank
    );
    let kept: HashSet<(String, String)> = kept.into_iter().collect();
    for removal in removals
        .iter()
        .filter(|removal| kept.contains(&(removal.member.clone(), removal.role.clone())))
    {
        errors.push(file.error(
            removal.line,
            phrase!(
                "another row says that {} keeps {}",
                name(&removal.member),
                quoted(&removal.role)
            ),
            "make the two rows agree",
        ));
    }
    if errors.is_empty() {
        Ok(Decisions {
            file: file.name,
            removals,
            description,
        })
    } else {
        Err(errors)
    }
}

/// Removes the apostrophe that `access` puts before text that a spreadsheet would run as a formula.
fn without_guard(cell: &str) -> String {
    let is_formula = |rest: &&str| {
        rest.trim_start_matches([' ', '"'])
            .starts_with(crate::text::FORMULA_STARTERS)
    };
    Vec::from_iter(
        cell.split(';')
            .map(|part| part.strip_prefix('\'').filter(is_formula).unwrap_or(part)),
    )
    .join(";")
}
