"""Turns the rustdoc JSON of parking_lot into Rust that compiles only against a crate with its API.

Each line claims one fact about the crate `pl`, so an error quotes what is missing. `api` is its
lock_api. An item of a kind that is not handled here raises an error, rather than pass unchecked.
"""

# Stable Rust cannot name these.
UNSTABLE_TRAITS = {"Freeze", "StructuralPartialEq", "TrivialClone", "UnsafeUnpin"}

# It comes from parking_lot_core, where its result's type has no public name.
CHECK_DEADLOCK = (
    "fn f() -> Vec<(std::thread::ThreadId, backtrace::Backtrace)> { "
    "let groups: Vec<Vec<_>> = pl::deadlock::check_deadlock(); "
    "let _: &(dyn Send + Sync) = &groups; "
    "groups[0].iter().map(|it| (it.thread_id(), it.backtrace().clone())).collect() }"
)


def only(tagged):
    """The tag and content of one of rustdoc's enums."""
    return (tagged, None) if isinstance(tagged, str) else next(iter(tagged.items()))


def angled(parts):
    return f"<{', '.join(parts)}>" if parts else ""


def statements(claims):
    return [f"const _: () = {{ {it} }};" for it in claims]


def layout(type_):
    """What holds for each of parking_lot's own types, and what abi_stable needs of them."""
    yield f'assert!(size_of::<{type_}>() <= size_of::<usize>(), "larger than a word");'
    yield f'assert!(align_of::<{type_}>() <= align_of::<usize>(), "aligned beyond a word");'
    yield f'assert!(!std::mem::needs_drop::<{type_}>(), "has a destructor");'


