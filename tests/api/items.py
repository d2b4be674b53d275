"""Lists a crate's public items from rustdoc's JSON, and holds them against a kept list.

Usage: items.py KEPT_LIST JSON check|add

Each fact that a user's program can rely on is one line, so that adding to the API never changes a line.
The exceptions are additions that break programs: an exhaustive enum, a struct that can be built from its
fields and a trait's required items are each a single line. The kept list joins a type's traits, for brevity.
"""

import json
import pathlib
import sys

kept_path, json_path, action = pathlib.Path(sys.argv[1]), sys.argv[2], sys.argv[3]
crate = json.load(open(json_path))
# Programs cannot rely on `Drop`, and cannot name the others on stable Rust.
IGNORED_TRAITS = {"Drop", "Freeze", "StructuralPartialEq", "UnsafeUnpin", "TrivialClone"}


def item(number):
    return crate["index"].get(str(number))


def only(value):
    return (value, None) if isinstance(value, str) else next(iter(value.items()))


def joined(parts, before="", after="", between=", "):
    parts = [part for part in parts if part]
    return before + between.join(parts) + after if parts else ""


def path(node):
    """A type or trait by its last name, so that moving it between private modules changes nothing."""
    known = crate["paths"].get(str(node["id"]))
    name = known["path"][-1] if known else node["path"].split("::")[-1]
    kind, given = only(node["args"]) if node.get("args") else (None, None)
    if kind == "parenthesized":
        return f"{name}({joined(map(type_text, given['inputs']))}){returning(given['output'])}"
    if kind == "angle_bracketed":
        return name + joined([*map(argument, given["args"]), *map(constraint, given["constraints"])], "<", ">")
    return name


def argument(node):
    kind, value = only(node)
    return type_text(value) if kind == "type" else value["expr"] if kind == "const" else value or "_"


def constraint(node):
    kind, value = only(node["binding"])
    return node["name"] + (f" = {type_text(value['type'])}" if kind == "equality" else f": {bounds(value)}")


def bounds(nodes):
    def bound(kind, value):
        if kind == "trait_bound":
            return "?" * (value["modifier"] == "maybe") + path(value["trait"])
        return value if kind == "outlives" else ""

    return joined((bound(*only(node)) for node in nodes), between=" + ")


def returning(node):
    return f" -> {type_text(node)}" if node else ""


def type_text(node):
    kind, value = only(node)
    return {
        "resolved_path": lambda: path(value),
        "generic": lambda: value,
        "primitive": lambda: value,
        "tuple": lambda: f"({joined(map(type_text, value))})",
        "slice": lambda: f"[{type_text(value)}]",
        "array": lambda: f"[{type_text(value['type'])}; {value['len']}]",
        "impl_trait": lambda: f"impl {bounds(value)}",
        "dyn_trait": lambda: "dyn " + joined((path(part["trait"]) for part in value["traits"]), between=" + "),
        "borrowed_ref": lambda: f"&{joined([value['lifetime']], after=' ')}{'mut ' * value['is_mutable']}{type_text(value['type'])}",
        "qualified_path": lambda: f"{type_text(value['self_type'])}::{value['name']}",
        "function_pointer": lambda: f"fn{signature(value['sig'])}",
    }[kind]()


def signature(node):
    return f"({joined(type_text(given) for _, given in node['inputs'])}){returning(node['output'])}"


def generics(node):
    """Its parameters, and then every bound on them, however that was written."""
    names, rules = [], []
    for parameter in node["params"]:
        kind, value = only(parameter["kind"])
        if kind == "type" and value["is_synthetic"]:
            continue
        names.append(parameter["name"] + (f" = {type_text(value['default'])}" if kind == "type" and value["default"] else ""))
        rules.append(joined([bounds(value.get("bounds", []))], f"{parameter['name']}: "))
    for kind, value in map(only, node["where_predicates"]):
        if kind == "bound_predicate":
            rules.append(f"{type_text(value['type'])}: {bounds(value['bounds'])}")
    return joined(names, "<", ">"), joined(sorted(rules), " where ")


def field_lines(name, owner, shape):
    """The lines for the fields of a struct or a variant."""
    kind, value = only(shape)
    numbers = value["fields"] if isinstance(value, dict) else value or []
    fields = [item(number) for number in numbers if number is not None]
    for field in fields:
        yield f"field {name}.{field['name']}: {type_text(field['inner']['struct_field'])}"
    has_private = None in numbers or isinstance(value, dict) and value["has_stripped_fields"]
    if not has_private and is_exhaustive(owner):
        yield f"{name} has only the fields ({joined(field['name'] for field in fields)})"


