"""Validated parameters, and the families of kinds that a scenario chooses from by name."""

import unicodedata
from typing import Annotated, Any, ClassVar, Self, TypeVar, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    ModelWrapValidatorHandler,
    Tag,
    ValidationError,
    model_validator,
)
from pydantic import GetJsonSchemaHandler as JsonHandler
from pydantic_core import CoreSchema, PydanticCustomError, core_schema

from bidadj.words import listed, shortened, suggestion

NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"
LARGEST = 1e15  # so that no product or square in a run can overflow


def _whole(value: Any) -> Any:
    """Accept 1e6 for a million."""
    try:
        return float(value) if isinstance(value, str) and "e" in value.lower() else value
    except ValueError:
        return value


def _printable(name: str) -> str:
    if not name.strip() or len(name) > 200:
        raise ValueError("must have from 1 to 200 characters")
    if any(
        unicodedata.category(character) in ("Cc", "Cs") or character in "\ufffe\uffff"
        for character in name
    ):
        raise ValueError("holds a control character or a line break. Remove it")
    return name


def as_list(value: Any) -> Any:
    """Accept one item, or none, for a list."""
    if value is None:
        return []
    return value if isinstance(value, list | tuple) else [value]


def in_hour(value: float | list[float], row: int) -> float:
    """Return one hour's value of a number that may be a list of them."""
    return value[row] if isinstance(value, list) else value


