//! Accessors for YAML nodes that all the edits share.

use crate::config::tree::{Node, Value};

pub fn children(node: &Node) -> Vec<&Node> {
    match &node.value {
        Value::List { items, .. } => items.iter().collect(),
        Value::Map { entries, .. } => entries.iter().map(|(_, value)| value).collect(),
        _ => Vec::new(),
    }
}

pub fn entries(map: &Node) -> &[(Node, Node)] {
    match &map.value {
        Value::Map { entries, .. } => entries,
        _ => &[],
    }
}

pub fn is_flow(node: &Node) -> bool {
    matches!(
        node.value,
        Value::List { flow: true, .. } | Value::Map { flow: true, .. }
    )
}
