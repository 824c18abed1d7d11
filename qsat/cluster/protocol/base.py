"""All that is sent or stored, apart from formulas and clauses, is JSON, validated when read."""

from pydantic import BaseModel, ConfigDict

PROTOCOL = 3
"""Raised whenever workers before and after a change could misunderstand each other."""


class Message(BaseModel):
    model_config = ConfigDict(
        frozen=True, defer_build=True, ser_json_bytes="base64", val_json_bytes="base64"
    )
