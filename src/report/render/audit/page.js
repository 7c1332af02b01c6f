"use strict";

// Only one page of people is in the document, with only their roles, so a large org stays quick.
const PAGE_SIZE = 50;
const DAY = 24 * 60 * 60 * 1000;

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("source").textContent).data;

// `append` makes text of every string, so no name can become markup.
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

for (const role of data.roles) {
  const permissions = role.permissions.map((position) => data.permissions[position]);
  role.isPrivileged = permissions.some((permission) => permission.mark === "privileged");
  role.words = [role.name, ...role.saml, ...permissions.map((permission) => permission.name)].join("\n").toLowerCase();
}
for (const person of data.people) {
  person.words = [person.label, person.name, ...person.teams].join("\n").toLowerCase();
}

const canLogIn = (person) => !person.service && person.status !== "disabled";
const isInactive = (person) =>
  canLogIn(person) && person.login !== null && Date.parse(data.asOf) - Date.parse(person.login) > data.inactiveDays * DAY;
const lastLogin = (person) => person.login?.slice(0, 10) ?? (person.service ? "" : "none on record");
const standing = (person) => (person.service ? `${person.status} service account` : person.status);

const filters = [
  { id: "privileged", label: "Privileged", passes: (person) => person.roles.some((role) => data.roles[role].isPrivileged) },
  { id: "inactive", label: `Inactive for ${data.inactiveDays} days`, passes: isInactive },
  { id: "unrecorded", label: "No login on record", passes: (person) => canLogIn(person) && person.login === null },
  { id: "disabled", label: "Disabled", passes: (person) => person.status === "disabled" },
  { id: "service", label: "Service accounts", passes: (person) => person.service },
];

if (data.people.some((person) => person.origins)) {
  filters.push({ id: "unexplained", label: "A role that no file gives", passes: (person) => person.origins.some((origin) => origin.isUnexplained) });
}

// The labels of the accounts behind the finding that is open, if it has any.
let concerned = null;
let matching = [];
let page = 0;

function applyFilters() {
  const sought = byId("search").value.trim().toLowerCase();
  const roleFits = data.roles.map((role) => role.words.includes(sought));
  const ticked = filters.filter((filter) => byId(filter.id).checked);
  const fits = (person) => person.words.includes(sought) || person.roles.some((role) => roleFits[role]);
  matching = data.people.filter((person) => fits(person) && (concerned?.has(person.label) ?? true) && ticked.every((filter) => filter.passes(person)));
  showPage(0);
}

// A check's messages are put into the document only once it is opened, since a large org may have thousands.
function findingsOf(check) {
  const title = element("strong", {}, `${check.title} (${check.messages.length})`);
  const summary = element("summary", {}, title, element("span", { className: "faint" }, ` ${check.messages[0]}`));
  const details = element("details", { id: check.code, name: "check" }, summary);
  details.ontoggle = () => {
    const messages = check.messages.map((message) => element("li", {}, message));
    const advice = `To do: ${check.advice}` + (check.members.length ? " The table now shows only these accounts." : "");
    if (details.children.length === 1) details.append(element("ul", {}, ...messages), element("p", {}, advice));
    const opened = data.checks.find((other) => byId(other.code).open);
    concerned = opened?.members.length ? new Set(opened.members) : null;
    applyFilters();
  };
  return details;
}

function showPage(number) {
  const lastPage = Math.max(0, Math.ceil(matching.length / PAGE_SIZE) - 1);
  page = Math.min(Math.max(number, 0), lastPage);
  const first = page * PAGE_SIZE;
  const people = matching.slice(first, first + PAGE_SIZE);
  const columns = [...new Set(people.flatMap((person) => person.roles))];
  columns.sort((a, b) => data.roles[b].isPrivileged - data.roles[a].isPrivileged || a - b);

  const headings = ["Account", "Status", "Last login"].map((text) => element("th", { scope: "col" }, text));
  byId("head").replaceChildren(element("tr", {}, ...headings, ...columns.map(roleHeading)));
  byId("rows").replaceChildren(...people.map((person) => row(person, columns)));
  byId("count").textContent = people.length
    ? `${first + 1} to ${first + people.length} of ${matching.length} accounts, with the roles that they have`
    : "No account matches";
  byId("previous").disabled = page === 0;
  byId("next").disabled = page === lastPage;
  document.querySelector("main").scrollTo(0, 0);
}

function roleHeading(position) {
  const role = data.roles[position];
  const name = element("span", { className: role.isPrivileged ? "alarm" : "" }, role.name);
  return element("th", { scope: "col", className: "role", title: role.name }, name);
}

function row(person, columns) {
  const mark = (position) => {
    const role = data.roles[position];
    if (!person.roles.includes(position)) return element("td", { className: "role" });
    const className = role.isPrivileged ? "role alarm" : "role";
    return element("td", { className, title: role.name }, role.isPrivileged ? "◆" : "●");
  };
  return element(
    "tr",
    { onclick: () => showDetails(person) },
    element("th", { scope: "row" }, element("button", { type: "button" }, person.label)),
    element("td", { className: person.status === "disabled" ? "alarm" : "" }, standing(person)),
    element("td", { className: isInactive(person) ? "alarm" : "faint" }, lastLogin(person)),
    ...columns.map(mark),
  );
}

