//! Finds a place in the files for roles that none of them lists.

use super::layout::Splice;
use super::{Editor, Entry, Shared, children, is_flow, lists};
use crate::config::Source;
use crate::config::tree::Value;
use crate::config::write::{Head, RoleText, document, file_name};

impl Editor<'_> {
    /// To the longest list of roles or, in a folder with a file for each role, as new files.
    pub fn append_roles(&mut self, roles: &[RoleText]) -> Result<(), Shared> {
        let lists = self
            .role_lists
            .iter()
            .filter(|entry| matches!(entry.value.value, Value::List { .. }));
        let Entry { key, value } = lists
            .rev()
            .max_by_key(|entry| children(&entry.value).len())
            .ok_or(Shared)?
            .clone();
        let neighbour = &self.sources.files[value.span.file()];
        if neighbour.from_folder && self.role_lists.len() > 1 && children(&value).len() == 1 {
            roles.iter().for_each(|role| self.add_file(neighbour, role));
            return Ok(());
        }
        let layout = self.layout(value.span);
        let block = |indent: &str| -> String {
            let lines: Vec<String> = roles
                .iter()
                .flat_map(|role| {
                    role.block()
                        .lines()
                        .map(|line| format!("{indent}{line}"))
                        .collect::<Vec<_>>()
                })
                .collect();
            lines.join("\n")
        };
        let splices = match children(&value).last() {
            Some(last) if !is_flow(&value) => {
                let dash = layout.dash_prefix(last.span.start());
                vec![layout.lines_after(
                    last.span.end(),
                    &block(dash.trim_end().trim_end_matches('-')),
                )]
            }
            Some(_) => lists::insert(
                layout,
                &value,
                roles.iter().map(|role| ("", role.flow())).collect(),
            ),
            None if layout.starts_line(key.span.start())
                && !layout.0[key.span.start()..].starts_with('"') =>
            {
                let indent = layout.indent_to(key.span.start()) + "  ";
                vec![
                    Splice {
                        range: key.span.end()..value.span.end(),
                        text: ":".to_owned(),
                    },
                    layout.lines_after(value.span.end(), &block(&indent)),
                ]
            }
            None => vec![Splice::after(
                value.span.start() + 1,
                roles
                    .iter()
                    .map(RoleText::flow)
                    .collect::<Vec<_>>()
                    .join(", "),
            )],
        };
        self.push(value.span, splices);
        Ok(())
    }

    fn add_file(&mut self, neighbour: &Source, role: &RoleText) {
        let is_free = |name: &str| {
            let path = neighbour.beside(name, String::new()).name;
            !self
                .sources
                .files
                .iter()
                .chain(&self.new_files)
                .any(|file| file.name.eq_ignore_ascii_case(&path))
        };
        self.new_files.push(neighbour.beside(
            &file_name(&role.name, is_free),
            document(&Head::default(), Some(std::slice::from_ref(role))),
        ));
    }
}
