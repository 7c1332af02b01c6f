//! Edits one item of a list, or the list of a group.

use super::editor::{Declined, Editor};
use super::index::items;
use super::layout::Splice;
use super::nodes::{entries, is_flow};
use super::value::NewValue;
use super::verify::is_same;
use crate::config::tree::Value;
use crate::diagnostic::Span;
use crate::text::{composed, trim};

impl Editor<'_> {
    /// Adds values to a group.
    pub fn append_to_group(&mut self, group: &str, values: Vec<NewValue>) -> Result<(), Declined> {
        let found = self
            .index()
            .sections("groups")
            .into_iter()
            .find_map(|(_, section)| {
                let mut names = entries(&section.value)
                    .iter()
                    .filter_map(|(key, _)| key.text());
                Some((
                    section.value.span,
                    names.find(|name| composed(trim(name)) == group)?.to_owned(),
                ))
            });
        let (owner, key) = found.ok_or(Declined::Shared)?;
        self.append(owner, &key, values)
    }

    /// Sets keys on a list item. An item that is plain text becomes a map, with that text under `first_key`.
    pub fn set_on_item(
        &mut self,
        at: Span,
        first_key: &str,
        keys: Vec<(&str, NewValue)>,
    ) -> Result<(), Declined> {
        if keys.is_empty() || self.index().maps.contains_key(&at) {
            for (key, value) in keys {
                if !self
                    .index()
                    .find(at, key)?
                    .1
                    .is_some_and(|old| is_same(&old.value, &value))
                {
                    self.set(at, key, value)?;
                }
            }
            return Ok(());
        }
        let list = self.index().lists.get(&at).ok_or(Declined::Shared)?.clone();
        let item = items(&list.value)
            .iter()
            .find(|item| item.span == at && !item.is_aliased)
            .ok_or(Declined::Shared)?;
        let first = (
            first_key,
            NewValue::text(item.text().ok_or(Declined::Shared)?),
        );
        let new = NewValue::Map(
            [first]
                .into_iter()
                .chain(keys)
                .map(|(key, value)| (key.to_owned(), value))
                .collect(),
        );
        let (style, layout) = (self.style(&list.key, item), self.layout(at));
        let has_block_maps = !is_flow(&list.value)
            && items(&list.value)
                .iter()
                .any(|item| matches!(item.value, Value::Map { flow: false, .. }));
        let text = if has_block_maps {
            new.block(style).replace(
                '\n',
                &format!("\n{}", " ".repeat(layout.dash_prefix(at.start()).len())),
            )
        } else {
            new.flow(style)
        };
        self.push(at, [Splice::replace(at, text)]);
        self.intent.replaced_items.insert(at, new);
        Ok(())
    }
}
