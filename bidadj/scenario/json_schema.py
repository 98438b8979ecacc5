"""The JSON Schema of a scenario file, with the short forms that the reader also accepts."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from bidadj.scenario.schema import Spec


class _Generator(GenerateJsonSchema):
    def str_schema(self, schema: Any) -> dict[str, Any]:
        return {"type": ["string", "number"]}  # 5 and "5" are the same name

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def json_schema() -> dict[str, Any]:
    schema = Spec.model_json_schema(schema_generator=_Generator)
    del schema["required"]  # the name comes from the file
    parts = schema["$defs"]
    for mapping, key in ((schema, "generators"), (parts["NetworkSpec"], "lines")):
        as_list = mapping["properties"][key]
        by_name = {"type": "object", "additionalProperties": as_list["items"]}
        mapping["properties"][key] = {
            "description": as_list.pop("description"),
            "anyOf": [as_list, by_name],
        }
    parts["SweepSpec"]["patternProperties"] = {f"^({'|'.join(Spec.model_fields)})(\\.|$)": {}}
    return {"$schema": _Generator.schema_dialect, **schema, "title": "bidadj scenario"}