def is_exhaustive(node):
    return "non_exhaustive" not in json.dumps(node["attrs"])


def impl_lines(name, numbers):
    for block in (item(number)["inner"]["impl"] for number in numbers):
        trait, rules = block["trait"], generics(block["generics"])[1]
        if block["blanket_impl"] or block["is_negative"] or trait and path(trait) in IGNORED_TRAITS:
            continue
        members = [item(number) for number in block["items"]]
        if trait:
            types = [f"{member['name']} = {type_text(member['inner']['assoc_type']['type'])}" for member in members if "assoc_type" in member["inner"]]
            yield f"impl for {type_text(block['for'])}{rules} | {path(trait)}{joined(types, ' {', '}')}"
        else:
            owner = name.rpartition("::")[0] + "::" + type_text(block["for"])
            for member in members:
                yield from (line + joined([rules.strip()], ", in an impl ") for line in lines(f"{owner}::{member['name']}", member))


def lines(name, node):
    kind, value = only(node["inner"])
    if node["deprecation"]:
        return
    if kind == "module":
        for child in map(item, value["items"]):
            yield from lines(f"{name}::{child['name']}" if child["name"] else name, child)
    elif kind == "use":
        target = item(value["id"])
        if target is None:
            yield f"crate {name}::{value['name']}"
        else:
            yield from lines(name if value["is_glob"] else f"{name}::{value['name']}", target)
    elif kind == "function":
        parameters, rules = generics(value["generics"])
        yield f"{'async ' * value['header']['is_async']}{'unsafe ' * value['header']['is_unsafe']}fn {name}{parameters}{signature(value['sig'])}{rules}"
        if value["header"]["is_const"]:
            yield f"{name} is a const fn"
    elif kind in ("constant", "assoc_const", "static", "type_alias"):
        yield f"{'type' if kind == 'type_alias' else 'const'} {name}: {type_text(value['type'])}"
    elif kind == "struct":
        yield f"struct {name}{''.join(generics(value['generics']))}"
        yield from field_lines(name, node, value["kind"])
        yield from impl_lines(name, value["impls"])
    elif kind == "enum":
        yield f"enum {name}{''.join(generics(value['generics']))}"
        variants = [item(number) for number in value["variants"]]
        for variant in variants:
            shape = variant["inner"]["variant"]["kind"]
            if not variant["deprecation"]:
                yield f"variant {name}::{variant['name']}" + ("" if shape == "plain" else f", a {only(shape)[0]}")
            if shape != "plain":
                yield from field_lines(f"{name}::{variant['name']}", variant, shape)
        if is_exhaustive(node):
            yield f"{name} has only the variants {joined(variant['name'] for variant in variants)}"
        yield from impl_lines(name, value["impls"])
    elif kind == "trait":
        members = [item(number) for number in value["items"]]
        required = (member["name"] for member in members if not only(member["inner"])[1].get("has_body"))
        yield f"trait {name}{joined([bounds(value['bounds'])], ': ')} requires ({joined(required)})"
        for member in members:
            if "assoc_type" not in member["inner"]:
                yield from lines(f"{name}::{member['name']}", member)
        yield from impl_lines(name, value["implementations"])
    else:
        raise SystemExit(f"{name} is a {kind}, which this script does not know")


def load():
    for line in kept_path.read_text().splitlines() if kept_path.exists() else []:
        head, *traits = line.split(" | ")
        yield from [f"{head} | {trait}" for trait in traits] or [line]


def save(facts):
    grouped = {}
    for head, *trait in (fact.split(" | ") for fact in sorted(facts)):
        grouped.setdefault(head, []).extend(trait)
    kept_path.write_text("".join(" | ".join([head, *traits]) + "\n" for head, traits in grouped.items()))


found, kept = set(lines("pixfer", item(crate["root"]))), set(load())
if action == "add":
    save(kept | found)
    print(f"{len(found - kept)} facts were added to {kept_path.name}")
elif not kept or kept - found:
    raise SystemExit("\n  ".join(["these released items are gone, changed or deprecated:", *sorted(kept - found)]))
else:
    print(f"all {len(kept)} facts about the released API hold, and there are {len(found - kept)} new ones")