function describeRole(role) {
  const asides = role.saml.map((attribute) => `mapped from ${attribute}`);
  if (role.query !== null) asides.unshift(`logs restricted to ${role.query}`);
  return asides.length ? `${role.name} (${asides.join("; ")})` : role.name;
}

function describeLogs(person) {
  if (!person.escapes.length) return person.logs ?? "log restrictions were not read";
  return `all logs, despite a restricted role, through ${person.escapes.map((position) => data.roles[position].name).join(", ")}`;
}

// What the files say of each role and team, and the keys, as far as they were read.
function additions(person) {
  const origin = ({ place, words, isUnexplained }) =>
    element("tr", {}, element("td", {}, place), element("td", { className: isUnexplained ? "alarm" : "" }, words));
  const key = (words) => element("tr", {}, element("td", {}, words));
  const sections = [["In the files", (person.origins ?? []).map(origin)], ["Keys", person.keys.map(key)]];
  return sections.filter(([, lines]) => lines.length).flatMap(([title, lines]) => [element("h3", {}, title), element("table", {}, ...lines)]);
}

function showDetails(person) {
  const roles = person.roles.map((position) => data.roles[position]);
  const facts = [
    ["Name", person.name],
    ["Status", standing(person) + (person.status === "disabled" ? ": it has no access until it is enabled" : "")],
    ["Last login", lastLogin(person)],
    ["Roles", roles.map(describeRole).join(", ") || "none"],
    ["Teams", data.hasTeams ? person.teams.join(", ") || "none" : "not read"],
    ["Reads", describeLogs(person)],
  ];
  const terms = facts.filter(([, value]) => value).flatMap(([term, value]) => [element("dt", {}, term), element("dd", {}, value)]);
  byId("person").textContent = person.label;
  byId("holdings").replaceChildren(element("dl", {}, ...terms), ...additions(person), ...permissionTables(roles));
  byId("details").showModal();
  byId("holdings").scrollTo(0, 0);
}

// The privileged and the sensitive permissions, then the others by their groups, each with the roles that give it.
function permissionTables(roles) {
  const marked = { privileged: [], sensitive: [] };
  const groups = new Map();
  data.permissions.forEach((permission, position) => {
    const through = roles.filter((role) => role.permissions.includes(position)).map((role) => role.name);
    if (!through.length) return;
    const group = permission.group || "Other";
    if (!groups.has(group)) groups.set(group, []);
    const line = element("tr", {}, element("td", {}, permission.name), element("td", { className: "faint" }, `through ${through.join(", ")}`));
    (marked[permission.mark] ?? groups.get(group)).push(line);
  });
  const sections = [["Privileged", marked.privileged], ["Sensitive", marked.sensitive], ...[...groups].sort(([a], [b]) => a.localeCompare(b))];
  return sections
    .filter(([, lines]) => lines.length)
    .flatMap(([title, lines]) => [element("h3", { className: lines === marked.privileged ? "alarm" : "" }, title), element("table", {}, ...lines)]);
}

function onKey(event) {
  if (byId("details").open || event.ctrlKey || event.metaKey || event.altKey) return;
  const current = event.target.closest("#rows tr");
  const neighbour = { ArrowDown: current?.nextElementSibling, ArrowUp: current?.previousElementSibling }[event.key];
  const target = event.key === "/" && event.target !== byId("search") ? byId("search") : neighbour?.querySelector("button");
  if (!target) return;
  event.preventDefault();
  target.focus();
}

function turnPage(by) {
  showPage(page + by);
  // A button that has just been disabled would lose the keyboard's place.
  if (byId(by > 0 ? "next" : "previous").disabled) byId(by > 0 ? "previous" : "next").focus();
}

document.title = byId("title").textContent = `Access in ${data.org}`;
byId("origin").textContent =
  `As of ${data.asOf.slice(0, 16).replace("T", " ")} UTC (${data.source}). ` +
  (data.isPartial ? "This is only the part of the org that was asked about. " : "") +
  "Choose an account to see its permissions.";
const limits = (data.checks.length ? "" : "No findings. ") + (data.notChecked.length ? `Not checked: ${data.notChecked.join("; ")}.` : "");
byId("findings").append(...data.checks.map(findingsOf), element("p", { className: "faint" }, limits));
for (const filter of filters) {
  const box = element("input", { type: "checkbox", id: filter.id, onchange: applyFilters });
  byId("filters").append(element("label", {}, box, ` ${filter.label} (${data.people.filter(filter.passes).length})`));
}
byId("inactive").checked = data.startsInactive;
byId("search").oninput = applyFilters;
byId("previous").onclick = () => turnPage(-1);
byId("next").onclick = () => turnPage(1);
document.onkeydown = onKey;
applyFilters();