def added_later(**constraints: Any) -> Any:
    """A key that no dump has unless it is set, so that older sweeps are known again."""
    return Field(None, exclude_if=lambda value: value is None, **constraints)


Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
NonNegative = Annotated[float, Field(ge=0, le=LARGEST)]
Positive = Annotated[float, Field(gt=0, le=LARGEST)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Ratio = Annotated[float, Field(gt=0, le=1)]
Count = Annotated[int, Field(ge=1, le=10**12), BeforeValidator(_whole)]
Name = Annotated[str, AfterValidator(_printable)]
Names = Annotated[
    list[Name],
    Field(min_length=1),
    BeforeValidator(as_list, json_schema_input_type=list[str] | str),
]
FORMS = ONE, BY_HOUR, IN_PARTS = "[one]", "[by hour]", "[in parts]"  # in the path of a mistake
One = TypeVar("One")
Other = TypeVar("Other")
# Each of these is checked only in the form in which it is written, so a mistake is told once.
OrByHour = Annotated[
    Annotated[One, Tag(ONE)] | Annotated[list[Other], Field(min_length=1), Tag(BY_HOUR)],
    Discriminator(lambda value: BY_HOUR if isinstance(value, list | tuple) else ONE),
]
OrInParts = Annotated[
    Annotated[One, Tag(ONE)] | Annotated[Other, Tag(IN_PARTS)],
    Discriminator(lambda value: IN_PARTS if isinstance(value, dict | BaseModel) else ONE),
]
# What other tools call a key, and the keys here that it may stand for.
OTHER_NAMES = {
    "x": ("reactance",),
    "capacity": ("max", "limit", "energy"),
    "pmax": ("max",),
    "pmin": ("min",),
    "rating": ("limit",),
    "node": ("bus",),
    "nodes": ("buses",),
    "branches": ("lines",),
    "cap": ("price_cap",),
    "batteries": ("storage",),
    "stores": ("storage",),
}
BELONG_AT_THE_TOP = {
    "zone": "zones: {west: [1, 2], east: [3]}",
    "zones": "zones: {west: [1, 2], east: [3]}",
    "firm": "firms: {acme: [g1, g2]}",
    "firms": "firms: {acme: [g1, g2]}",
    "owner": "firms: {acme: [g1, g2]}",
    "contracts": "contracts: {acme: {quantity: 30, price: 28}}",
}


class Parameters(BaseModel):
    """A mapping in a scenario. The docstring under each field describes it in the JSON Schema."""

    model_config = ConfigDict(
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
        defer_build=True,
        validate_default=True,  # so a default of 1 is the same float as a written 1
    )

    @model_validator(mode="wrap")
    @classmethod
    def _suggest_keys(cls, data: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        """Tell each unknown key with the nearest known one, beside the other mistakes."""
        try:
            return validate(data)
        except ValidationError as error:
            mistakes: list[Any] = []
            for each in error.errors():
                if each["type"] == "extra_forbidden":
                    each["ctx"] = {
                        "problem": f"is not a known key. {cls._suggest(str(each['loc'][0]))}"
                    }
                    each["type"] = "explained"
                kind = PydanticCustomError(each["type"], each["msg"], each.get("ctx"))
                mistakes.append({"type": kind, "loc": each["loc"], "input": each["input"]})
            raise ValidationError.from_exception_data(cls.__name__, mistakes) from None

    @classmethod
    def _suggest(cls, unknown: str) -> str:
        """The same key one level down, as stop.iterations for iterations; or else a like one."""
        keys = {field.alias or name: field for name, field in cls.model_fields.items()}
        for key in OTHER_NAMES.get(unknown.lower(), ()):
            if key in keys:
                return f"Did you mean {key}?"
        if unknown in BELONG_AT_THE_TOP and "firms" not in keys:
            return f"Write {BELONG_AT_THE_TOP[unknown]} at the top level of the scenario."
        for key, field in keys.items():
            for inner in (field.annotation, *get_args(field.annotation)):
                is_mapping = get_origin(field.annotation) is not list and isinstance(inner, type)
                if is_mapping and unknown in getattr(inner, "model_fields", ()):
                    return f"Did you mean {key}.{unknown}?"
        return suggestion(unknown, keys)


class Interval(Parameters):
    """Parameters whose own `low` and `high` bound an interval."""

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if vars(self)["low"] > vars(self)["high"]:
            raise ValueError("has low above high. Swap them")
        return self


class Kind(Parameters):
    """A class with parameters and behaviour. Giving it a `kind` name offers it to scenarios.

    Each family starts its own `kinds`.
    """

    kind: ClassVar[str]
    kinds: ClassVar[dict[str, Any]]
    when_unknown: ClassVar[str] = ""

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        if "kind" in vars(cls):
            cls.register()

    @classmethod
    def register(cls) -> None:
        taken = cls.kinds.get(cls.kind, cls)
        if taken is not cls and taken.is_built_in():
            raise ValueError(f"the kind {cls.kind} is built in. Choose another name")
        cls.kinds[cls.kind] = cls

    @classmethod
    def is_built_in(cls) -> bool:
        return cls.__module__.startswith("bidadj.")

    @classmethod
    def expand(cls, value: Any) -> Any:
        """Turn a family's shorthand into a mapping with a kind."""
        return {"kind": value} if isinstance(value, str) else value

    @classmethod
    def shorthand_schemas(cls) -> list[dict[str, Any]]:
        return [{"enum": list(cls.kinds)}]


class AnyKind:
    """Marks a field that holds any kind of a family, chosen by the `kind` key."""

    def __get_pydantic_core_schema__(self, family: type[Kind], _: Any) -> CoreSchema:
        def choose(value: Any) -> Kind:
            if isinstance(value, family):
                return value
            value = family.expand(value)
            if not isinstance(value, dict) or not isinstance(value.get("kind"), str):
                raise ValueError(f"needs a kind: {listed(family.kinds, 16, 'or')}")
            if value["kind"] not in family.kinds:
                mend = f"{suggestion(value['kind'], family.kinds)} {family.when_unknown}".strip()
                problem = f"has kind {shortened(value['kind'])}, which is not known. {mend}"
                raise PydanticCustomError("explained", "{problem}", {"problem": problem})
            parameters = {key: item for key, item in value.items() if key != "kind"}
            return family.kinds[value["kind"]].model_validate(parameters)

        def dump(chosen: Kind) -> dict[str, Any]:
            return {"kind": chosen.kind, **chosen.model_dump(mode="json", by_alias=True)}

        return core_schema.no_info_plain_validator_function(
            choose,
            serialization=core_schema.plain_serializer_function_ser_schema(dump),
            metadata={"family": family},
        )

    def __get_pydantic_json_schema__(
        self, schema: CoreSchema, handler: JsonHandler
    ) -> dict[str, Any]:
        family = schema["metadata"]["family"]
        choices = []
        for name, kind in family.kinds.items():
            kind.model_rebuild()
            choice = dict(handler.resolve_ref_schema(handler(kind.__pydantic_core_schema__)))
            choice["properties"] = {"kind": {"const": name}, **choice["properties"]}
            choice["required"] = ["kind", *choice.get("required", [])]
            choices.append(choice)
        return {"anyOf": [*choices, *family.shorthand_schemas()]}
