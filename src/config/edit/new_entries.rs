//! Adds new entries to the files, and chooses which file each one goes in.

use super::index::KeyValue;
use super::layout::Splice;
use super::nodes::{children, is_flow};
use super::{Declined, Editor, lists};
use crate::config::Source;
use crate::config::edit::NewValue;
use crate::config::tree::Value;
use crate::config::write::{EntryText, Head, ValueText, document, entry_list, file_name};

impl Editor<'_> {
    /// Appends entries to the longest list under `section`. In a folder with one file per entry, adds new files.
    pub fn append_entries(
        &mut self,
        section: &str,
        entries: &[impl EntryText],
    ) -> Result<(), Declined> {
        let mut lists = self.index().sections(section);
        lists.retain(|(_, section)| matches!(section.value.value, Value::List { .. }));
        let longest = lists
            .iter()
            .rev()
            .max_by_key(|(_, section)| children(&section.value).len());
        let KeyValue { key, value } = longest.ok_or(Declined::Shared)?.1.clone();
        let neighbour = &self.sources.files[value.span.file()];
        if neighbour.from_folder && lists.len() > 1 && children(&value).len() == 1 {
            entries
                .iter()
                .for_each(|entry| self.add_file(neighbour, section, entry));
            return Ok(());
        }
        let layout = self.layout(value.span);
        let block = |indent: &str| -> String {
            let lines: Vec<String> = entries
                .iter()
                .flat_map(|entry| {
                    entry
                        .block()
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
                entries.iter().map(|entry| ("", entry.flow())).collect(),
                usize::MAX,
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
                entries
                    .iter()
                    .map(EntryText::flow)
                    .collect::<Vec<_>>()
                    .join(", "),
            )],
        };
        self.push(value.span, splices);
        self.intent
            .appended
            .entry(key.span)
            .or_default()
            .extend(entries.iter().map(as_value));
        Ok(())
    }

    fn add_file(&mut self, neighbour: &Source, section: &str, entry: &impl EntryText) {
        let is_free = |name: &str| {
            let path = neighbour.beside(name, String::new()).name;
            !self
                .sources
                .files
                .iter()
                .chain(&self.new_files)
                .any(|file| file.name.eq_ignore_ascii_case(&path))
        };
        let text = document(&Head::default()) + &entry_list(section, std::slice::from_ref(entry));
        let file = neighbour.beside(&file_name(entry.name(), is_free), text);
        self.new_files.push(file);
    }
}

fn as_value(entry: &impl EntryText) -> NewValue {
    let list = |items: &[String]| NewValue::List(NewValue::texts(items));
    let value = |value: ValueText<'_>| match value {
        ValueText::Text(text) => NewValue::text(text),
        ValueText::Switch(switch) => NewValue::Bool(switch),
        ValueText::List(items) => list(items),
        ValueText::Lists(lists) => NewValue::Map(
            lists
                .iter()
                .map(|(name, items)| (name.clone(), list(items)))
                .collect(),
        ),
    };
    NewValue::Map(
        entry
            .fields()
            .into_iter()
            .filter_map(|(key, field)| Some((key.to_owned(), value(field?))))
            .collect(),
    )
}
