"""The JSON Schema of a scenario file, with the short forms that the reader also accepts."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from bidadj.formats.table_keys import EntriesSpec
from bidadj.game.parameters import NUMBER
from bidadj.scenario.schema.spec import Spec

# The reader types a value by its key, so it takes text that an editor's YAML leaves as text.
INFINITY = r"\+?\.?(inf|Inf|INF)(inity)?"
TRUTH = r"[Tt]rue|TRUE|[Ff]alse|FALSE|[Yy]es|YES|[Nn]o|NO|[Oo]n|ON|[Oo]ff|OFF"
MERGED_BY_EXTENDS = (
    "generators",
    "storage",
    "demand",
    "market",
    "contracts",
    "fuels",
    "initial_bids",
    "stepsize",
    "disturbance",
    "load_profile",
    "order_book",
    "load_noise",
)
Schema = dict[str, Any]


def _or_text(schema: Schema, pattern: str) -> Schema:
    return schema | {"type": [schema["type"], "string"], "pattern": f"^({pattern})$"}


class _Generator(GenerateJsonSchema):
    def str_schema(self, schema: Any) -> Schema:
        return {"type": ["string", "number", "boolean"]}  # 5 and "5" are the same name

    def float_schema(self, schema: Any) -> Schema:
        pattern = f"{NUMBER}|{INFINITY}" if schema.get("allow_inf_nan") else NUMBER
        return _or_text(super().float_schema(schema), pattern)

    def int_schema(self, schema: Any) -> Schema:
        return _or_text(super().int_schema(schema), NUMBER)

    def bool_schema(self, schema: Any) -> Schema:
        return _or_text(super().bool_schema(schema), TRUTH)

    def tagged_union_schema(self, schema: Any) -> Schema:
        return {"anyOf": super().tagged_union_schema(schema)["oneOf"]}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def json_schema() -> Schema:
    schema = Spec.model_json_schema(schema_generator=_Generator)
    del schema["required"]  # the name comes from the file
    parts, keys = schema["$defs"], schema["properties"]
    table = EntriesSpec.model_json_schema(schema_generator=_Generator)
    parts |= table.pop("$defs")
    keys["order_book"]["anyOf"].append({"type": "string"})
    parts["OrderBookKeys"]["properties"]["costs"]["anyOf"] += [{"type": "string"}, table]
    keys["storage"] = keys["storage"]["anyOf"][0] | {"description": keys["storage"]["description"]}
    network = parts["NetworkSpec"]["properties"]
    for mapping, key in ((keys, "generators"), (keys, "storage"), (network, "lines")):
        as_list = mapping[key]
        by_name = {"type": "object", "additionalProperties": as_list["items"]}
        forms = [as_list, by_name, {"type": "string"}, table]
        mapping[key] = {"description": as_list.pop("description"), "anyOf": forms}
    members = keys["firms"]["additionalProperties"]
    keys["firms"]["additionalProperties"] = {"anyOf": [members, {"type": "null"}]}
    parts["SweepSpec"]["patternProperties"] = {f"^({'|'.join(Spec.model_fields)})(\\.|$)": {}}
    for key, inner in keys.items():  # an empty key goes back to its default
        described = {"description": inner.pop("description")} if "description" in inner else {}
        keys[key] = described | {"anyOf": [inner, {"type": "null"}]}

    # A file that extends another may give only some of a mapping's keys.
    whole = {key: keys[key] for key in MERGED_BY_EXTENDS}
    keys |= {key: _nothing_required(inner, parts) for key, inner in whole.items()}
    schema |= {"if": {"required": ["extends"]}, "else": {"properties": whole}}
    return {"$schema": _Generator.schema_dialect, **schema, "title": "bidadj scenario"}


def _nothing_required(schema: Any, parts: Schema) -> Any:
    if isinstance(schema, list):
        return [_nothing_required(each, parts) for each in schema]
    if not isinstance(schema, dict):
        return schema
    if "$ref" in schema:
        return _nothing_required(parts[schema["$ref"].rpartition("/")[2]], parts)
    return {
        key: _nothing_required(each, parts) for key, each in schema.items() if key != "required"
    }
