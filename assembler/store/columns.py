"""Short ways to declare commented columns."""

from __future__ import annotations

from typing import Any

from sqlalchemy import Column, ForeignKey, Integer, Text
from sqlalchemy.dialects.postgresql import ARRAY

# Compared byte by byte, which is many times quicker to index than a language's order.
BYTEWISE = Text(collation="C")
INTEGERS = ARRAY(Integer)


def required(name: str, kind: Any, comment: str, *arguments: Any, **options: Any) -> Column[Any]:
    return Column(name, kind, *arguments, nullable=False, comment=comment, **options)


def optional(name: str, kind: Any, comment: str) -> Column[Any]:
    return Column(name, kind, comment=comment)


def key(name: str, comment: str, *arguments: Any) -> Column[Any]:
    return required(name, Integer, comment, *arguments, primary_key=True, autoincrement=False)


def run_key() -> Column[Any]:
    return key("run_id", "The run.", ForeignKey("asm.run.run_id", ondelete="CASCADE"))
