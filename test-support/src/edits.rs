//! Makes one random edit to a line of a generated file, and says what a reader would expect of it.

use serde_json::{Value, json};

use crate::dice::Dice;
use crate::language::Case;
use crate::oracle::items;

/// How an edit reads.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reads {
    /// The person is in from now on.
    In,
    Out,
    /// The person is out once the generator's later date has come.
    OutLater,
    /// The line only moves.
    Same,
}

/// One edit to one person's line in one role or team.
#[derive(Debug, Clone)]
pub struct Edit {
    pub file: Value,
    pub person: String,
    /// "roles" or "teams".
    pub section: &'static str,
    pub position: usize,
    pub reads: Reads,
    /// The line that the edit deletes, and whether that is an exception.
    pub deleted: Option<(Value, bool)>,
}

fn who(line: &Value) -> &str {
    line.get("user")
        .unwrap_or(line)
        .as_str()
        .unwrap_or_default()
}

impl Dice {
    /// Returns a case, and an edit to it unless the chosen list has no line to edit.
    pub fn edited_case(&mut self) -> (Case, Option<Edit>) {
        let case = self.case();
        let edit = self.edit(&case.file);
        (case, edit)
    }

    fn edit(&mut self, original: &Value) -> Option<Edit> {
        let (mut file, section) = (original.clone(), self.one(&["roles", "roles", "teams"]));
        let with_members = Vec::from_iter(
            items(&file[section])
                .iter()
                .enumerate()
                .filter(|(_, entry)| entry["members"].is_array())
                .map(|(position, _)| position),
        );
        let position = *with_members.get(self.below(with_members.len().max(1)))?;
        let someone = format!(
            "{}@example.com",
            self.one(&["amelia", "bruno", "chandra", "dmitri"])
        );
        let (action, mut deleted) = (self.below(8), None);
        let key = if action >= 6 {
            "except_members"
        } else {
            "members"
        };
        let mut lines = items(&file[section][position][key]).to_vec();
        let own = Vec::from_iter((0..lines.len()).filter(|&line| {
            ["amelia@", "bruno@", "chandra@", "dmitri@"]
                .iter()
                .any(|name| who(&lines[line]).starts_with(name))
        }));
        let chosen = own.get(self.below(own.len().max(1))).copied();
        let (person, reads) = match action {
            0 | 6 => {
                lines.push(json!(someone));
                (someone, if action == 0 { Reads::In } else { Reads::Out })
            }
            1 => {
                // A line in a group that only this list uses.
                file["groups"]["added"] = json!([someone]);
                lines.push(json!("group:added"));
                (someone, Reads::In)
            }
            2 | 3 | 7 => {
                let line = lines.remove(chosen?);
                let person = who(&line).to_owned();
                deleted = Some((line, action == 7));
                (person, if action == 7 { Reads::In } else { Reads::Out })
            }
            4 => {
                let line = std::mem::replace(&mut lines[chosen?], json!("group:moved"));
                let person = who(&line).to_owned();
                file["groups"]["moved"] = json!([line]);
                (person, Reads::Same)
            }
            _ => {
                let line = &mut lines[chosen?];
                let (person, is_past) = (line.as_str()?.to_owned(), self.chance(50));
                *line = json!({"user": person, "until": if is_past { "2020-01-01" } else { "2099-01-01" }});
                (person, if is_past { Reads::Out } else { Reads::OutLater })
            }
        };
        file[section][position][key] = lines.into();
        Some(Edit {
            file,
            person,
            section,
            position,
            reads,
            deleted,
        })
    }
}