class Claims:
    """`lines` claim the API, and `names` only that its names exist. `layouts` claim the rest."""

    def __init__(self, doc):
        self.index, self.paths = doc["index"], doc["paths"]
        self.this, self.names, self.layouts = None, [], []
        self.lines = statements(self.module(doc["root"], "pl"))

    def item(self, number):
        return self.index[str(number)]

    def name(self, number):
        crate, *modules, name = self.paths[str(number)]["path"]
        if crate in ("core", "alloc", "std"):
            return f"std::{modules[0]}::{name}"
        return {"parking_lot": "pl", "lock_api": "api"}[crate] + f"::{name}"

    def path(self, path):
        kind, args = only(path["args"] or "none")
        text = self.name(path["id"])
        if kind == "parenthesized":
            inputs = ", ".join(map(self.type, args["inputs"]))
            return f"{text}({inputs}){self.output(args)}"
        return text + angled([self.argument(it) for it in args["args"]] if args else [])

    def argument(self, argument):
        kind, it = only(argument)
        return {"type": self.type, "lifetime": str, "const": lambda it: it["expr"]}[kind](it)

    def output(self, signature):
        return f" -> {self.type(signature['output'])}" if signature["output"] else ""

    def type(self, type_):
        kind, it = only(type_)
        if kind == "resolved_path":
            return self.path(it)
        if kind in ("generic", "primitive"):
            return self.this if it == "Self" else it
        if kind == "borrowed_ref":
            return f"&{it['lifetime'] or ''} {'mut ' * it['is_mutable']}{self.type(it['type'])}"
        if kind == "qualified_path":
            return f"<{self.type(it['self_type'])} as {self.path(it['trait'])}>::{it['name']}"
        raise NotImplementedError(type_)

    def bounds(self, bounds):
        bounds = [it["trait_bound"] for it in bounds]
        return " + ".join("?" * (it["modifier"] == "maybe") + self.path(it["trait"]) for it in bounds)

    def parameters(self, generics, extra_bound=""):
        declared = []
        for parameter in generics["params"]:
            name, (kind, it) = parameter["name"], only(parameter["kind"])
            if kind == "const":
                declared.append(f"const {name}: {self.type(it['type'])}")
            elif kind == "type":
                declared.append(f"{name}: {self.bounds(it['bounds']) or extra_bound}")
            else:
                declared.append(name)
        return declared

    def where(self, generics):
        predicates = [it["bound_predicate"] for it in generics["where_predicates"]]
        clauses = [f"{self.type(it['type'])}: {self.bounds(it['bounds'])}" for it in predicates]
        return " where " + ", ".join(clauses) if clauses else ""

    def module(self, number, prefix):
        for member in self.item(number)["inner"]["module"]["items"]:
            yield from self.member(member, prefix)

    def member(self, number, prefix):
        item = self.item(number)
        kind, it = only(item["inner"])
        path = f"{prefix}::{item['name']}"
        if kind in ("struct", "enum", "type_alias"):
            if all("const" in parameter["kind"] for parameter in it["generics"]["params"]):
                self.layouts += statements(layout(path))
        if kind == "module":
            yield from self.module(number, path)
        elif kind == "use":
            name = f"use {prefix}::{it['name']};"
            self.names += statements([name])
            yield name
            local = str(it["id"]) in self.index
            yield from self.member(it["id"], prefix) if local else [self.foreign(it, prefix)]
        elif kind == "function":
            yield self.function(it, path, [])
        elif kind == "type_alias":
            generics = angled(self.parameters(it["generics"], "?Sized"))
            alias = path + angled([it["name"] for it in it["generics"]["params"]])
            yield f"fn f{generics}(it: *const {alias}) -> *const {self.type(it['type'])} {{ it }}"
        elif kind in ("struct", "enum"):
            yield from self.shape(it, path)
            for block in it["impls"]:
                yield from self.implementation(self.item(block)["inner"]["impl"])
        else:
            raise NotImplementedError(item)

    def foreign(self, use, prefix):
        if use["name"] == "check_deadlock":
            return CHECK_DEADLOCK
        name, source = use["name"], "api" if use["name"] == "lock_api" else self.name(use["id"])
        # Two glob imports of one name clash unless they are the same item.
        return (
            f"mod m {{ mod a {{ pub use super::super::{prefix}::{name}; }} "
            f"mod b {{ pub use super::super::{source} as {name}; }} "
            f"use a::*; use b::*; use self::{name} as _; }}"
        )

    def shape(self, type_, path):
        if "variants" in type_:
            variants = [self.item(it) for it in type_["variants"]]
            assert all(it["inner"]["variant"]["kind"] == "plain" for it in variants)
            arms = " ".join(f"{path}::{it['name']} => {{}}" for it in variants)
            yield f"fn f(it: {path}) {{ match it {{ {arms} }} }}"
            return
        kind, fields = only(type_["kind"])
        if kind == "unit":
            yield f"let _ = {path};"
        elif any(fields["fields"] if kind == "plain" else fields):
            raise NotImplementedError(f"the public fields of {path}")

    def function(self, function, path, outer_parameters):
        header, signature, generics = function["header"], function["sig"], function["generics"]
        parameters = angled(outer_parameters + self.parameters(generics))
        types = [it["name"] for it in generics["params"] if "lifetime" not in it["kind"]]
        inputs = {f"a{n}": self.type(type_) for n, (_, type_) in enumerate(signature["inputs"])}
        call = f"{path}{'::' * bool(types)}{angled(types)}({', '.join(inputs)})"
        declared = ", ".join(f"{name}: {type_}" for name, type_ in inputs.items())
        return (
            f"{'const ' * header['is_const']}{'unsafe ' * header['is_unsafe']}fn f{parameters}"
            f"({declared}){self.output(signature)}{self.where(generics)} {{ {call} }}"
        )

    def implementation(self, block):
        if block["blanket_impl"] or block["is_negative"]:
            return
        self.this = self.type(block["for"])
        parameters = self.parameters(block["generics"])
        members = [self.item(it) for it in block["items"]]
        if not block["trait"]:
            for it in members:
                path = f"<{self.this}>::{it['name']}"
                yield self.function(it["inner"]["function"], path, parameters)
        elif block["trait"]["path"].split("::")[-1] not in UNSTABLE_TRAITS:
            trait, f = self.path(block["trait"]), f"fn f{angled(parameters)}"
            names = ", ".join(it["name"] for it in block["generics"]["params"])
            has = f"fn has{angled(parameters)}() where {self.this}: {trait} {{}}"
            yield f"{has} {f}() {{ has::<{names}>() }}"
            for it in members:
                if associated := it["inner"].get("assoc_type"):
                    found = f"<{self.this} as {trait}>::{it['name']}"
                    yield f"{f}(it: {found}) -> {self.type(associated['type'])} {{ it }}"
