//! Knows what the columns of staff lists are called.

use super::cells::Row;

pub const EMAIL: &[&str] = &[
    "email",
    "emailaddress",
    "mail",
    "primaryemail",
    "workemail",
    "workemailaddress",
    "businessemail",
    "companyemail",
    "employeeemail",
    "useremail",
    "memberemail",
    "member",
    "emailadresse",
];
pub const LOGIN: &[&str] = &["login", "userprincipalname", "upn", "username"];
pub const STATUS: &[&str] = &[
    "status",
    "accountstatus",
    "userstatus",
    "employmentstatus",
    "employeestatus",
    "workerstatus",
    "groupstatus",
    "accountenabled",
    "enabled",
    "active",
    "isactive",
    "suspended",
    "disabled",
    "inactive",
    "terminated",
    "deactivated",
];
/// In these columns, `true` means that the person has left.
pub const NEGATIVE: &[&str] = &[
    "suspended",
    "disabled",
    "inactive",
    "terminated",
    "deactivated",
];
/// These have "status" in their name, and say nothing about who has left.
pub const OTHER_STATUS: &[&str] = &["newstatus", "emailstatus", "maritalstatus"];
/// These say whether a row is a person, a group or a device.
pub const ROW_TYPE: &[&str] = &["objecttype", "membertype", "isuser"];

/// Returns the letters and digits of `text`, in lower case.
pub fn simplified(text: &str) -> String {
    text.chars()
        .filter(|c| c.is_alphanumeric())
        .flat_map(char::to_lowercase)
        .collect()
}

/// True if the header is one of `names`. `Status [READ ONLY]` and `User name [userPrincipalName]` have two names each.
pub fn is_one_of(header: &str, names: &[&str]) -> bool {
    header
        .split(['[', ']'])
        .take(2)
        .any(|part| names.contains(&simplified(part).as_str()))
}

/// Returns the columns whose header is one of `names`.
pub fn columns(header: &Row, names: &[&str]) -> Vec<usize> {
    (0..header.cells.len())
        .filter(|&column| is_one_of(header.cell(column), names))
        .collect()
}

/// Returns the columns that a flag names. An exact match wins over a simplified one.
pub fn named(header: &Row, given: &str) -> Vec<usize> {
    let exact =
        Vec::from_iter((0..header.cells.len()).filter(|&column| header.cell(column) == given));
    let simple = simplified(given);
    if exact.is_empty() && !simple.is_empty() {
        columns(header, &[&simple])
    } else {
        exact
    }
}
